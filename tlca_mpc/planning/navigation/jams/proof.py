"""Proves that the drones of a jam cannot all reach their goals, however they fly.

It knows of each drone only the box that its centre is in, and lets two drones be in any boxes in which their
zones might fit. Every real flight is a sequence of such arrangements, so if none leads to the goals, no
flight does. Leaving a drone out can only help the others, so a proof for some of them holds for all.
"""

import math
from collections.abc import Mapping

from tlca_mpc.planning.native.arrangements import Mover, Proof
from tlca_mpc.planning.native.grid_search import SearchGrid
from tlca_mpc.planning.native.layouts import SearchStatus
from tlca_mpc.planning.navigation.jams.puzzle import Trip, least_apart
from tlca_mpc.planning.navigation.jams.regions import Regions
from tlca_mpc.planning.navigation.jams.work import Work, searched, work_of
from tlca_mpc.world.scenario import ARRIVAL_M, WAYPOINT_M
from tlca_mpc.world.types import Array

SLACK = 0.999  # share of its radius that a zone is taken to have; the rest is rounding
ROUNDING_M = 0.002  # of a goal in a packet
SIZES = (2.0, 1.0, 0.5, 0.25, 0.125)  # of the boxes in turn, in radii of the largest zone
MOST_REGIONS = 800  # of one drone; no box is halved once there are as many
SEARCH_STEPS = 6  # of one search, at an effort of 1
MOST_PARTNERS = 8  # the nearest drones, each of which is tried alone with the stuck one
LARGEST_GROUP = 6  # of the nearest drones that are tried together


def unsolvable(
    grid: SearchGrid, box: Array, bounds: Array, trips: Mapping[str, Trip], stuck: str, effort: int
) -> Work[tuple[str, ...]]:
    """The drones that share a room with the `stuck` one if they have no solution, and else none.

    It looks only within `box` of the airspace's `bounds`, both (2, 3). Its work grows with the `effort`.
    """
    rest = trips[stuck].rest
    room = Regions(grid, box, SLACK * (least := min(trip.radius for trip in trips.values())), [rest])
    yield from room.refine(2 * least, MOST_REGIONS)
    names = [name for name, trip in trips.items() if room.distances(trip.rest).min(initial=least) < least]
    near = sorted((trips[name] for name in names), key=lambda trip: math.dist(trip.rest, rest))
    near = near[: 1 + MOST_PARTNERS]
    share = SLACK * min(
        least_apart(near, [trip.rest for trip in near]), 1
    )  # Drones may start within margins.
    regions = {
        radius: Regions(grid, box, share * radius, [trip.rest for trip in near])
        for radius in {trip.radius for trip in near}
    }
    groups = [[0, other] for other in range(1, len(near))]
    groups += [list(range(count)) for count in range(3, min(len(near), LARGEST_GROUP) + 1)]
    for size in SIZES:
        for each in regions.values():
            yield from each.refine(size * max(regions), MOST_REGIONS)
        if not all(_is_closed(each.boxes, box, bounds) for each in regions.values()):
            continue
        movers = [_mover(trip, regions[trip.radius], share) for trip in near]
        for group in list(groups):
            yield work_of(members := [movers[index] for index in group])
            status = yield from searched(Proof(members), effort * SEARCH_STEPS)
            if status == SearchStatus.NONE:
                return tuple(names)
            if status != SearchStatus.FOUND:
                groups = [each for each in groups if len(each) < len(group)]
                break
        if not groups or all(len(each.boxes) >= MOST_REGIONS for each in regions.values()):
            break
    return ()


def _is_closed(boxes: Array, box: Array, bounds: Array) -> bool:
    """Whether there are boxes, and none reaches a side of `box` behind which the airspace goes on."""
    return len(boxes) > 0 and not ((boxes == box) & (box != bounds)).any()


def _mover(trip: Trip, regions: Regions, share: float) -> Mover:
    is_goal = regions.distances(trip.goal) <= (WAYPOINT_M if trip.flies_on else ARRIVAL_M) + ROUNDING_M
    start = int(regions.distances(trip.rest).argmin())
    return Mover(
        regions.boxes, regions.pairs, start, is_goal, trip.flies_on, share * trip.radius, trip.downwash
    )
