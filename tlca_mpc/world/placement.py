"""Checks that the zones fit at the starts, the goals and the waypoints."""

from collections.abc import Iterator, Sequence
from typing import Protocol

import numpy as np

from tlca_mpc.world.aircraft import Drone, Intruder
from tlca_mpc.world.input_problems import InputProblem, Location
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.nearby import within
from tlca_mpc.world.shapes import Airspace, BoxAirspace, Obstacle
from tlca_mpc.world.types import Array
from tlca_mpc.world.voxel_map import VoxelMap, box_distances

# A drone passes a waypoint within this distance.
WAYPOINT_M = 0.5
# Two points that lie exactly on a limit come up to 0.17 mm closer when rounded to four decimals.
ROUNDING_M = 2e-4


class Layout(Protocol):
    """The parts of a scenario that take up room."""

    @property
    def airspace(self) -> Airspace: ...
    @property
    def obstacles(self) -> Sequence[Obstacle]: ...
    @property
    def map(self) -> VoxelMap | None: ...
    @property
    def intruders(self) -> Sequence[Intruder]: ...
    @property
    def drones(self) -> Sequence[Drone]: ...


def placement_problems(scenario: Layout, limits: Sequence[Limits]) -> Iterator[InputProblem]:
    """Yield a problem for each place where a drone at rest, with these limits, would break a zone."""
    radii = np.array([own.r_min for own in limits])
    downwash = np.array([own.downwash for own in limits])
    for key in ("start", "goal"):
        points = np.array([getattr(drone, key) for drone in scenario.drones])
        places: list[Location] = [("drones", index, key) for index in range(len(points))]
        yield from _against_solids(scenario, places, points, radii)
        for first, second, distance in _overlaps(points, radii, downwash):
            yield InputProblem(
                places[second],
                f"the {key}s of drones {scenario.drones[first].name!r} and {scenario.drones[second].name!r} "
                f"overlap: they are {distance:.5g} m apart{_counting(downwash[[first, second]].max())} "
                f"and their zones need {radii[first] + radii[second]:.5g} m; move them apart or lower r_min",
            )
    yield from _against_intruders(scenario, radii, downwash)
    stops = [(i, k) for i, drone in enumerate(scenario.drones) for k in range(len(drone.waypoints))]
    if stops:
        yield from _against_solids(
            scenario,
            [("drones", i, "waypoints", k) for i, k in stops],
            np.array([scenario.drones[i].waypoints[k] for i, k in stops]),
            radii[[i for i, _ in stops]] - WAYPOINT_M,
        )


def _against_solids(
    scenario: Layout, places: Sequence[Location], points: Array, needed: Array
) -> Iterator[InputProblem]:
    def problem(row: int, cause: str) -> InputProblem:
        _, index, key, *number = places[row]
        what = f"waypoint {int(number[0]) + 1}" if number else f"the {key}"
        point = ", ".join(f"{value:.10g}" for value in points[row])
        return InputProblem(
            places[row], f"{what} of drone {scenario.drones[int(index)].name!r}, [{point}], {cause}"
        )

    def too_near(row: int, distance: float, solid: str) -> str:
        return (
            f"is {distance:.5g} m from {solid} and its zone needs {needed[row]:.5g} m; move it or lower r_min"
        )

    depth = scenario.airspace.depth(points)
    for row in np.flatnonzero(depth < np.maximum(needed, 0) - ROUNDING_M).tolist():
        outside = "is outside the airspace; move it inside or enlarge the airspace"
        cause = outside if depth[row] < 0 else too_near(row, depth[row], "the airspace's wall")
        yield problem(row, _lacking_room(scenario.airspace, points[row], needed[row]) or cause)
    for solid, distance in _distances(scenario, points, max(needed.max(), 0)):
        for row in np.flatnonzero((distance < needed - ROUNDING_M) | (distance == 0)).tolist():
            inside = f"is inside {solid}; move one of them"
            yield problem(row, too_near(row, distance[row], solid) if distance[row] else inside)


def _lacking_room(airspace: Airspace, point: Array, radius: float) -> str:
    """The cause and remedy if a zone is too large for the airspace, or stands on its floor, or empty."""
    if not isinstance(airspace, BoxAirspace) or airspace.depth(point) < 0:
        return ""
    extents = np.subtract(airspace.max, airspace.min)
    if extents.min() / 2 < radius - ROUNDING_M:
        return (
            f"has no room between two walls: the airspace is only {extents.min():.5g} m "
            f"{'high' if extents.argmin() == 2 else 'wide'} and its zone is {2 * radius:.5g} m across; "
            "enlarge the airspace or lower r_min"
        )
    if (height := point[2] - airspace.min[2]) < radius - ROUNDING_M:
        return (
            f"is {height:.5g} m above the floor, which is a wall, and its zone needs {radius:.5g} m; lower "
            f"the airspace's floor to z = {point[2] - radius:.5g}, or raise the point or lower r_min "
            "(a vehicle with an autopilot takes off from the floor to a start in the air)"
        )
    return ""


def _distances(scenario: Layout, points: Array, reach: float) -> Iterator[tuple[str, Array]]:
    """The name of each solid within `reach` m of a point, and its distances, exact up to that reach."""
    for index in sorted({i for point in points for i in within(scenario.obstacles, point[None], reach)}):
        obstacle = scenario.obstacles[index]
        yield f"obstacle {index + 1} (a {obstacle.shape})", obstacle.distance(points)
    if scenario.map is not None:
        yield f"a blocked voxel of {scenario.map.source}", box_distances(scenario.map.boxes, points, reach)


def _against_intruders(scenario: Layout, radii: Array, downwash: Array) -> Iterator[InputProblem]:
    starts = np.array([drone.start for drone in scenario.drones])
    for intruder in scenario.intruders:
        distance = _stretched(starts - intruder.position(0.0), downwash)
        for index in np.flatnonzero(distance < radii + intruder.radius - ROUNDING_M).tolist():
            yield InputProblem(
                ("drones", index, "start"),
                f"drone {scenario.drones[index].name!r} starts {distance[index]:.5g} m from intruder "
                f"{intruder.name!r}{_counting(downwash[index])} and needs "
                f"{radii[index] + intruder.radius:.5g} m; move one of them",
            )


def _overlaps(points: Array, radii: Array, downwash: Array) -> Iterator[tuple[int, int, float]]:
    """Yield the indices and the distance of each pair of overlapping zones.

    Sorting along the longer horizontal axis keeps this cheap for large swarms.
    """
    along = points[:, int(np.ptp(points[:, :2], axis=0).argmax())]
    order = np.argsort(along, kind="stable")
    for shift in range(1, len(points)):
        first, second = order[:-shift], order[shift:]
        if (along[second] - along[first]).min() >= 2 * radii.max():
            return
        distance = _stretched(points[first] - points[second], np.maximum(downwash[first], downwash[second]))
        for row in np.flatnonzero(distance < radii[first] + radii[second] - ROUNDING_M):
            low, high = sorted((int(first[row]), int(second[row])))
            yield low, high, float(distance[row])


def _stretched(offsets: Array, downwash: Array) -> Array:
    return np.sqrt(offsets[:, 0] ** 2 + offsets[:, 1] ** 2 + (offsets[:, 2] / downwash) ** 2)


def _counting(downwash: float) -> str:
    return f" (heights divided by the downwash, {downwash:g})" if downwash > 1 else ""
