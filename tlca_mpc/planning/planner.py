"""The interfaces through which the one-process runner and the ROS nodes run every planner."""

from collections.abc import Sequence
from typing import Protocol

from tlca_mpc.planning.messages import Message
from tlca_mpc.world.flight import Status
from tlca_mpc.world.obstacle_changes import ObstacleTable
from tlca_mpc.world.plan import Plan, Sighting, State
from tlca_mpc.world.reference import Reference
from tlca_mpc.world.scan import Scan
from tlca_mpc.world.trouble import Trouble
from tlca_mpc.world.types import Array, Point


class Planner(Protocol):
    """A drone's planner or the coordinator. It does no I/O and reads no clock.

    Its caller calls `begin` once a control step. Then, and again whenever it has passed new messages to
    `receive`, it calls `respond` and sends what that returns to all other planners. It does so between
    steps as well. A lockstep simulation moves on when no planner is `waiting`, or when no more messages
    are under way.
    """

    name: str

    def receive(self, messages: Sequence[Message], now: float) -> None:
        """Take messages from the other planners.

        Args:
            messages: In any order, with gaps and repeats. The planner's own may be among them.
            now: The shared time in s.
        """

    def begin(self, step: int, now: float) -> None:
        """Start a control step.

        Args:
            step: The first step of the motion to plan. Step k begins at k * 0.1 s.
            now: The shared time in s. In real time this is before that step begins.
        """

    def respond(self, now: float) -> list[Message]:
        """Replan if that is due.

        Args:
            now: The shared time in s.

        Returns:
            The messages to send to all other planners; often none.
        """

    def forget(self, name: str, now: float) -> str:
        """Take the operator's word that a silent drone is out of the airspace.

        Args:
            name: That drone. Nothing waits for it or keeps clear of it any more, until it is heard again.
            now: The shared time in s.

        Returns:
            Why this is refused, which it is for a drone that is still heard; else an empty text.
        """

    def report(self, trouble: Trouble, now: float) -> None:
        """Learn of a message that could not be read. Its sender may be anywhere, so a drone holds for 1 s.

        Args:
            trouble: What `status` then reports.
            now: The shared time in s.
        """

    @property
    def waiting(self) -> bool:
        """Whether it expects messages that would let it do more in this step."""

    @property
    def status(self) -> Status:
        """Its report on the step so far: CPU time, rounds, and any trouble with its code."""


class DronePlanner(Planner, Protocol):
    """The planner of one vehicle."""

    @property
    def plan(self) -> Plan:
        """What the vehicle must fly. It exists from the first `observe` on. A new plan is a new object."""

    def observe(self, state: State, sightings: Sequence[Sighting] = ()) -> None:
        """Take the latest measurements, before `begin`. Those that are not finite are ignored.

        Args:
            state: The vehicle's position in m and velocity in m/s, in the shared frame.
            sightings: All aircraft that do not cooperate. They replace the earlier ones.
        """

    def go_to(self, goal: Point, waypoints: Sequence[Point] = ()) -> None:
        """Replace the goal.

        Args:
            goal: Where to come to rest: x, y and z in m.
            waypoints: Points to pass on the way, in order, each within 0.5 m.

        Raises:
            InputError: The drone cannot fly there. It then keeps its old goal.
        """

    def hold(self, reason: str | None) -> None:
        """Make no new plans and come to rest, or go on.

        Args:
            reason: The trouble that `status` then reports, or None to plan again. Its code is
                `ordered_hold`, unless it carries a code of its own.
        """

    def leave(self) -> None:
        """Tell the others that the vehicle has left the airspace, so that they may take its place."""


class InformedPlanner(Planner, Protocol):
    """A `Planner` that tells which of the obstacles that were set in flight it knows. That is not public."""

    @property
    def obstacles(self) -> ObstacleTable:
        """The changes that it has taken."""


class SteerablePlanner(DronePlanner, InformedPlanner, Protocol):
    """A `DronePlanner` with the members that the nodes and the simulation need. These are not public."""

    can_follow: bool  # whether its method has a safety filter, which `follow` needs
    widening: float  # m to add to its zone as soon as there is room, also while it is ordered to hold

    @property
    def widened(self) -> float:
        """By how much the zone that all others keep out of is wider than usual, in m. 0 while in doubt."""

    @property
    def commands(self) -> bool:
        """Whether `plan` is for the vehicle. It is not while an earlier planner's plan may still be flown."""

    @property
    def look(self) -> float | None:
        """The yaw in rad at which a lidar that does not see all round would see where it wants to go."""

    def observe_scan(self, scan: Scan) -> None:
        """Take a scan of the drone's lidar, before `begin`. It counts only with the option `sensing`."""

    def seen_points(self) -> Array:
        """Points (n, 3) on the surfaces in its sensed map, in m. There are none without a lidar."""

    def note_clock_step(self) -> None:
        """Learn that the clock has jumped, so that the times of its plans no longer hold."""

    def follow(self, reference: Reference) -> None:
        """Follow a motion as closely as the zones allow, until the next `follow` or `go_to`.

        Args:
            reference: A velocity, or a timed trajectory.

        Raises:
            InputError: The method has no safety filter to fly it under.
        """

    def limit_speed(self, speed: float) -> None:
        """Fly no faster than this from now on. A faster drone slows down at half of its `u_max`.

        Args:
            speed: In m/s, above 0. One above the drone's `v_max` lifts the limit.

        Raises:
            InputError: The method cannot change its limits in flight.
        """
