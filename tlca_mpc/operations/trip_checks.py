"""Whether each drone, if it were alone, has the room and the time for its trip."""

import math
from collections.abc import Sequence
from itertools import pairwise, product

import numpy as np

from tlca_mpc.errors import InputError
from tlca_mpc.operations.flown_drones import FlownDrone, solids_of
from tlca_mpc.planning.native.grid_search import SearchGrid
from tlca_mpc.planning.vec3 import along, point_of, toward
from tlca_mpc.text import format_names, format_point
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.options import Options
from tlca_mpc.world.placement import ROUNDING_M
from tlca_mpc.world.scenario import ARRIVAL_M, ARRIVAL_M_S, Scenario
from tlca_mpc.world.types import Point

CRAWL = 0.2  # share of its top speed, below which a drone crawls
# The local MPC keeps this much from a wall, or this many radii if that is less (`comfort_margin` in C).
SOLVER_GAP_M = 0.03
SOLVER_GAP_RADII = 0.02
SAMPLE_RADII = 0.125  # between two looks at a narrow stretch of a route, so that no thin wall is missed
SPARE_TIME = 1.5  # the advised max_time over a lone drone's time, for detours and traffic
_DIRECTIONS = [toward((0, 0, 0), (x, y, z))[0] for x, y, z in product((0, 1, -1), repeat=3) if x or y or z]
_NUDGES = (1.01, 2.0, 4.0)  # times the missing clearance; a corner takes more than a flat wall


def check_layer(scenario: Scenario, fleet: Sequence[FlownDrone], options: Options) -> None:
    """Raise InputError if a drone must move, and at any speed its zone would outgrow the airspace."""
    for drone in fleet:
        must_move = max(math.dist(drone.start, stop) for stop in drone.stops) > ARRIVAL_M + drone.margin
        if must_move and drone.zone.growth and _slack(scenario, drone.zone) < ROUNDING_M:
            raise InputError(f"Drone {drone.name!r} could never move: {_thin(scenario, drone, options)}.")


def trip_warnings(
    scenario: Scenario, fleet: Sequence[FlownDrone], options: Options, is_timed: bool = True
) -> list[str]:
    """A sentence each for a layer and for an opening that allow only a crawl, and one for a lack of time."""
    crawling = [x for x in fleet if x.zone.growth and _slack(scenario, x.zone) < _clearance(x, CRAWL)]
    found = [f"{_who(crawling)} can only crawl: {_thin(scenario, crawling[0], options)}"] if crawling else []
    routes, narrows = [], []
    solids = solids_of(scenario) if options.method == "safe" else None  # the paper's method has no routes
    grids = {zone: SearchGrid(scenario.airspace, solids, zone) for zone in {x.zone for x in fleet} if solids}
    for drone in fleet:
        grid = grids.get(drone.zone)
        routes.append(route := _route(drone, grid))
        if grid and route and drone.zone.growth and not crawling and (place := _narrow(drone, route, grid)):
            narrows.append((drone, place))
    if narrows:
        first, place = narrows[0]
        found.append(
            f"{_who([drone for drone, _ in narrows])} will crawl or stick in an opening, the first near "
            f"{format_point(place)}: {_growing(first)}. Widen the opening to "
            f"over {2 * (first.zone.r_min + _clearance(first, CRAWL)):.2f} m{_or_shrink(options)}"
        )
    return found + (_time_warnings(scenario, fleet, routes, options) if is_timed else [])


def _time_warnings(
    scenario: Scenario, fleet: Sequence[FlownDrone], routes: Sequence[Sequence[Point]], options: Options
) -> list[str]:
    late = []
    for drone, route in zip(fleet, routes, strict=True):
        length, slack = sum(math.dist(*leg) for leg in pairwise(route)), _slack(scenario, drone.zone)
        speed = drone.v_max
        if drone.zone.growth and slack > 0:
            speed = min(speed, math.sqrt(slack / drone.zone.growth))
        if (time := _least_time(length, speed, drone.u_max)) > options.max_time:
            late.append((time, length, speed, drone))
    if not late:
        return []
    late.sort(key=lambda each: -each[0])
    time, length, speed, last = late[0]
    return [
        f"{_who([each[3] for each in late])} cannot arrive within the max_time of {options.max_time:g} s: "
        f"{last.name} needs {time:.1f} s for {length:.1f} m at up to {speed:.3g} m/s. "
        f"Raise it, as with --max-time {10 * math.ceil(SPARE_TIME * time / 10)}"
    ]


def _least_time(length: float, speed: float, acceleration: float) -> float:
    """The time in s from rest until a drone counts as arrived, `length` m further on."""
    way = max(length - ARRIVAL_M, 0)
    top = min(speed, math.sqrt(way * acceleration))
    return way / top + max(top - ARRIVAL_M_S, 0) / acceleration if way else 0.0


def _route(drone: FlownDrone, grid: SearchGrid | None) -> list[Point]:
    """The corners of the drone's route. There are none if it has no route, which its flight says at once."""
    route = [drone.start]
    for start, end in pairwise((drone.start, *drone.stops)):
        if grid is None or grid.in_sight(start, end):
            route.append(end)
        elif path := grid.route(start, end):
            route += map(point_of, path.points[1:])
        else:
            return []
    return route


def _narrow(drone: FlownDrone, route: Sequence[Point], grid: SearchGrid) -> Point | None:
    """The first place on the route that allows only a crawl, wherever nearby the drone may fly."""
    needed = _clearance(drone, CRAWL)
    for start, end in pairwise(route):
        (direction, length), flown = toward(start, end), 0.0
        while flown < length:
            spare = grid.clearance(place := along(start, direction, flown)) - needed
            nearby = (along(place, way, -spare * times) for times in _NUDGES for way in _DIRECTIONS)
            if spare < -ROUNDING_M and all(grid.clearance(other) < needed for other in nearby):
                return place
            flown += max(spare, SAMPLE_RADII * drone.zone.r_min)
    return None


def _clearance(drone: FlownDrone, share: float) -> float:
    """The room in m round its zone at rest that a drone needs to fly at that share of its top speed."""
    gap = min(SOLVER_GAP_M, SOLVER_GAP_RADII * drone.zone.r_min)
    return drone.zone.growth * (share * drone.v_max) ** 2 + gap


def _slack(scenario: Scenario, zone: Limits) -> float:
    """The most room in m that the airspace leaves round a zone at rest."""
    return float(np.ptp(scenario.airspace.bounds(), axis=0).min()) / 2 - zone.r_min


def _thin(scenario: Scenario, drone: FlownDrone, options: Options) -> str:
    extents = np.ptp(scenario.airspace.bounds(), axis=0)
    side = "high" if extents[2] == extents.min() else "wide"
    roomy = 2 * (drone.zone.r_min + _clearance(drone, 1.0))
    return (
        f"the airspace is {extents.min():.4g} m {side}, and {_growing(drone)}. For full speed make the "
        f"airspace {roomy:.2f} m {side}{_or_shrink(options)}"
    )


def _growing(drone: FlownDrone) -> str:
    margin = f", with a margin of {drone.margin:.2f} m all round," if drone.margin >= 0.005 else ""
    return f"its zone{margin} is {2 * drone.zone.r_min:.4g} m across at rest and grows with speed"


def _or_shrink(options: Options) -> str:
    """The remedies in the drone's limits. With `braking` a zone grows whatever its alpha."""
    return ", or lower r_min" + (
        ", or set alpha to 0, which stops that growth" if not options.braking else ""
    )


def _who(drones: Sequence[FlownDrone]) -> str:
    return f"drone{'s' * (len(drones) > 1)} {format_names([drone.name for drone in drones])}"
