"""The record of a flight, and the recorder that both simulators fill."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from tlca_mpc.world.aircraft import Intruder, LiveIntruder
from tlca_mpc.world.fault_script import FaultScript
from tlca_mpc.world.heading import ARRIVAL_RAD, wrapped, yaw_of
from tlca_mpc.world.obstacle_changes import ObstacleTable, TimedChange
from tlca_mpc.world.obstacle_log import ObstacleLog
from tlca_mpc.world.options import Options
from tlca_mpc.world.plan import STEP_S, Plan
from tlca_mpc.world.scenario import ARRIVAL_M, ARRIVAL_M_S, WAYPOINT_M, Scenario
from tlca_mpc.world.trouble import Trouble, TroubleCode
from tlca_mpc.world.types import Array, Point

Ending = Literal["arrived", "timeout", "impossible", "interrupted", "crashed"]
FROZEN_S = 15.0  # without motion or news: far longer than an eviction or a handshake takes
_WAITS = frozenset(  # the troubles of a drone that waits for another planner, or for an obstacle to go
    (
        "waiting_for_peers",
        "unacknowledged",
        "listed_as_lost",
        "blocked_by_lost_peer",
        "coordinator_silent",
        "clock_skew",
        "no_way_out",
        "goal_obstructed",
        "obstacles_outdated",
    )
)
SAME_HOVER_M = 1e-4  # a plan that stays this near the last one's hover is not kept, so that waiting is cheap


class Place(IntEnum):
    """Where a real vehicle is, which decides what the audit asks of it."""

    ALOFT = 0
    COLUMN = 1  # between the ground and its hover point, so its zone may cross the floor
    GROUND = 2  # it stands, and has no zone
    UNKNOWN = 3  # its odometry is missing


@dataclass(frozen=True)
class Status:
    """What one planner reports about one control step."""

    cpu_ms: float = 0.0  # all planning: messages, guidance, constraints, solver, checks
    solver_ms: float = 0.0  # the part spent inside acados
    rounds: int = 0  # how often it replanned
    contraction: float = 0.0  # the paper's bound on beta, from the solver's multipliers
    trouble: str = ""  # why it holds or cannot proceed; empty when all is well
    hopeless: bool = False  # no route leads to its goal, or its jam has no solution, so waiting will not help
    trouble_code: TroubleCode = ""  # taken from `trouble` if that is given as a `Trouble`

    def __post_init__(self) -> None:
        # Programs get a plain string, since serialisers such as YAML's refuse a subclass.
        if isinstance(self.trouble, Trouble):
            object.__setattr__(self, "trouble_code", self.trouble.code)
            object.__setattr__(self, "trouble", str(self.trouble))

    @property
    def coded_trouble(self) -> Trouble:
        """The sentence and its code in one."""
        return Trouble.read(self.trouble_code, self.trouble)


@dataclass(frozen=True)
class Event:
    """A planner's trouble began, changed or (with empty text) ended."""

    time: float  # s of flight
    name: str  # of the drone, or of the coordinator
    text: str
    code: TroubleCode = ""

    @classmethod
    def of(cls, time: float, name: str, trouble: Trouble) -> "Event":
        """The event in which `name` reports that trouble."""
        return cls(time, name, str(trouble), trouble.code)


@dataclass(frozen=True, eq=False)
class Flight:
    """The true or measured motion of every drone, in the scenario's order, and what planning it cost."""

    scenario: Scenario
    options: Options
    ending: Ending
    times: Array  # (samples,), from 0
    positions: Array  # (samples, drones, 3)
    velocities: Array  # (samples, drones, 3)
    tracking_errors: Array  # (samples, drones): distance from the planned position
    step_ms: Array  # (steps,), the whole swarm
    solver_ms: Array  # (steps,), the whole swarm
    rounds: Array  # (steps,), the most of any planner
    contraction: Array  # (steps,), the largest of any planner
    events: tuple[Event, ...]
    yaws: Array | None = None  # (samples, drones), rad; None unless a heading was asked for
    live_intruders: tuple[LiveIntruder, ...] = ()  # those that were reported over ROS
    attitudes: Array | None = None  # (samples, drones, 4): quaternions w, x, y, z; None if all are level
    plans: tuple[tuple[Plan, ...], ...] = ()  # for each drone, those that its vehicle got, in flight time
    places: NDArray[np.int8] | None = None  # (samples, drones), each a `Place`; None in a simulation
    # By drone, points (n, 3) on the surfaces in its sensed map when the flight ended; empty without a lidar
    seen: Mapping[str, Array] = field(default_factory=dict)
    obstacle_changes: tuple[TimedChange, ...] = ()  # what was set and removed in flight, in the order of time

    @property
    def measured(self) -> bool:
        """Whether the states are the vehicles' own estimates, and not a simulator's truth."""
        return self.places is not None

    @property
    def aloft(self) -> NDArray[np.bool_]:
        """Whether each drone is known to fly outside its column, shape (samples, drones)."""
        return np.ones(self.positions.shape[:2], bool) if self.places is None else self.places == Place.ALOFT

    def commanded(self, drone: int) -> Plan:
        """Join one drone's plans into one for the whole flight, each as far as it was flown.

        Args:
            drone: The drone's index in the scenario.

        Returns:
            A plan from step 0 on. A drone without recorded plans rests at its first position.
        """
        plans = self.plans[drone] if self.plans else ()
        steps = int(self.times[-1] / STEP_S) + 1
        states = np.zeros((steps + 1, 6))
        states[:, :3] = plans[0].states[0, :3] if plans else self.positions[0, drone]
        end = steps + 1
        for plan in reversed(plans):
            if (first := max(plan.first_step, 0)) < end:
                states[first:end], end = plan.window(first, end - first - 1), first
        return Plan(0, states)

    @property
    def intruders(self) -> tuple[Intruder, ...]:
        """The scenario's intruders, and then the live ones."""
        return (*self.scenario.intruders, *self.live_intruders)


def is_same_hover(plan: Plan, last: Plan) -> bool:
    """Whether `plan` only hovers where `last` already does, and so tells nothing new."""
    rest = last.states[-1]
    if abs(plan.states[0, 0] - rest[0]) > SAME_HOVER_M:
        return False
    return bool(max(np.abs(each.states - rest).max() for each in (plan, last)) <= SAME_HOVER_M)


def quaternions_of(attitudes: Array) -> Array | None:
    """Rotation matrices, shape (..., 3, 3), as quaternions w, x, y, z. None if none is a rotation at all."""
    if not attitudes.size or (attitudes == np.eye(3)).all():
        return None
    from scipy.spatial.transform import Rotation  # slow to import, and no drone's node needs it

    valid = np.isfinite(attitudes).all(axis=(-2, -1))
    quaternions = np.full((*valid.shape, 4), np.nan)
    quaternions[valid] = np.roll(Rotation.from_matrix(attitudes[valid]).as_quat(), 1, axis=1)
    return quaternions


class Recorder:
    """Collects a flight while it runs, and knows when it is over."""

    def __init__(self, scenario: Scenario, options: Options) -> None:
        self._scenario, self._options = scenario, options
        self._script = FaultScript(scenario, options.faults)
        self._goals = np.array([drone.goal for drone in self._script.with_last_goals().drones])
        self._waypoints = {i: list(d.waypoints) for i, d in enumerate(scenario.drones) if d.waypoints}
        headings = enumerate(map(scenario.heading_of, scenario.drones))
        self._goal_yaws = {index: yaw for index, yaw in headings if isinstance(yaw, float)}
        self._yaws: list[Array] = []
        self.attitudes: list[Array] = []
        self.samples: list[tuple[float, Array, Array, Array]] = []
        self.steps: list[tuple[float, float, float, float]] = []
        self.events: list[Event] = []
        self.obstacles = ObstacleLog()  # those that have been set in flight
        self.obstacle_changes: list[TimedChange] = []
        self.plans: list[list[Plan]] = [[] for _ in scenario.drones]
        self._latest: dict[str, Status] = {}
        self.arrived = np.zeros(len(scenario.drones), dtype=bool)
        self._moved_at = -1.0  # s, the latest sample in which a drone was not at rest
        self.has_headings = False  # whether the flight keeps the yaws

    @property
    def time(self) -> float:
        """Flight time of the latest sample."""
        return self.samples[-1][0] if self.samples else 0.0

    def waypoints_ahead(self, drone: int) -> tuple[Point, ...]:
        """The waypoints that the drone with that index has yet to pass."""
        return tuple(self._waypoints.get(drone, ()))

    def add_refusal(self, name: str, text: str) -> None:
        """Note that a planner has refused what a fault script asked of it. Its trouble stays as it was."""
        troubles = Trouble("refused_input", text), self._latest.get(name, Status()).coded_trouble
        self.events += [Event.of(self.time, name, trouble) for trouble in troubles]

    def add_sample(self, time: float, positions: Array, velocities: Array, tracking_errors: Array) -> None:
        """Note the true state of all drones at flight time `time`."""
        self.samples.append((time, positions.copy(), velocities.copy(), tracking_errors.copy()))
        still = np.linalg.norm(velocities, axis=1) <= ARRIVAL_M_S
        self._moved_at = self._moved_at if still.all() else time
        self.arrived = (np.linalg.norm(positions - self._goals, axis=1) <= ARRIVAL_M) & still
        for index, ahead in self._waypoints.items():
            while ahead and np.linalg.norm(positions[index] - ahead[0]) <= WAYPOINT_M:
                ahead.pop(0)
            self.arrived[index] &= not ahead

    def add_yaws(self, yaws: Array) -> None:
        """Note each drone's true yaw in rad, after `add_sample`. One that has yet to turn has not arrived."""
        self._yaws.append(yaws)
        for index, yaw in self._goal_yaws.items():
            self.arrived[index] &= abs(wrapped(yaws[index] - yaw)) <= ARRIVAL_RAD

    def add_attitudes(self, attitudes: Array) -> None:
        """Note each drone's true attitude and its yaw, after `add_sample`. The shape is (drones, 3, 3)."""
        self.attitudes.append(attitudes.copy())
        self.add_yaws(yaw_of(attitudes))

    def add_plan(self, drone: int, plan: Plan) -> None:
        """Note a plan that the vehicle with that index was given."""
        if not (plans := self.plans[drone]) or not is_same_hover(plan, plans[-1]):
            plans.append(plan)

    def add_event(self, name: str, trouble: Trouble) -> None:
        """Note something that happens at the latest sample, and that no planner reports."""
        self.events.append(Event.of(self.time, name, trouble))

    def add_obstacles(self, table: ObstacleTable) -> None:
        """Note the changes in that table which are new, as heard at the latest sample."""
        self.obstacle_changes += self.obstacles.add(table, self.time)

    def add_step(self, statuses: Mapping[str, Status]) -> None:
        """Note what the planners, by name, report about the step that begins at the latest sample."""
        reports = statuses.values()
        self.steps.append(
            (
                sum(status.cpu_ms for status in reports),
                sum(status.solver_ms for status in reports),
                max((status.rounds for status in reports), default=0),
                max((status.contraction for status in reports), default=0.0),
            )
        )
        for name, status in statuses.items():
            if status.trouble != (self._latest[name].trouble if name in self._latest else ""):
                self.add_event(name, status.coded_trouble)
        self._latest.update(statuses)
        for fault in self._script.beginning_in(len(self.steps) - 1):
            if fault.goal:  # A new goal replaces the waypoints.
                self._waypoints.pop([drone.name for drone in self._scenario.drones].index(fault.goal), None)
            elif fault.forget and (hearer := self._script.hearer(fault, self._options)):
                self.add_refusal(fault.forget, f"it is not forgotten, since {hearer} hears it")

    def ending(self) -> Ending | None:
        """Why the flight is over, or None while it goes on. It goes on until the last fault has struck."""
        if len(self.samples) < 2 or len(self.steps) <= self._script.last_step:
            return None
        if self.arrived.all():
            return "arrived"
        is_settled = self._moved_at < self.time and len(self.steps) > self._script.settled_step
        if self._is_jammed() or (is_settled and (self.arrived | self._hopeless()).all()):
            return "impossible"
        return "timeout" if self.time >= self._options.max_time - 1e-9 else None

    def _is_jammed(self) -> bool:
        """Whether a jam is known to have no solution, and the fault script can no longer change that."""
        return len(self.steps) > self._script.settled_step + 1 and any(
            status.hopeless and status.trouble_code == "unsolvable_jam" for status in self._latest.values()
        )

    def _hopeless(self) -> list[bool]:
        """For each drone, whether it has no route, is out for good, or waits for an endless fault to end."""
        script, out = self._script, self._script.out_of_action(len(self.steps))
        since = max(self._moved_at, script.settled_step * STEP_S, self.events[-1].time if self.events else 0)
        is_frozen = (
            bool(out or script.has_endless or self.obstacles.table.in_force) and self.time - since >= FROZEN_S
        )
        statuses = {drone.name: self._latest.get(drone.name, Status()) for drone in self._scenario.drones}
        return [
            name in out or x.hopeless or (is_frozen and x.trouble_code in _WAITS)
            for name, x in statuses.items()
        ]

    def flight(self, ending: Ending) -> Flight:
        """The record so far. It needs at least one sample."""
        # Ctrl-C may have come between a sample and its yaws.
        samples = self.samples[: len(self._yaws) or None]
        times, positions, velocities, errors = (np.array(column) for column in zip(*samples, strict=True))
        step_ms, solver_ms, rounds, contraction = np.array(self.steps, dtype=float).reshape(-1, 4).T
        return Flight(
            self._scenario, self._options, ending, times, positions, velocities, errors,
            step_ms, solver_ms, rounds, contraction, tuple(self.events),
            np.array(self._yaws) if self.has_headings else None,
            attitudes=quaternions_of(np.array(self.attitudes[: len(times)])),
            plans=tuple(map(tuple, self.plans)), obstacle_changes=tuple(self.obstacle_changes),
        )  # fmt: skip
