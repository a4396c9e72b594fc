"""The least margin of every zone at every instant, by branch and bound over time.

A margin is a distance less the zone radii; a negative one is a broken zone.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.spatial import KDTree

from tlca_mpc.report.excuses import ROUNDING_S, Judged, judged_from
from tlca_mpc.report.motion import (
    FleetLimits,
    Indices,
    Motion,
    leg_places,
    length,
    obstacle_clearance,
    stretched_length,
    wall_clearance,
)
from tlca_mpc.report.solids import Solids, fixed_solids, ground_heights, solid_names
from tlca_mpc.world.aircraft import Intruder
from tlca_mpc.world.flight import Flight, Place
from tlca_mpc.world.shapes import Airspace
from tlca_mpc.world.types import Array

# m. Starts and goals may lie exactly on a limit, so this much is forgiven as rounding.
SLACK_M = 1e-3
# m. The true least margin lies at most this far below the reported one.
PRECISION_M = 2e-5
# Halvings of an interval. What is still open after them counts at its lower bound.
MAX_HALVINGS = 18
# Legs searched at once, which bounds the memory whatever the size of the flight.
CHUNK_LEGS = 6000
# m. While all drones are in their columns above a map's floor, a larger margin to the map may go unreported.
ABOVE_FLOOR_M = 2.0


@dataclass(frozen=True)
class Encounter:
    """The closest that one drone's zone came to one other thing."""

    kind: str  # drones, walls, obstacles or intruders
    drone: str
    other: str  # a drone's or intruder's name, `obstacles[i]`, `obstacle NAME`, `the map`, or empty: a wall
    time: float
    margin_m: float


@dataclass(frozen=True, eq=False)
class Margins:
    """The margins, in m, to one kind of neighbour: drones, walls, obstacles or intruders."""

    least: Array  # (intervals,), the least margin from each sample to the next; infinite if none is there
    closest: Encounter
    breaches: tuple[Encounter, ...]  # the worst moment of each pair that broke a zone


class _Search:
    """Collects the margins of one kind over the chunks of a flight."""

    def __init__(self, kind: str, times: Array, names: list[str], others: list[str]) -> None:
        self._kind, self._times, self._names, self._others = kind, times, names, others
        self._least = np.full(len(times) - 1, np.inf)
        self._worst: dict[tuple[int, int], Encounter] = {}

    def result(self) -> Margins | None:
        """The margins, or None if no zone ever had a neighbour of this kind."""
        if not self._worst:
            return None
        found = sorted(self._worst.values(), key=lambda encounter: encounter.margin_m)
        return Margins(self._least, found[0], tuple(x for x in found if x.margin_m < -SLACK_M))

    def _intervals(self, motion: Motion, legs: Indices) -> Indices:
        rows = np.searchsorted(self._times, motion.times[:-1], side="right") - 1
        return np.minimum(rows, len(self._least) - 1)[legs // motion.drones]

    def candidates(self, motion: Motion, legs: Indices, lower_bound: Array, seen: Array) -> Indices:
        """The cases that may hold the least margin or a breach. Each reaches the margin `seen`."""
        intervals = self._intervals(motion, legs)
        np.minimum.at(self._least, intervals, seen)
        return np.flatnonzero(lower_bound <= np.maximum(self._least[intervals], -SLACK_M) + PRECISION_M)

    def worth_a_look(self, motion: Motion, legs: Indices) -> Array:
        """For each leg, the margin above which a case is no candidate."""
        return np.maximum(self._least[self._intervals(motion, legs)], 0) + PRECISION_M

    def minimize(
        self,
        motion: Motion,
        legs: Indices,
        others: Indices,
        bend: Array,
        margin: Callable[[Indices, Array], Array],
    ) -> None:
        """Find the minima of `margin(cases, share of the leg)`, where case c is `legs[c]` and `others[c]`.

        Each margin is convex or concave but for a second derivative of at most `bend`. With values a, m, b
        at the ends and the middle of a cell 2d wide it stays above `min(a, b, 2m - max(a, b)) - bend d²`.
        """
        if not len(legs):
            return
        intervals, sag = self._intervals(motion, legs), bend * motion.duration[legs] ** 2
        cases, begin, half = np.arange(len(legs)), np.zeros(len(legs)), 0.5
        left, right = margin(cases, begin), margin(cases, begin + 1)
        best, share = np.minimum(left, right), (right < left).astype(float)
        for halvings in range(MAX_HALVINGS, -1, -1):
            middle = margin(cases, begin + half)
            lower_bound = np.minimum(np.minimum(left, right), 2 * middle - np.maximum(left, right))
            lower_bound -= sag[cases] * half**2
            values = middle if halvings else lower_bound
            np.minimum.at(best, cases, values)
            record = values == best[cases]
            share[cases[record]] = begin[record] + half
            np.minimum.at(self._least, intervals[cases], best[cases])
            to_beat = np.maximum(self._least[intervals[cases]], np.minimum(best[cases], -SLACK_M))
            keep = lower_bound < to_beat - PRECISION_M * np.maximum(np.abs(to_beat), 1)
            if not keep.any():
                break
            cases, begin = np.tile(cases[keep], 2), np.concatenate([begin[keep], begin[keep] + half])
            left = np.concatenate([left[keep], middle[keep]])
            right = np.concatenate([middle[keep], right[keep]])
            half /= 2
        self._note(legs % motion.drones, others, motion.time(legs, share), best)

    def _note(self, drones: Indices, others: Indices, times: Array, margins: Array) -> None:
        order = np.lexsort((times, margins))[: max(1, int((margins < -SLACK_M).sum()))]
        _, firsts = np.unique(drones[order] * len(self._others) + others[order], return_index=True)
        for case in order[firsts]:
            drone, other, margin = int(drones[case]), int(others[case]), float(margins[case])
            known = self._worst.get((drone, other))
            if known is None or margin < known.margin_m:
                self._worst[drone, other] = Encounter(
                    self._kind, self._names[drone], self._others[other], float(times[case]), margin
                )


def _near_pairs(motion: Motion) -> tuple[Indices, Indices]:
    """All pairs of simultaneous legs that may break a zone or be the closest of their interval."""
    has_zone = motion.has_zone.reshape(-1, motion.drones)
    legs = np.flatnonzero(has_zone & (has_zone.sum(axis=1, keepdims=True) > 1))
    if not len(legs):
        return legs, legs
    downwash, intervals = motion.fleet.downwash.max(), legs // motion.drones
    points = motion.middle[legs] / (1, 1, downwash)
    # A fourth coordinate sets the intervals further apart than any search reaches, so one tree serves all.
    apart = (2 * downwash * float(length(np.ptp(points, axis=0))) + 4 * motion.reach.max()) + 1
    tree = KDTree(np.column_stack([points, intervals * apart]), balanced_tree=False)
    nearest = legs[tree.query(tree.data, k=2)[1]]
    neighbour = np.where(nearest[:, 0] == legs, nearest[:, 1], nearest[:, 0])
    seen = length(motion.middle[legs] - motion.middle[neighbour])
    seen -= motion.middle_radius[legs] + motion.middle_radius[neighbour]
    widest = max(np.minimum.reduceat(seen, np.unique(intervals, return_index=True)[1]).max(), 0)
    first, second = tree.query_pairs(widest + 2 * motion.reach.max() + SLACK_M, output_type="ndarray").T
    return legs[first], legs[second]


def _search_drones(search: _Search, motion: Motion) -> None:
    first, second = _near_pairs(motion)
    downwash = np.maximum(*(motion.fleet.downwash[legs % motion.drones] for legs in (first, second)))
    distance = stretched_length(motion.middle[first] - motion.middle[second], downwash)
    lower_bound = distance - motion.reach[first] - motion.reach[second]
    seen = distance - motion.middle_radius[first] - motion.middle_radius[second]
    near = search.candidates(motion, first, lower_bound, seen)
    first, second, downwash = first[near], second[near], downwash[near]

    def margin(cases: Indices, share: Array) -> Array:
        (here, own), (there, theirs) = motion.at(first[cases], share), motion.at(second[cases], share)
        return stretched_length(here - there, downwash[cases]) - own - theirs

    search.minimize(motion, first, second % motion.drones, motion.bend[first] + motion.bend[second], margin)


def _search_walls(search: _Search, motion: Motion, airspace: Airspace) -> None:
    """A drone in its column crosses the floor, so it is taken to be half way up, where only sides count."""
    middle = airspace.bounds()[:, 2].mean()

    def sideways(points: Array) -> Array:
        return wall_clearance(airspace, points * (1, 1, 0) + (0, 0, middle))

    _search_surface(
        search, motion, motion.legs[motion.places == Place.ALOFT], 0, partial(wall_clearance, airspace)
    )
    _search_surface(search, motion, motion.legs[motion.places == Place.COLUMN], 0, sideways)


def _search_surface(
    search: _Search, motion: Motion, among: Indices, index: int, clearance: Callable[[Array], Array]
) -> None:
    distance = clearance(motion.middle[among])
    lower_bound, seen = distance - motion.reach[among], distance - motion.middle_radius[among]
    legs = among[search.candidates(motion, among, lower_bound, seen)]

    def margin(cases: Indices, share: Array) -> Array:
        position, radius = motion.at(legs[cases], share)
        return clearance(position) - radius

    search.minimize(motion, legs, np.full(len(legs), index), motion.bend[legs], margin)


def _search_solids(search: _Search, motion: Motion, solids: Solids, grounds: Array) -> None:
    """`grounds` has the height of each drone's ground, whose part of a map its column may cross."""

    def candidates(legs: Indices, rows: Indices) -> tuple[Indices, Indices]:
        counts = (motion.places[legs] == Place.ALOFT) | (solids.floors[rows] > grounds[legs % motion.drones])
        legs, rows = legs[counts], rows[counts]
        distance = solids.clearance(rows, motion.middle[legs])
        lower_bound, seen = distance - motion.reach[legs], distance - motion.middle_radius[legs]
        near = search.candidates(motion, legs, lower_bound, seen)
        return legs[near], rows[near]

    # A first guess at each interval's least margin says how far to look.
    flying = motion.legs[motion.has_zone]
    candidates(flying, solids.tree.likely_nearest(motion.middle[flying]))
    margins = search.worth_a_look(motion, flying)
    margins[np.isinf(margins)] = ABOVE_FLOOR_M
    pairs, rows = solids.tree.within(motion.middle[flying], motion.reach[flying] + margins)
    legs, rows = candidates(flying[pairs], rows)

    def margin(cases: Indices, share: Array) -> Array:
        position, radius = motion.at(legs[cases], share)
        return solids.clearance(rows[cases], position) - radius

    search.minimize(motion, legs, solids.labels[rows], motion.bend[legs], margin)


def _search_placement(search: _Search, motion: Motion, index: int, judged: Judged) -> None:
    """An obstacle that was set in flight counts for each drone from its time in `since` on."""
    placement, since, give = judged
    if placement.since < motion.times[-1] and placement.until > motion.times[0]:
        begins = motion.times[motion.legs // motion.drones] + ROUNDING_S
        counts = motion.has_zone & (since[motion.legs % motion.drones] <= begins) & (begins < placement.until)
        clearance = partial(obstacle_clearance, placement.obstacle)
        _search_surface(search, motion, motion.legs[counts], index, lambda points: clearance(points) + give)


def _search_intruder(search: _Search, whole: Motion, index: int, intruder: Intruder) -> None:
    moments, *route = np.array(intruder.path).T
    motion = whole.split_at(moments)  # so that the intruder turns no corner within a leg

    middles = motion.time(motion.legs, np.full(len(motion.legs), 0.5))
    present = motion.legs[motion.has_zone & (intruder.span[0] <= middles) & (middles <= intruder.span[1])]

    def margin(cases: Indices, share: Array) -> Array:
        legs = present[cases]
        position, radius = motion.at(legs, share)
        there = np.column_stack([np.interp(motion.time(legs, share), moments, axis) for axis in route])
        downwash = motion.fleet.downwash[legs % motion.drones]
        return stretched_length(position - there, downwash) - radius - intruder.radius

    search.minimize(motion, present, np.full(len(present), index), motion.bend[present], margin)


def find_margins(
    flight: Flight, fleet: FleetLimits, times: Array, positions: Array, velocities: Array
) -> dict[str, Margins]:
    """Find the margins of each kind that the scenario has. A lone sample is an interval of length 0."""
    places = np.zeros(positions.shape[:2], np.int8) if flight.places is None else flight.places[: len(times)]
    if len(times) == 1:
        times, positions, velocities = (np.repeat(x, 2, axis=0) for x in (times, positions, velocities))
        places = np.repeat(places, 2, axis=0)
    scenario = flight.scenario
    intruders = [
        x for x in flight.intruders if x.span[0] < min(x.span[1], times[-1]) and x.span[1] > times[0]
    ]
    names = [drone.name for drone in scenario.drones]
    others = {
        "drones": names if len(names) > 1 else [],
        "walls": [""],
        "obstacles": solid_names(flight),
        "intruders": [intruder.name for intruder in intruders],
    }
    placed = judged_from(flight, fleet, times, positions, velocities)
    labels = list(dict.fromkeys(each.placement.name for each in placed))
    numbers = {name: number for number, name in enumerate(labels, len(others["obstacles"]))}
    others["obstacles"] += [f"obstacle {name}" for name in labels]
    searches = {kind: _Search(kind, times, names, things) for kind, things in others.items() if things}
    solids, grounds = fixed_solids(flight), ground_heights(flight, positions, places)
    chunk = max(1, CHUNK_LEGS // len(names))
    for first in range(0, len(times) - 1, chunk):
        rows = slice(first, first + chunk + 1)
        motion = Motion(times[rows], positions[rows], velocities[rows], fleet, leg_places(places[rows]))
        if "drones" in searches:
            _search_drones(searches["drones"], motion)
        _search_walls(searches["walls"], motion, scenario.airspace)
        for some in solids:
            _search_solids(searches["obstacles"], motion, some, grounds)
        for each in placed:
            _search_placement(searches["obstacles"], motion, numbers[each.placement.name], each)
        for index, intruder in enumerate(intruders):
            _search_intruder(searches["intruders"], motion, index, intruder)
    return {kind: found for kind, search in searches.items() if (found := search.result())}
