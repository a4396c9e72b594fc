"""Follows one drone's goals to their outcome, and keeps the drone in place between them. It does no I/O."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from tlca_mpc.errors import InputError
from tlca_mpc.operations.outcome import Code, Outcome
from tlca_mpc.planning.navigation.goals import ON_LIMIT_M
from tlca_mpc.planning.planner import SteerablePlanner
from tlca_mpc.text import format_point
from tlca_mpc.world.heading import ARRIVAL_RAD, Heading, YawPlan, wrapped
from tlca_mpc.world.heading_planner import HeadingPlanner, YawRate, YawTrajectory
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.plan import Sighting, State
from tlca_mpc.world.reference import Reference, Velocity
from tlca_mpc.world.scenario import ARRIVAL_M, ARRIVAL_M_S, WAYPOINT_M
from tlca_mpc.world.trouble import Trouble
from tlca_mpc.world.types import Array, Point

PROGRESS_M = 0.1  # a drone that has come this much nearer than ever before makes progress
TAKEN_S = 4.0  # without progress beside a goal that another aircraft occupies, before the drone gives up
STUCK_S = 30.0  # likewise anywhere, while the planner names a trouble; jams do clear after ten seconds
TOUCHING_M = 0.3  # between two zones
# A drone that gives up has pushed the other off its place, and for this long lets it have that back, in s.
BACKING_OFF_S = 4.0
STILL_M = 0.02  # a plan that ends this near to the vehicle's planned place moves it no more
SETTLING_S = 1.0  # near its yaw, before a drone has turned; a quadrotor swings past it at first
TURNING_S = 10.0  # at its goal, before a drone gives up its heading; twice what half a turn takes
_WAITS = ("goal_obstructed", "leaving_obstacle")  # the troubles that end when an obstacle goes or is left
MISPLACED = Trouble("misplaced", "it rests where it may not; give it a goal")


@dataclass
class _ActiveGoal:
    legs: list[Point]
    on_outcome: Callable[[Outcome], None]
    timeout: float
    waits: bool  # for an obstacle that was set in flight to go
    yaw: float | None = None  # rad, that the drone must have turned to
    turning_since: float = math.inf  # at its goal
    facing_since: float = math.inf
    began: float | None = None
    nearest: float = math.inf
    progressed_at: float = -math.inf
    untroubled_at: float = -math.inf
    goal_free_at: float = -math.inf


@dataclass(frozen=True)
class _Following:
    until: float  # s; the reference ends then, unless a newer one comes
    then: Callable[[], None]


class GoalManager:
    """Gives goals to one drone's planner, and decides when one is reached, blocked or timed out.

    `limits` are the drone's true ones. With no first `goal`, it stays where it is until it is sent somewhere.
    """

    def __init__(
        self,
        name: str,
        limits: Limits,
        planner: SteerablePlanner,
        goal: Point | None,
        heading: Heading | None = None,
    ) -> None:
        self.name, self.limits, self.planner, self.goal = name, limits, planner, goal
        self.heading = HeadingPlanner(heading)
        self.state: State | None = None
        self.at_rest = False
        self._active: _ActiveGoal | None = None
        self._following: _Following | None = None
        self._speed_limit = math.inf
        self._hold: str | None = None
        self._must_park = goal is None
        self._on_first_goal = goal is not None  # which it never gives up, since nobody awaits the outcome
        self._misplaced = False
        self._backing_off_until = self._now = -math.inf

    @property
    def under_way(self) -> bool:
        """Whether it has a goal to reach, or a motion to follow."""
        if self._active or self.goal is None or self.state is None:
            return bool(self._active or self._following)
        return self._on_first_goal and not self._is_at(self.goal, self.state)

    def go_to(
        self,
        goal: Point,
        waypoints: Sequence[Point],
        on_outcome: Callable[[Outcome], None],
        timeout: float = math.inf,
        heading: Heading | None = None,
        waits: bool = True,
    ) -> None:
        """Start a new goal, and call `on_outcome` once when it ends, at the latest after `timeout` s.

        With no `heading`, the last one stands. An impossible goal raises InputError and changes nothing.
        A goal that `waits` is not given up while an obstacle that was set in flight keeps it from there.
        """
        for point in (*waypoints, goal):
            self._check_clear(point)
        self.planner.go_to(goal, waypoints)
        self._replace_command("was given a newer goal")
        self.goal, self._active = goal, _ActiveGoal([*waypoints, goal], on_outcome, timeout, waits)
        if heading is not None:
            self.turn(heading)
            self._active.yaw = None if isinstance(heading, str) else heading

    def pursue(self, goal: Point, waypoints: Sequence[Point] = ()) -> None:
        """Fly to a goal as to the first one: nobody awaits the outcome, and it is never given up."""
        self.planner.go_to(goal, waypoints)
        self._replace_command("was given a newer goal")
        self.goal, self._on_first_goal = goal, True

    def turn(self, heading: Heading | YawRate | YawTrajectory) -> None:
        """Ask for another heading, and keep the goal or the motion."""
        self.heading.wanted = heading
        if self._active:
            self._active.yaw = None

    def follow(self, reference: Reference, until: float, then: Callable[[], None]) -> None:
        """Follow a motion in place of any goal. If no other command comes by `until`, in s, call `then`."""
        self.planner.follow(reference)
        self._replace_command("was given a velocity or a trajectory to follow")
        self.goal, self._following = None, _Following(until, then)

    def brake(self) -> None:
        """Stop following a motion as quickly as the limits allow, and stay there."""
        self.follow(Velocity((0.0, 0.0, 0.0)), -math.inf, self._park_at_rest)

    def limit_speed(self, speed: float) -> None:
        """Fly no faster than that, in m/s, also after the planner is replaced."""
        self.planner.limit_speed(speed)
        self._speed_limit = speed

    def give_up(self, code: Code, what: str, blockers: Sequence[str] = ()) -> None:
        """End the goal, and stay where the plan comes to rest. The message is its name, then `what`."""
        self._finish(code, what, blockers)
        self._must_park, self._on_first_goal, self._following = True, False, None
        self.heading.give_up()

    def replace_planner(self, planner: SteerablePlanner) -> None:
        """Go on with a fresh planner, which stays where the vehicle is."""
        self.planner, self.goal, self.state, self._must_park = planner, None, None, True
        self._following = None
        planner.limit_speed(self._speed_limit)

    def hold(self, reason: str | None) -> None:
        """Hold the planner for that reason, or release it with None. The goal stands."""
        self._hold = reason
        self.planner.hold(reason or (MISPLACED if self._misplaced else None))

    def plan_heading(self, step: int) -> YawPlan | None:
        """Plan the yaw from `step` on, after `update`. Returns the plan if it is a new one."""
        return self.heading.update(step, self.planner.plan, self._hold is not None, self.planner.look)

    def update(self, state: State, now: float, others: Callable[[], list[Sighting]]) -> None:
        """Check the goal's progress. Call it each step, once the planner has observed `state`.

        `others` returns all other aircraft, and is called only when the drone has stalled.
        """
        self.state, self._now, plan = state, now, self.planner.plan
        rest = plan.states[-1, :3]
        self.at_rest = bool(
            math.hypot(*state.velocity) <= ARRIVAL_M_S and math.dist(plan.sample(now)[0], rest) <= STILL_M
        )
        if self._active:
            self._check_progress(self._active, state, others)
        elif self._following and now >= self._following.until:
            self._following.then()
        if now < self._backing_off_until and self._hold is None:
            self._back_off(rest, others())
        elif self._must_park:
            self._misplaced = not self._park(rest)
            # While it is held, its vehicle may yet be carried or flown elsewhere.
            self._must_park = self._hold is not None or self._misplaced
        self.hold(self._hold)

    def _check_clear(self, point: Point) -> None:
        """Raise InputError if an obstacle that was set in flight leaves the zone no room at that point."""
        for name, obstacle in self.planner.obstacles.in_force.items():
            if obstacle.distance(np.array(point)) < self.limits.r_min - ON_LIMIT_M:
                raise InputError(
                    f"{self.name} cannot fly to {format_point(point)}: its zone would touch the obstacle "
                    f"{name}. Keep {self.limits.r_min:g} m from it, or remove it."
                )

    def _replace_command(self, what: str) -> None:
        self._finish("replaced", what)
        self.heading.end_stream()
        self._must_park = self._misplaced = self._on_first_goal = False
        self._following, self._backing_off_until = None, -math.inf

    def _park_at_rest(self) -> None:
        if self.at_rest:
            self._following, self._must_park = None, True

    def _check_progress(
        self, active: _ActiveGoal, state: State, others: Callable[[], list[Sighting]]
    ) -> None:
        """End the active goal if the drone has arrived, is blocked, or has run out of time."""
        now, status = self._now, self.planner.status
        if active.began is None:
            # The planner's status is still that of the last goal.
            active.began = active.progressed_at = active.untroubled_at = active.goal_free_at = now
            return
        facing = self._yaw_error(active) <= ARRIVAL_RAD
        active.facing_since = min(active.facing_since, now) if facing else math.inf
        while len(active.legs) > 1 and math.dist(state.position, active.legs[0]) <= WAYPOINT_M:
            active.legs, active.nearest = active.legs[1:], math.inf
        target = active.legs[0]
        distance = math.dist(state.position, target)
        if len(active.legs) == 1 and self._is_at(target, state):
            self._check_heading(active, format_point(target))
            return
        active.turning_since = math.inf
        if distance < active.nearest - PROGRESS_M:
            active.nearest, active.progressed_at = distance, now
        if active.waits and status.trouble_code in _WAITS:
            active.nearest, active.progressed_at = math.inf, now
        if not status.trouble:
            active.untroubled_at = now
        stalled = now - active.progressed_at
        beside = self._touching(state.position, others(), self.limits.r_min) if stalled > 0 else []
        takers = self._touching(np.array(target), beside, 0.0)
        if not takers:
            active.goal_free_at = now
        failure = f"cannot reach {format_point(target)}"
        if now - active.goal_free_at >= TAKEN_S:
            self._give_up_blocked(f"{failure}: it is taken by {', '.join(_names(takers))}", takers)
        elif status.hopeless or min(stalled, now - active.untroubled_at) >= STUCK_S:
            self._give_up_blocked(f"{failure}: {status.trouble}", beside)
        elif now - active.began >= active.timeout:
            cause = f" ({status.trouble})" if status.trouble else ""
            self.give_up(
                "timed_out",
                f"was still {distance:.2f} m from {format_point(target)} after {active.timeout:g} s{cause}",
            )

    def _yaw_error(self, active: _ActiveGoal) -> float:
        return 0.0 if active.yaw is None else abs(wrapped(active.yaw - self.heading.measured))

    def _check_heading(self, active: _ActiveGoal, place: str) -> None:
        """At the goal: end it once the drone has turned, or has had the time to."""
        assert active.began is not None
        now, error = self._now, self._yaw_error(active)
        active.progressed_at = now
        active.turning_since = min(active.turning_since, now) if self._hold is None else now
        if active.yaw is None or now - active.facing_since >= SETTLING_S:
            self._finish("arrived", f"has arrived at {place}")
        elif now - active.began >= active.timeout or now - active.turning_since >= TURNING_S:
            self.give_up(
                "timed_out", f"is at {place}, but its odometry is still {error:.2f} rad off its heading"
            )

    def _give_up_blocked(self, what: str, blockers: list[Sighting]) -> None:
        self.give_up("blocked", what, _names(blockers))
        self._backing_off_until = self._now + BACKING_OFF_S

    def _touching(self, point: Array, others: list[Sighting], slack: float) -> list[Sighting]:
        """The aircraft whose zones would come within `slack` m of touching this drone's at `point`."""
        squash = np.array([1, 1, self.limits.downwash])
        reach = self.limits.r_min + TOUCHING_M + slack
        return [x for x in others if np.linalg.norm((x.state.position - point) / squash) < reach + x.radius]

    def _back_off(self, rest: Array, others: list[Sighting]) -> None:
        away = sum((rest - x.state.position for x in self._touching(rest, others, 0.0)), np.zeros(3))
        length = float(np.linalg.norm(away))
        if not (length and self._park(rest + away / length * self.limits.r_min)):
            self._park(rest)

    def _park(self, place: Array) -> bool:
        """Make that place the goal. False if the drone's zone does not fit there."""
        x, y, z = place.tolist()
        with suppress(InputError):
            if (x, y, z) != self.goal or self._misplaced:
                self.planner.go_to((x, y, z))
            self.goal = (x, y, z)
            return True
        return False

    def _finish(self, code: Code, what: str, blockers: Sequence[str] = ()) -> None:
        active, self._active = self._active, None
        if active:
            active.on_outcome(Outcome(code, f"{self.name} {what}.", tuple(blockers)))

    @staticmethod
    def _is_at(goal: Point, state: State) -> bool:
        return math.dist(state.position, goal) <= ARRIVAL_M and math.hypot(*state.velocity) <= ARRIVAL_M_S


def _names(aircraft: list[Sighting]) -> list[str]:
    return sorted({each.name for each in aircraft})
