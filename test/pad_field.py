"""Real planners, goal managers and bridges on emulated PX4s, in one process and over a lossy radio."""

from contextlib import suppress
from functools import partial

import numpy as np

from tlca_mpc.autopilots.catalog import tracking_profile
from tlca_mpc.autopilots.flight_state_machine import FlightStateMachine
from tlca_mpc.autopilots.orders import OrderRefusedError
from tlca_mpc.autopilots.px4.autopilot import Px4
from tlca_mpc.autopilots.px4.emulator.direct_link import DirectLink
from tlca_mpc.autopilots.px4.emulator.fleet import Px4Fleet
from tlca_mpc.autopilots.px4.setpoints import LEAD_STEPS
from tlca_mpc.autopilots.settings import BridgeSettings
from tlca_mpc.operations.column_cover import ColumnCover
from tlca_mpc.operations.goal_manager import GoalManager
from tlca_mpc.operations.pad_return import PadReturn
from tlca_mpc.planning.factory import make_drone_planner
from tlca_mpc.planning.planning_limits import planning_limits
from tlca_mpc.sim.network import Inbox
from tlca_mpc.world.mission import Mission
from tlca_mpc.world.plan import STEP_S, Sighting, State
from tlca_mpc.world.trouble import NO_TROUBLE


class Member:
    """One drone's bridge, and what its planner node holds."""

    def __init__(self, field, index):
        scenario, options = field.scenario, field.options
        drone = scenario.drones[index]
        limits, tracking = scenario.limits(drone), tracking_profile(scenario, drone, options)
        margin, pad = planning_limits(limits, options, tracking).margin, (*drone.start[:2], 0.0)
        self.bridge = FlightStateMachine(
            BridgeSettings(drone.name, Px4(), limits, pad, drone.start[2], margin, trust_link=True)
        )
        self.link, self.inbox = DirectLink(field.px4, index), Inbox(drone.name, options)
        self.planner = make_drone_planner(Mission.of(scenario, drone, tracking), options)
        self.goals, self.field = GoalManager(drone.name, limits, self.planner, None), field
        self.others = partial(field.others, index)
        self.cover, self.warnings = ColumnCover.of(scenario, drone, options, "px4"), []
        self.pad = PadReturn(self.goals, self.cover, pad, self.order, self.others, self.warnings.append)

    def order(self, order):
        with suppress(OrderRefusedError):
            self.bridge.order(order, self.field.now)

    def begin(self, now, stop):
        """Nobody is told of vehicles that are astray, so only the protocol keeps a column clear."""
        if stop:
            self.goals.give_up("stopped", f"has dropped its goal: {stop}")
        self.goals.hold(stop or self.pad.hold(self.bridge.hold_reason))
        state = self.pad.state_to_plan_from(self.bridge.planner_state(now), now)
        self.planner.observe(state)
        self.goals.update(state, now, self.others)
        self.pad.update(now, self.bridge.presence, stop)
        self.planner.receive(self.inbox.take(now), now)
        self.planner.begin(round(now / STEP_S) + LEAD_STEPS, now)


class PadField:
    def __init__(self, scenario, options):
        self.scenario, self.options, self.stop = scenario, options, NO_TROUBLE
        self.px4 = Px4Fleet(np.array([(*drone.start[:2], 0.0) for drone in scenario.drones]))
        self.members = [Member(self, index) for index in range(len(scenario.drones))]
        self.is_cut_off = set()  # the indices of those who neither hear nor are heard
        self.each_step = lambda: None
        self.least_margin = self.least_in_column = np.inf  # m, of true zones, and of planned ones to a column

    @property
    def now(self):
        return self.px4.time

    @property
    def positions(self):
        return self.px4.airframes.positions

    def others(self, index):
        states = [State(self.now, position, np.zeros(3)) for position in self.positions]
        seen = [
            Sighting(x.goals.name, x.goals.limits.r_min, s) for x, s in zip(self.members, states, strict=True)
        ]
        return seen[:index] + seen[index + 1 :]

    def step(self):
        now = self.now
        self.each_step()
        for member in self.members:
            member.begin(now, self.stop)
        for sender, member in enumerate(self.members):
            messages = member.planner.respond(now)
            for receiver, other in enumerate(self.members):
                if other is not member and not {sender, receiver} & self.is_cut_off:
                    other.inbox.put(messages, now)
            if member.planner.commands:
                member.bridge.follow(member.planner.plan, now)
        for _ in range(round(STEP_S / self.px4.period)):
            for member in self.members:
                member.link.send(member.bridge.tick(member.link.receive(), self.now), self.now)
            self.px4.advance()
        self._measure()

    def _measure(self):
        speeds = np.linalg.norm(self.px4.airframes.velocities, axis=1)
        flying = [
            index for index, x in enumerate(self.members) if x.bridge.phase not in ("connecting", "grounded")
        ]
        for one, other in ((i, j) for i in flying for j in flying if i != j):
            own, theirs = self.members[one], self.members[other]
            radii = own.goals.limits.radius(speeds[one]) + theirs.goals.limits.radius(speeds[other])
            margin = np.linalg.norm(self.positions[one] - self.positions[other]) - radii
            self.least_margin = min(self.least_margin, margin)
            if own.bridge.phase in ("climbing", "descending", "landing") and theirs.bridge.phase == "flying":
                top, planned = own.planner.plan.states[-1, :3], theirs.planner.plan.states[0, :3]
                distance = np.linalg.norm(planned - [*top[:2], min(top[2], planned[2])])
                room = distance - own.cover.zone.radius(0.8) - theirs.cover.zone.r_min
                self.least_in_column = min(self.least_in_column, room)

    def until(self, done, seconds=90):
        deadline = self.now + seconds
        while not done():
            assert self.now < deadline, [
                (x.bridge.phase, x.pad.stage, x.planner.status.trouble, x.warnings) for x in self.members
            ]
            self.step()

    def run(self, seconds):
        end = self.now + seconds
        self.until(lambda: self.now >= end, seconds + 1)

    def take_off(self, *indices):
        """Those drones take off together, as the ground station has them do."""
        members = [self.members[index] for index in indices]
        self.until(
            lambda: all(x.bridge.phase == "grounded" and not x.bridge.presence.trouble for x in members)
        )
        for order, phase in (("take_off", "hovering"), ("fly", "flying")):
            for member in members:
                member.order(order)
            self.until(lambda phase=phase: all(member.bridge.phase == phase for member in members))

    def finish(self, begin):
        """The outcome of `begin`, which takes the function to call with it."""
        outcomes = []
        begin(outcomes.append)
        self.until(lambda: outcomes, 150)
        return outcomes[0]
