"""Solves a jam of a few drones that stations cannot, by letting each zone go wherever it fits.

Its places lie closer than zones allow, and hug the walls. So two zones can pass in opposite corners of a
lane, and small ones can share the room of a large one.
"""

from collections.abc import Sequence

import numpy as np
from numpy.random import default_rng

from tlca_mpc.planning.native.arrangements import Mover, Squeeze, pushed_clear
from tlca_mpc.planning.native.grid_search import SearchGrid
from tlca_mpc.planning.native.lacam import passage_widths
from tlca_mpc.planning.native.layouts import SearchStatus
from tlca_mpc.planning.navigation.jams.puzzle import Trip, least_apart
from tlca_mpc.planning.navigation.jams.regions import Regions
from tlca_mpc.planning.navigation.jams.stations import SIGHT
from tlca_mpc.planning.navigation.jams.turns import Move
from tlca_mpc.planning.navigation.jams.work import CALLS_WORK, Work, searched, work_of
from tlca_mpc.planning.vec3 import point_of
from tlca_mpc.world.types import Array

MOST_SQUEEZED = 12  # drones that move, and as many that are parked
# The factor on the distance between two zones, and the steps of a search with it at an effort of 1. Drones
# pass faster with room to spare, but often find more of it than the places show.
WIDENINGS = ((1.12, 4), (1.025, 6), (1.0, 15))
SHORTENING_STEPS = 20  # more, for a solution that is not yet short
LEAST_WIDENING = 0.9  # for goals that lie within each other's margins, where a drone arrives a little aside
ROUNDING = 0.999  # of the distance between two goals
REGIONS = 60  # about so many boxes cover a drone's room at an effort of 1; their corners become its places
FINEST_RADII = 1.0  # the size of a box that is not halved again
SPACING = 0.45  # of that size, between two places at least
NEIGHBOURS = 14  # the nearest places, to which each is joined if they are in sight
CORNER_WORK, PLACE_WORK = 30, 1500  # for each corner of a box, and for joining each place
_CORNERS = np.array(list(np.ndindex(2, 2, 2)))


def squeezed(
    grid: SearchGrid,
    box: Array,
    trips: Sequence[Trip],
    parked: Sequence[Trip],
    effort: int,
    seed: int,
) -> Work[list[Move] | None]:
    """Moves within `box` (2, 3) that end the trips, while the `parked` drones stay. None if it finds none.

    With more `effort` it has more places, and searches for longer.
    """
    movers, random = [], default_rng(seed)
    for trip in trips:
        places = yield from _places(grid, box, trip, effort * REGIONS, random)
        movers.append((yield from _joined(grid, places, trip)))
    for trip in parked:
        place, no_edges = np.array([trip.rest]), np.empty((0, 2), int)
        movers.append(Mover(place, no_edges, 0, np.ones(1, bool), False, trip.radius, trip.downwash))
    staying = [trip for trip in (*trips, *parked) if not trip.flies_on]
    at_goals = max(ROUNDING * least_apart(staying, [trip.goal for trip in staying]), LEAST_WIDENING)
    for widening, steps in WIDENINGS:
        yield work_of(movers)
        search = Squeeze([x._replace(radius=min(widening, at_goals) * x.radius) for x in movers], seed)
        if (yield from searched(search, effort * steps)) == SearchStatus.GOING and search.solution():
            yield from searched(search, SHORTENING_STEPS)
        if (moves := search.solution()) is not None:
            return [Move(drone, point_of(movers[drone].places[to])) for drone, to in moves]
    return None


def _places(grid: SearchGrid, box: Array, trip: Trip, most: int, random: np.random.Generator) -> Work[Array]:
    """Places (n, 3) for a drone: its start, its goal, and then those in corners before the others."""
    regions = Regions(grid, box, trip.radius, [trip.rest])
    yield from regions.refine(FINEST_RADII * trip.radius, most)
    corners = regions.boxes[:, _CORNERS, range(3)].reshape(-1, 3)
    points, holds = pushed_clear(grid, corners, trip.radius)
    yield CALLS_WORK + CORNER_WORK * len(corners)
    points = points[np.lexsort((random.random(len(points)), -holds))]
    places, spacing = [trip.rest, trip.goal], SPACING * max(regions.size, FINEST_RADII * trip.radius / 2)
    while len(points):
        places.append(points[0])
        points = points[((points - points[0]) ** 2).sum(axis=1) > spacing**2]
        yield PLACE_WORK // 4 + len(points)
    return np.array(places)


def _joined(grid: SearchGrid, places: Array, trip: Trip) -> Work[Mover]:
    offsets, count = places - places[0], min(NEIGHBOURS + 1, len(places))
    squares = (offsets**2).sum(axis=1) - 2 * offsets @ offsets.T
    is_near = np.zeros(squares.shape, bool)
    np.put_along_axis(is_near, squares.argpartition(count - 1)[:, :count], True, axis=1)
    pairs, least = np.argwhere(np.triu(is_near | is_near.T, 1)), SIGHT * trip.radius
    pairs = pairs[passage_widths(grid, places[pairs[:, 0]], places[pairs[:, 1]], least, least) >= least]
    yield PLACE_WORK * len(places)
    return Mover(places, pairs, 0, np.arange(len(places)) == 1, trip.flies_on, trip.radius, trip.downwash)
