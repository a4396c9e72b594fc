"""Flies a whole swarm in one process, in lock-step and repeatably."""

from collections.abc import Callable, Sequence

from tlca_mpc.autopilots.catalog import tracking_profiles
from tlca_mpc.planning.factory import make_coordinator, make_drone_planner
from tlca_mpc.planning.messages import Message
from tlca_mpc.planning.planner import Planner
from tlca_mpc.planning.protocol.radio_range import check_comm_radius
from tlca_mpc.sim.network import Inbox
from tlca_mpc.sim.simulation import Simulation
from tlca_mpc.world.flight import Flight, Recorder
from tlca_mpc.world.heading import yaw_of
from tlca_mpc.world.heading_planner import HeadingPlanner
from tlca_mpc.world.mission import Mission
from tlca_mpc.world.options import Options
from tlca_mpc.world.scenario import Scenario
from tlca_mpc.world.types import Array


class LocalSwarm:
    """The planners of a scenario, the radio between them, and the simulation that they fly in."""

    def __init__(self, scenario: Scenario, options: Options) -> None:
        tracking = tracking_profiles(scenario, options)
        check_comm_radius(zip(map(scenario.limits, scenario.drones), tracking.values(), strict=True), options)
        self.simulation = Simulation(scenario, options)
        self.drones = [
            make_drone_planner(Mission.of(scenario, drone, tracking[drone.name]), options)
            for drone in scenario.drones
        ]
        self.headings = [HeadingPlanner(scenario.heading_of(drone)) for drone in scenario.drones]
        self._coordinators: list[Planner] = []
        if options.architecture == "centralized":
            fleet = {drone.name: scenario.limits(drone) for drone in scenario.drones}
            self._coordinators.append(
                make_coordinator(
                    tuple(fleet), scenario.airspace, scenario.obstacles, options, tracking, fleet
                )
            )
        self._inboxes = [Inbox(planner.name, options) for planner in (*self.drones, *self._coordinators)]
        self._comm_radius = options.comm_radius

    def step(self) -> None:
        """Plan, and fly one control step."""
        simulation, planners = self.simulation, [*self.drones, *self._coordinators]
        now, sightings = simulation.time, simulation.sightings()
        before = [drone.plan for drone in self.drones] if simulation.step else [None] * len(self.drones)
        for drone, state in zip(self.drones, simulation.estimates(), strict=True):
            drone.observe(state, sightings)
        self._plan_headings()
        for planner, inbox in zip(planners, self._inboxes, strict=True):
            planner.receive(inbox.take(now), now)
            planner.begin(simulation.step + simulation.vehicles.lead_steps, now)
        self._exchange(planners, now)
        for index, drone in enumerate(self.drones):
            if drone.plan is not before[index]:
                simulation.command(index, drone.plan)
        simulation.recorder.add_step({planner.name: planner.status for planner in planners})
        simulation.advance()

    def _plan_headings(self) -> None:
        simulation = self.simulation
        step, yaws = simulation.step + simulation.vehicles.lead_steps, yaw_of(simulation.vehicles.attitudes)
        for index, heading in enumerate(self.headings):
            heading.measured = float(yaws[index])
            if plan := heading.update(step, self.drones[index].plan):
                simulation.turn(index, plan)

    def _exchange(self, planners: Sequence[Planner], now: float) -> None:
        """Pass messages until nobody has more to send. All planners answer the same messages at once."""
        audible = self._audible()
        sent = {index: planner.respond(now) for index, planner in enumerate(planners)}
        while sent := {index: messages for index, messages in sent.items() if messages}:
            news = self._deliver(sent, audible, now)
            sent = {}
            for index, messages in news.items():
                planners[index].receive(messages, now)
                sent[index] = planners[index].respond(now)

    def _deliver(
        self, sent: dict[int, list[Message]], audible: list[list[int]] | None, now: float
    ) -> dict[int, list[Message]]:
        news = {}
        for receiver, inbox in enumerate(self._inboxes):
            senders = sent if audible is None else audible[receiver]
            inbox.put([message for i in senders if i != receiver and i in sent for message in sent[i]], now)
            if arrived := inbox.take(now):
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
    scenario: Scenario, options: Options, on_step: Callable[[Recorder], None] | None = None
) -> Flight:
    """Fly until the flight is over. Ctrl-C ends it early, and what was flown so far is returned."""
    swarm = LocalSwarm(scenario, options)
    recorder = swarm.simulation.recorder
    try:
        while (ending := recorder.ending()) is None:
            swarm.step()
            if on_step:
                on_step(recorder)
    except KeyboardInterrupt:
        ending = "interrupted"
    return recorder.flight(ending)
