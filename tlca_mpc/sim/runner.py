"""Flies a whole swarm in one process, in lock-step and repeatably."""

import gc
from collections.abc import Callable, Mapping
from dataclasses import replace

from tlca_mpc.autopilots.catalog import tracking_profiles
from tlca_mpc.dynamics.vehicles import Vehicles
from tlca_mpc.errors import InputError
from tlca_mpc.planning.factory import known_to_planners, make_coordinator, make_drone_planner
from tlca_mpc.planning.messages import Message
from tlca_mpc.planning.planner import InformedPlanner, Planner, SteerablePlanner
from tlca_mpc.planning.protocol.radio_range import check_comm_radius
from tlca_mpc.sim.bridged_vehicles import BridgedVehicles, planner_options
from tlca_mpc.sim.network import Inbox
from tlca_mpc.sim.simulation import Simulation
from tlca_mpc.sim.wrong_clock import CLOCK_STEP_S, plan_as_flown, sightings_as_seen, state_as_seen
from tlca_mpc.world.fault_script import FORGET_S, FaultScript
from tlca_mpc.world.faults import step_at
from tlca_mpc.world.flight import Flight, Recorder, Status
from tlca_mpc.world.heading import yaw_of
from tlca_mpc.world.heading_planner import HeadingPlanner
from tlca_mpc.world.mission import Mission
from tlca_mpc.world.names import GROUND_STATION
from tlca_mpc.world.obstacle_changes import ObstacleNews
from tlca_mpc.world.options import Options
from tlca_mpc.world.plan import Plan, Sighting
from tlca_mpc.world.scan import Scan
from tlca_mpc.world.scenario import Scenario
from tlca_mpc.world.trouble import KILLED
from tlca_mpc.world.types import Array, Point


class LocalSwarm:
    """The planners of a scenario, the radio between them, and the simulation that they fly in.

    Each step begins with the faults that `options.faults` has for it. `vehicles` take the place of those
    that the options choose.
    """

    def __init__(self, scenario: Scenario, options: Options, vehicles: Vehicles | None = None) -> None:
        given, options = options, planner_options(scenario, options)
        if given.vehicle == "px4":
            vehicles = vehicles or BridgedVehicles(scenario, options)
        self.bridges = vehicles if isinstance(vehicles, BridgedVehicles) else None
        self._scenario, self._options = known_to_planners(scenario, options), options
        tracking = self._tracking = tracking_profiles(scenario, options)
        self.simulation = Simulation(scenario, given, vehicles)
        lead_steps = self.simulation.vehicles.lead_steps
        check_comm_radius(
            zip(map(scenario.limits, scenario.drones), tracking.values(), strict=True), options, lead_steps
        )
        self._missions = [
            replace(Mission.of(self._scenario, drone, tracking[drone.name]), lead_steps=lead_steps)
            for drone in scenario.drones
        ]
        self.drones = [make_drone_planner(mission, options) for mission in self._missions]
        self.headings = [HeadingPlanner(scenario.heading_of(drone)) for drone in scenario.drones]
        self._coordinators = [self._new_coordinator()] if options.architecture == "centralized" else []
        self._names = [planner.name for planner in (*self.drones, *self._coordinators)]
        self._inboxes = [Inbox(name, options) for name in self._names]
        self._comm_radius = options.comm_radius
        self._script = FaultScript(scenario, options.faults)
        for fault in self._script.faults:
            if fault.kill_bridge and self.bridges:
                self.bridges.kill_bridge(self._names.index(fault.kill_bridge), fault.at)
        # All by the index of the planner, in which the coordinator comes after the drones.
        self._dead: set[int] = set()
        self._left: set[int] = set()
        self._cut: set[tuple[int, int]] = set()  # the sender and the receiver
        self._forgets: dict[
            tuple[int, int], float
        ] = {}  # until when in s a planner is told that a drone is gone
        self._offsets = [0.0] * len(self._names)  # s by which each clock is ahead
        self._commanded: dict[int, Plan] = {}  # the latest plan that went to each vehicle

    def step(self) -> None:
        """Plan, and fly one control step."""
        simulation = self.simulation
        if self._script.faults:
            self._inject_faults(simulation.step)
        everybody = enumerate((*self.drones, *self._coordinators))
        planners = {index: planner for index, planner in everybody if index not in self._dead}
        drones = {index: drone for index, drone in enumerate(self.drones) if index in planners}
        now, sightings, offsets = simulation.time, simulation.sightings(), self._offsets
        bridges, step = self.bridges, simulation.step + simulation.vehicles.lead_steps
        states = (bridges or simulation).estimates()
        strays: dict[int, Sighting] = bridges.strays(self._dead) if bridges else {}
        for index, drone in drones.items():
            offset, seen = offsets[index], sightings
            if bridges:
                seen = sightings + [stray for other, stray in strays.items() if other != index]
                drone.hold(bridges.hold_reason(index))
            drone.observe(state_as_seen(states[index], offset), sightings_as_seen(seen, offset))
            if simulation.lidar:
                points, attitude = simulation.scan(index)
                drone.observe_scan(Scan.of_body(now + offset, states[index].position, attitude, points))
        self._plan_headings(drones, step)
        for index, planner in planners.items():
            planner.receive(self._inboxes[index].take(now), now + offsets[index])
            planner.begin(step + step_at(offsets[index]), now + offsets[index])
        self._exchange(planners, now)
        for index, drone in drones.items():
            if drone.commands and drone.plan is not self._commanded.get(index):
                self._commanded[index] = drone.plan
                simulation.command(index, plan_as_flown(drone.plan, offsets[index]))
            if bridges and drone.commands:
                bridges.follow(index, plan_as_flown(drone.plan, offsets[index]))
        statuses = {planner.name: planner.status for planner in planners.values()}
        simulation.recorder.add_step(statuses | {self._names[i]: Status(trouble=KILLED) for i in self._dead})
        simulation.advance()

    def kill_planner(self, index: int) -> None:
        """Stop the planner with that index, from the next step on."""
        self._dead.add(index)

    def _new_coordinator(self) -> InformedPlanner:
        scenario, fleet = self._scenario, {mission.name: mission.limits for mission in self._missions}
        return make_coordinator(
            tuple(fleet),
            scenario.airspace,
            scenario.obstacles,
            self._options,
            self._tracking,
            fleet,
            scenario.map,
        )

    def _inject_faults(self, step: int) -> None:
        script, index_of = self._script, self._names.index
        links = script.cut_links(step)
        self._cut = {(index_of(a), index_of(b)) for a, b in links if GROUND_STATION not in (a, b)}
        before, self._offsets = self._offsets, [script.clock_offset(name, step) for name in self._names]
        for index, drone in enumerate(self.drones):
            if step and abs(self._offsets[index] - before[index]) > CLOCK_STEP_S:
                drone.note_clock_step()
        for fault in (fault for fault in script.beginning_in(step) if fault.names and not fault.cut):
            index = index_of(fault.names[0])
            if fault.kill:
                self.kill_planner(index)
            elif fault.leave:
                self._left.add(index)
                self.drones[index].leave()
            elif fault.restart or fault.join:
                self._restart(index, knows_its_vehicle=bool(fault.join))
            elif fault.forget and not script.hearer(fault, self._options):
                others = set(range(len(self._names))) - self._dead - {index}
                self._forgets |= {
                    (other, index): fault.at + self._options.delay + FORGET_S for other in others
                }
            elif fault.to:
                self._send(index, fault.to)
        self._repeat_forgets()
        self._send_obstacles(step, links)

    def _send_obstacles(self, step: int, cut_links: set[tuple[str, str]]) -> None:
        """Act as the ground station: make the script's changes, and repeat them while one is missed."""
        recorder = self.simulation.recorder
        recorder.add_obstacles(self._script.obstacles_after(step, recorder.obstacles.table))
        news = ObstacleNews(GROUND_STATION, recorder.obstacles.table)
        planners: list[InformedPlanner] = [*self.drones, *self._coordinators]
        running = {index: planner for index, planner in enumerate(planners) if index not in self._dead}
        if any(planner.obstacles.version != news.table.version for planner in running.values()):
            for index, planner in running.items():
                if (GROUND_STATION, planner.name) not in cut_links:
                    self._inboxes[index].put([news], self.simulation.time)

    def _restart(self, index: int, knows_its_vehicle: bool) -> None:
        """Replace a planner. Only a node that joins again knows whether its last plan has ended."""
        self._dead.discard(index)
        self._left.discard(index)
        self._forgets = {pair: until for pair, until in self._forgets.items() if index not in pair}
        if index == len(self.drones):
            self._coordinators = [self._new_coordinator()]
            return
        simulation = self.simulation
        if (mission := self._missions[index]).waypoints:
            mission = replace(mission, waypoints=simulation.recorder.waypoints_ahead(index))
        has_bridge = not self.bridges or self.bridges.is_alive(index)
        is_idle = knows_its_vehicle and has_bridge and simulation.is_idle(index)
        self.drones[index] = make_drone_planner(mission, self._options, vehicle_is_idle=is_idle)

    def _send(self, index: int, goal: Point) -> None:
        """Give a drone a goal. One that is dead or has left gets it when it comes back."""
        self._missions[index] = replace(self._missions[index], goal=goal, waypoints=())
        try:
            if index not in self._dead | self._left:
                self.drones[index].go_to(goal)
        except InputError as error:
            self.simulation.recorder.add_refusal(self._names[index], str(error))

    def _repeat_forgets(self) -> None:
        """Repeat each `forget` to each planner, until it takes that or time is up."""
        now, planners = self.simulation.time, (*self.drones, *self._coordinators)
        for (index, gone), until in list(self._forgets.items()):
            refusal = planners[index].forget(self._names[gone], now + self._offsets[index])
            if not refusal or now >= until or index in self._dead:
                del self._forgets[index, gone]
            if refusal and now >= until:
                self.simulation.recorder.add_refusal(self._names[index], refusal)

    def _plan_headings(self, drones: Mapping[int, SteerablePlanner], step: int) -> None:
        simulation, yaws = self.simulation, yaw_of(self.simulation.vehicles.attitudes)
        for index, drone in drones.items():
            heading = self.headings[index]
            heading.measured = float(yaws[index])
            if heading.wanted is None or not drone.commands:
                continue
            if plan := heading.update(step, plan_as_flown(drone.plan, self._offsets[index]), look=drone.look):
                simulation.turn(index, plan)

    def _exchange(self, planners: Mapping[int, Planner], now: float) -> None:
        """Pass messages until nobody has more to send. All planners answer the same messages at once."""
        audible, offsets = self._audible(), self._offsets
        sent = {index: planner.respond(now + offsets[index]) for index, planner in planners.items()}
        while sent := {index: messages for index, messages in sent.items() if messages}:
            news = self._deliver(sent, audible, now)
            sent = {}
            for index, messages in news.items():
                planners[index].receive(messages, now + offsets[index])
                sent[index] = planners[index].respond(now + offsets[index])

    def _deliver(
        self, sent: dict[int, list[Message]], audible: list[list[int]] | None, now: float
    ) -> dict[int, list[Message]]:
        news = {}
        for receiver, inbox in enumerate(self._inboxes):
            senders = sent if audible is None else audible[receiver]
            heard = [i for i in senders if i != receiver and i in sent and (i, receiver) not in self._cut]
            inbox.put([message for i in heard for message in sent[i]], now)
            if (arrived := inbox.take(now)) and receiver not in self._dead:
                news[receiver] = arrived
        return news

    def _audible(self) -> list[list[int]] | None:
        """For each planner, those within its range. The coordinator reaches everybody."""
        if self._comm_radius is None:
            return None
        everybody = list(range(len(self._inboxes)))
        near = neighbours(self.simulation.vehicles.positions, self._comm_radius)
        return [each + everybody[len(near) :] for each in near] + [everybody] * len(self._coordinators)


def neighbours(points: Array, radius: float) -> list[list[int]]:
    """For each point, the indices of those within `radius`."""
    from scipy.spatial import KDTree  # slow to import, and most flights have no radius

    return list(KDTree(points).query_ball_point(points, radius, return_sorted=True))


def fly_locally(
    scenario: Scenario,
    options: Options,
    on_step: Callable[[Recorder], None] | None = None,
    vehicles: Vehicles | None = None,
) -> Flight:
    """Fly until the flight is over. Ctrl-C ends it early, and what was flown so far is returned."""
    swarm = LocalSwarm(scenario, options, vehicles)
    recorder = swarm.simulation.recorder
    gc.freeze()  # As a drone's node does, or a full collection of all that is loaded may fall into a step.
    try:
        while (ending := recorder.ending()) is None:
            swarm.step()
            if on_step:
                on_step(recorder)
    except KeyboardInterrupt:
        ending = "interrupted"
    finally:
        gc.unfreeze()
    seen = {drone.name: drone.seen_points() for drone in swarm.drones if swarm.simulation.lidar}
    return replace(recorder.flight(ending), seen=seen)
