"""Real bridges and the PX4 emulator, joined by real UDP on loopback and run in lock-step."""

import os
from contextlib import ExitStack

import numpy as np

from tlca_mpc.autopilots.flight_state_machine import FlightStateMachine
from tlca_mpc.autopilots.link import Pose
from tlca_mpc.autopilots.px4.addresses import sitl_url
from tlca_mpc.autopilots.px4.autopilot import Px4
from tlca_mpc.autopilots.px4.emulator.mavlink_server import StandIn
from tlca_mpc.autopilots.px4.mavlink import MavlinkLink
from tlca_mpc.autopilots.px4.parameters import SWARM_PARAMETERS
from tlca_mpc.autopilots.settings import BridgeSettings
from tlca_mpc.errors import SetupError
from tlca_mpc.world.geodetic import GeodeticPoint
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.plan import STEP_S, Plan

SITE = GeodeticPoint(-33.8567844, 151.2152967, 12.5)
PAD = (3.0, -2.0, 0.0)
HOVER = np.array([3.0, -2.0, 1.5])
SOLO = BridgeSettings(
    "solo", Px4(), Limits(), PAD, hover_z=1.5, margin=Px4.airframe.tracking.margin, trust_link=True
)


def on_free_ports(cleanup, build):
    """`build(port_offset, stack)` on the first block of ports, far from PX4's own, that it can bind."""
    for attempt in range(20):
        with ExitStack() as stack:
            try:
                built = build(2000 + 100 * ((os.getpid() + attempt) % 150), stack)
            except SetupError:
                continue
            cleanup.push(stack.pop_all())
            return built
    raise AssertionError("no free ports")


def dash(start, now, accelerations):
    """A plan from rest at `start` that begins in the step after next, with one acceleration a step."""
    velocities = np.vstack([np.zeros(3), np.cumsum(accelerations, axis=0) * STEP_S])
    moves = np.vstack([np.zeros(3), np.cumsum(velocities[1:] + velocities[:-1], axis=0) * STEP_S / 2])
    return Plan(round(now / STEP_S) + 2, np.hstack([start + moves, velocities]))


class Field:
    """Each bridge follows `plans[i]`, which is a hover until a test replaces it; None is a dead planner."""

    def __init__(self, cleanup, settings=(SOLO,), parameters=SWARM_PARAMETERS, site=SITE, pads=None):
        site = None if settings[0].motion_capture else site
        pads = np.array([each.pad for each in settings] if pads is None else pads, dtype=float)
        self.cameras_see = site is None and settings[0].motion_capture

        def build(offset, stack):
            self.links = []
            for index in range(len(settings)):
                self.links.append(MavlinkLink(sitl_url(index, offset), index + 1))
                stack.callback(self.links[-1].close)
            self.px4 = StandIn(pads, offset, parameters, site)
            stack.callback(self.px4.close)

        on_free_ports(cleanup, build)
        self.bridges = [FlightStateMachine(each) for each in settings]
        self.plans = [Plan.at_rest(0, bridge.planner_state(0).position) for bridge in self.bridges]
        self.bridge, self.port = self.bridges[0], self.px4.ports[0]
        self.sent, self.positions, self.velocities = [], [], []
        self.gusts = 0.0
        self.lose = lambda request: False

    @property
    def now(self):
        return self.px4.time

    @property
    def position(self):
        return self.px4.airframes.positions[0]

    def plan(self):
        """A hook for subclasses, called once a step before the bridges tick."""

    def step(self):
        self.plan()
        for bridge, plan in zip(self.bridges, self.plans, strict=True):
            if plan:
                bridge.follow(plan, self.now)
        for _ in range(round(STEP_S / self.px4.period)):
            bodies = self.px4.airframes
            for index, (bridge, link) in enumerate(zip(self.bridges, self.links, strict=True)):
                if self.cameras_see:
                    bridge.see(Pose(bodies.positions[index], bodies.attitudes[index]), self.now)
                requests = bridge.tick(link.receive(), self.now)
                self.sent += requests
                link.send([request for request in requests if not self.lose(request)], self.now)
            self.px4.advance(self.gusts)
            self.positions.append(self.px4.airframes.positions.copy())
            self.velocities.append(self.px4.airframes.velocities.copy())

    def run(self, seconds):
        for _ in range(round(seconds / STEP_S)):
            self.step()

    def until(self, done, seconds=30):
        deadline = self.now + seconds
        while not done():
            assert self.now < deadline, [(each.phase, each.presence.trouble) for each in self.bridges]
            self.step()

    def reach(self, phase, seconds=30):
        self.until(lambda: all(bridge.phase == phase for bridge in self.bridges), seconds)

    def order(self, order):
        for bridge in self.bridges:
            bridge.order(order, self.now)

    def take_off(self):
        self.run(0.3)
        self.until(lambda: not self.bridge.presence.trouble, 5)
        self.order("take_off")
        self.reach("hovering")
        return self
