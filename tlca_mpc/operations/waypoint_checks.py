"""Whether each drone's zone fits near enough to its waypoints, among all walls and obstacles at once."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import product

import numpy as np

from tlca_mpc.errors import InputError
from tlca_mpc.operations.flown_drones import FlownDrone, solids_of
from tlca_mpc.planning.navigation.path_follower import PASSED_M
from tlca_mpc.text import format_names, format_point
from tlca_mpc.world.options import Options
from tlca_mpc.world.placement import ROUNDING_M, WAYPOINT_M
from tlca_mpc.world.scenario import Scenario
from tlca_mpc.world.types import Array, Point

TOO_FAR_M = 0.95 * WAYPOINT_M  # from its waypoint, a drone that also keeps a gap to walls may never pass
MAX_CUBES = 500  # that a search splits at once, which bounds its time
_OCTANTS = np.array(list(product((-1, 1), repeat=3)))


def check_waypoints(scenario: Scenario, fleet: Sequence[FlownDrone]) -> None:
    """Raise InputError if a drone is proven to break its zone wherever it would pass a waypoint."""
    for drone, name, is_proven in _out_of_reach(scenario, fleet, WAYPOINT_M, with_margin=False):
        if is_proven:
            raise InputError(
                f"Drone {drone.name!r} could never pass {name}: walls and obstacles leave its zone of radius "
                f"{drone.zone.r_min - drone.margin:.4g} m no room within {WAYPOINT_M:g} m of it. "
                "Move it away from them, or lower r_min."
            )


def waypoint_warnings(scenario: Scenario, fleet: Sequence[FlownDrone], options: Options) -> list[str]:
    """A sentence if a zone, with its margin, fits only so far from a waypoint that the drone may stick."""
    reach = TOO_FAR_M if options.method == "safe" else PASSED_M
    if not (found := list(_out_of_reach(scenario, fleet, reach, with_margin=True))):
        return []
    first, name, _ = found[0]
    others = list(dict.fromkeys(drone.name for drone, *_ in found if drone is not first))
    has_margin = first.margin >= 0.005
    return [
        f"drone {first.name!r} may never pass {name}: walls and obstacles leave its zone of radius "
        f"{first.zone.r_min:.2f} m{f', which includes a margin of {first.margin:.2f} m,' * has_margin} "
        f"no room within {reach:g} m of it. Move it away from them, or lower r_min"
        + (". A vehicle that tracks better has a smaller margin: name its airframe" * has_margin)
        + (f". Waypoints of {format_names(others)} lack room too" if others else "")
    ]


def _out_of_reach(
    scenario: Scenario, fleet: Sequence[FlownDrone], reach: float, with_margin: bool
) -> Iterator[tuple[FlownDrone, str, bool]]:
    """Each waypoint without room within `reach` m: its drone, its name, and whether that is proven."""
    if all(len(drone.stops) == 1 for drone in fleet):
        return
    solids = solids_of(scenario)

    def distances(points: Array) -> Array:
        return np.minimum(scenario.airspace.depth(points), solids.distances(points))

    @cache
    def has_room(point: Point, radius: float) -> bool | None:
        return _has_room(distances, np.array(point), reach, radius - ROUNDING_M)

    for drone in fleet:
        radius = drone.zone.r_min - (0 if with_margin else drone.margin)
        for number, point in enumerate(drone.stops[:-1], 1):
            if not (answer := has_room(point, radius)):
                yield drone, f"waypoint {number}, {format_point(point)}", answer is not None


def _has_room(distances: Callable[[Array], Array], point: Array, reach: float, radius: float) -> bool | None:
    """Whether a place within `reach` of the point is `radius` from everything; None if it stays open.

    It splits cubes, and drops each that cannot hold such a place, as no distance grows faster than one moves.
    """
    centres, half, is_complete = np.zeros((1, 3)), reach, True
    while len(centres) and half > ROUNDING_M / 8:
        away, diagonal = np.linalg.norm(centres, axis=1), 3**0.5 * half
        # A centre that is moved into the ball comes no further from any place in the ball.
        spare = distances(point + centres * (reach / np.maximum(away, reach))[:, None]) - radius
        if spare.max() >= 0:
            return True
        kept = np.flatnonzero((spare >= -diagonal) & (away <= reach + diagonal))
        is_complete &= len(kept) <= MAX_CUBES
        kept, half = kept[np.argsort(-spare[kept], kind="stable")[:MAX_CUBES]], half / 2
        centres = (centres[kept, None] + half * _OCTANTS).reshape(-1, 3)
    return False if is_complete and not len(centres) else None
