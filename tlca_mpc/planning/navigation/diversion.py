"""Takes a drone off its mission while it leaves an obstacle that was set in flight, or waits for one."""

import math
from collections.abc import Collection
from contextlib import suppress
from itertools import islice

import numpy as np

from tlca_mpc.errors import InputError
from tlca_mpc.planning.native.obstacle_map import ObstacleMap
from tlca_mpc.planning.navigation.goals import ON_LIMIT_M
from tlca_mpc.planning.navigation.navigator import Navigator
from tlca_mpc.planning.navigation.placed_obstacles import TOUCHING_M, PlacedObstacles
from tlca_mpc.planning.navigation.polylines import arcs_of, distances_to_segments
from tlca_mpc.planning.navigation.ways_out import (
    RAYS,
    SPARE_RADII,
    best_stop,
    distances_to,
    emergency_stops,
    exits,
)
from tlca_mpc.planning.planning_limits import PlanningLimits
from tlca_mpc.planning.protocol.peer_table import Peer
from tlca_mpc.planning.vec3 import ZERO, along, point_of, toward
from tlca_mpc.text import format_names
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.obstacle_changes import ObstacleTable
from tlca_mpc.world.plan import STEP_S, Plan
from tlca_mpc.world.reference import Reference
from tlca_mpc.world.shapes import Airspace
from tlca_mpc.world.trouble import NO_TROUBLE, Trouble
from tlca_mpc.world.types import Array, Point

BEYOND_RADII = 0.5  # past its exit that a drone steers for if there is room, so that it leaves at speed
CROWDED_RADII = 1.0  # that an exit counts as further for each peer in the way
FAILED_GROWTH = 5.0  # it counts as this to the power of n radii further, after n failures to reach it
PROGRESS_RADII = 0.2  # a drone that has flown this far toward its exit makes progress
STALLED_S = 1.5  # without progress, beyond its braking time, before it tries another exit
AIM_REACHES = 2.0  # plan lengths ahead that its target lies at most
EXIT_WEIGHT = 8.0  # of that target, which outweighs the pushes of the peers
PUSH_REACHES = 8.0  # it pushes harder than any drone that flies to a goal
MOST_FAILED = 4  # exits that it remembers; after so many it says that there is no way out
TAILING_RADII = 0.5  # a plan that ends this near to a peer's way can keep that peer from stopping
PUSHED_RADII = 0.05  # a waiting drone that is moved this far waits at its new place
MOST_EXITS = 60  # of the nearest, that are compared once one is in sight
_NO_ROUTE = ("no_route", "unsolvable_jam")  # troubles that may end when an obstacle goes


class Diversion:
    """Gives the navigator a goal of its own meanwhile, and the mission back afterward.

    Call `before` and `after` round each `Navigator.update`. `true_radius` is `r_min` without margins.
    """

    def __init__(
        self,
        navigator: Navigator,
        obstacle_map: ObstacleMap,
        airspace: Airspace,
        limits: PlanningLimits,
        true_radius: float,
    ) -> None:
        self.placed = PlacedObstacles(obstacle_map)
        self._navigator, self._map, self._airspace = navigator, obstacle_map, airspace
        self._limits, self._true_radius = limits, true_radius
        self._legs: list[Point] = []  # of the mission, while the navigator has another goal
        self._reference: Reference | None = None  # the mission, if that is a motion to follow
        self._stop: Plan | None = None
        self._braking_for: set[str] = set()  # peers that need its room to stop before an obstacle
        self._exit: Point | None = None
        self._failed: list[Point] = []
        self._nearest, self._progressed_in = math.inf, -math.inf
        self._trouble = NO_TROUBLE

    @property
    def is_leaving(self) -> bool:
        """Whether the committed plan touches an obstacle."""
        return bool(self.placed.pending)

    @property
    def trouble(self) -> Trouble:
        """What the obstacles that were set in flight keep the drone from, if anything."""
        if self._trouble or not (self.placed.table.in_force and self._navigator.trouble.code in _NO_ROUTE):
            return self._trouble
        names = format_names([*self.placed.table.in_force])
        return Trouble(
            "goal_obstructed", f"{self._navigator.trouble}; it waits, since removing {names} may help"
        )

    def note_goal(self) -> None:
        """Learn that the navigator has been given a new mission."""
        self._legs, self._reference = [], None

    def follow(self, reference: Reference) -> None:
        """Have the navigator follow that motion, as soon as the drone is clear."""
        self._reference = reference
        if not self._legs:
            self._navigator.follow(reference)

    def before(
        self, table: ObstacleTable, plan: Plan, zone: Limits, step: int, peers: Collection[Peer]
    ) -> None:
        """Update the map, and choose the goal for the plan that replaces `plan` from `step` on."""
        has_changed = table is not self.placed.table
        self.placed.update(table, [(plan, zone)], step)
        self._stop = None
        if self.placed.pending:
            self._leave(plan, zone, step, peers, has_changed)
            return
        self._exit, self._failed, self._progressed_in, self._trouble = None, [], -math.inf, NO_TROUBLE
        self._brake_for_peers(plan, zone, step, peers)
        if names := self._covering_goal():
            what = "next waypoint" if len(self._legs or self._navigator.follower.legs) > 1 else "goal"
            self._trouble = Trouble(
                "goal_obstructed", f"its {what} lies in {format_names(names)}, so it waits"
            )
            self._wait(point_of(plan.states[-1]))
        elif self._legs:
            *waypoints, goal = self._legs
            self._legs = []
            if self._reference is None:
                self._navigator.go_to(goal, waypoints, None)
            else:
                self._navigator.follow(self._reference)

    def after(self, plan: Plan, step: int) -> None:
        """Put the way out before all else that the navigator has decided, except for dodging intruders."""
        navigator = self._navigator
        if not (self.is_leaving or self._stop):
            return
        avoids_intruder, navigator.is_dodging, navigator.proposal = navigator.is_dodging, True, self._stop
        if avoids_intruder or not (self._stop or self._exit):
            return
        position, target = point_of(plan.state_at(step)), navigator.target
        spacing, knots = navigator.intent.spacing, len(navigator.intent.sketch)
        if self._stop:
            # A peer that follows closely keeps the plan from ending sooner, until that peer yields.
            position, rest = point_of(plan.states[-1]), point_of(self._stop.states[-1])
            target = target._replace(near=rest, far=rest)
            sketch = self._stop.window(step, knots * spacing)[::spacing, :3][:knots].copy()
            navigator.intent = navigator.intent._replace(sketch=sketch)
        # A sketch gives way to the peers, so it is followed only round a corner or after a direct try.
        elif self._exit and not self._failed and navigator.follower.grid.in_sight(position, self._exit):
            heading, way = toward(position, self._exit)
            aim = along(position, heading, min(way, AIM_REACHES * self._limits.reach))
            target = target._replace(near=aim, far=aim, weight=EXIT_WEIGHT * self._limits.agility)
            flown = np.minimum(np.arange(knots) * spacing * STEP_S * self._limits.v_max / 2, way)
            navigator.intent = navigator.intent._replace(sketch=position + np.outer(flown, heading))
        push = along(ZERO, toward(position, target.far)[0], PUSH_REACHES * self._limits.reach)
        navigator.target = target._replace(push=push)
        navigator.intent = navigator.intent._replace(**navigator.target._asdict())

    def _brake_for_peers(self, plan: Plan, zone: Limits, step: int, peers: Collection[Peer]) -> None:
        """Stop while a peer's plan runs into an obstacle, if its own has taken the room to stop sooner."""
        earlier, self._braking_for = self._braking_for, set()
        if not (in_force := self.placed.table.in_force.values()):
            return
        for message in (peer.latest for peer in peers):
            way, radius = message.plan.window(step, len(message.plan.states))[:, :3], message.limits.r_min
            gap = np.linalg.norm(way - plan.states[-1, :3], axis=1).min() - radius - zone.r_min
            if message.sender in earlier or gap < TAILING_RADII * radius:
                gaps = distances_to(in_force)(way) - radius
                if gaps.min() < -TOUCHING_M <= gaps[0]:
                    self._braking_for.add(message.sender)
        if self._braking_for:
            self._stop = Plan(step, emergency_stops(plan.state_at(step), self._limits)[0])

    def _covering(self, point: Point) -> list[str]:
        """The obstacles that leave the zone no room at that point."""
        radius, at = self._true_radius - ON_LIMIT_M, np.array(point)
        if self._map.binding.distance(point) >= radius:
            return []
        return [name for name, each in self.placed.table.in_force.items() if each.distance(at) < radius]

    def _covering_goal(self) -> list[str]:
        if self._reference is not None or not self.placed.table.in_force:
            return []
        return self._covering((self._legs or self._navigator.follower.legs)[0])

    def _wait(self, rest: Point) -> None:
        """Stay wherever the peers push it, since its place may be their goal. A jam needs a steady one."""
        navigator = self._navigator
        has_moved = math.dist(rest, navigator.follower.legs[0]) > PUSHED_RADII * self._limits.zone.r_min
        if not self._legs or (has_moved and navigator.jams.jam.answer is None):
            self._divert(rest)

    def _divert(self, place: Point) -> None:
        legs = self._legs or self._navigator.follower.legs
        with suppress(InputError):  # It rests too near a wall, and was given no goal that fits.
            self._navigator.go_to(place, (), None)
            self._legs = legs

    def _others(self, points: Array) -> Array:
        """The distances to the walls, and to all obstacles but the pending ones."""
        solids = self._map.steering.distances(np.ascontiguousarray(points).reshape(-1, 3))
        return np.minimum(solids.reshape(points.shape[:-1]), self._airspace.depth(points))

    def _leave(self, plan: Plan, zone: Limits, step: int, peers: Collection[Peer], has_changed: bool) -> None:
        """Stop clear of all pending obstacles that allow it, so that they bind. Then fly to the best exit."""
        state, names = plan.state_at(step), format_names([*self.placed.pending])
        if self._exit is None or has_changed:
            stop = best_stop(state, self._limits, zone, self.placed.pending.values(), self._others)
            if stop is not None:
                self._stop, self._exit, self._progressed_in = Plan(step, stop), None, -math.inf
                return
        is_due = has_changed or self._is_stalled(point_of(state), step)
        if is_due:
            if self._exit and not has_changed:
                self._failed = [*self._failed, self._exit][-MOST_FAILED:]
            self._exit = self._best_exit(self._stopping_place(state, zone.r_min), zone.r_min, peers)
            self._nearest, self._progressed_in = math.inf, step
        if is_due or not self._legs:
            self._divert(self._exit or point_of(plan.states[-1]))
        if self._exit is None or len(self._failed) == MOST_FAILED:
            self._trouble = Trouble("no_way_out", f"its zone is in {names}, and it finds no way out")
        else:
            self._trouble = Trouble("leaving_obstacle", f"it cannot keep clear of {names}, and is leaving")

    def _stopping_place(self, state: Array, radius: float) -> Point:
        """Where straight braking would end, or else the present position if something is in the way."""
        position = point_of(state)
        rest = point_of(state[:3] + state[3:] * math.hypot(*state[3:]) / (2 * self._limits.u_max))
        is_free = self._others(np.array(rest)) >= radius
        return rest if is_free and self._navigator.follower.grid.in_sight(position, rest) else position

    def _is_stalled(self, position: Point, step: int) -> bool:
        """Whether the drone has come no nearer to its exit for a while, along its path."""
        path = self._navigator.follower.path
        if self._exit and self._legs and path is not None:
            ahead = np.vstack([position, path.points[max(path.passed, 1) :]])
            left = float(arcs_of(ahead)[-1])
            if left < self._nearest - PROGRESS_RADII * self._limits.zone.r_min:
                self._nearest, self._progressed_in = left, step
        return (step - self._progressed_in) * STEP_S > STALLED_S + self._limits.v_max / self._limits.u_max

    def _best_exit(self, start: Point, radius: float, peers: Collection[Peer]) -> Point | None:
        """A place a little past the nearest exit. Exits in sight, with room and without peers come first."""
        new, grid = distances_to(self.placed.pending.values()), self._navigator.follower.grid
        longest = math.dist(*self._airspace.bounds())
        found = exits(start, radius, longest, new, self._others)
        places, hidden = [], []
        for place in found:
            if grid.in_sight(start, place):
                places = [place, *(x for x in islice(found, MOST_EXITS) if grid.in_sight(start, x))]
                break
            hidden.append(place)
        ends = np.array([peer.latest.plan.states[-1, :3] for peer in peers]).reshape(-1, 3)

        def cost(place: Point) -> float:
            way = math.dist(start, place)
            crowd = (distances_to_segments(ends, np.array(start), np.array(place)) < 2 * radius).sum()
            failures = sum(math.dist(place, each) < 2 * radius for each in self._failed)
            # The peers in its way leave by the same exit, and a pocket may be too small for all.
            past = np.array(place) + 2 * radius * crowd * RAYS
            is_full = (
                crowd and not (np.minimum(new(past), self._others(past)) >= (1 - SPARE_RADII) * radius).any()
            )
            return float(way + radius * (CROWDED_RADII * crowd + FAILED_GROWTH**failures) + longest * is_full)

        if (best := min(places or hidden, key=cost, default=None)) is None:
            return None
        beyond = np.array(along(best, toward(start, best)[0], BEYOND_RADII * radius))
        fits = self._others(beyond) >= radius and new(beyond) >= new(np.array(best))
        return point_of(beyond) if fits else best
