"""The monitor's margins, from measured states alone."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tlca_mpc.world.limits import Limits
from tlca_mpc.world.nearby import nearest_to_any
from tlca_mpc.world.obstacle_changes import NO_OBSTACLES, ObstacleTable
from tlca_mpc.world.plan import Sighting, State
from tlca_mpc.world.scenario import Scenario
from tlca_mpc.world.shapes import ground_height
from tlca_mpc.world.types import Array
from tlca_mpc.world.voxel_map import box_distances

MAP_REACH_M = 2.0  # a larger margin to the map is reported as about this, which keeps a large map cheap


@dataclass(frozen=True)
class Clearance:
    """The margin between one drone's zone and the nearest thing of one kind."""

    drone: str
    kind: str  # drones, walls, obstacles, set_obstacles or intruders
    other: str
    margin_m: float


def state_at(odometry_history: Sequence[State], time: float) -> State:
    """Interpolate the states at `time`. Outside their span, return the first or the last."""
    later = earlier = odometry_history[-1]
    for earlier in reversed(odometry_history):
        if earlier.time <= time:
            break
        later = earlier
    if later.time <= earlier.time:
        return earlier
    share = (time - earlier.time) / (later.time - earlier.time)
    position = earlier.position + share * (later.position - earlier.position)
    return State(time, position, earlier.velocity + share * (later.velocity - earlier.velocity))


def clearances(
    states: Mapping[str, State],
    limits: Mapping[str, Limits],
    scenario: Scenario,
    intruders: Sequence[Sighting],
    in_column: Collection[str] = (),
    set_in_flight: ObstacleTable = NO_OBSTACLES,
) -> Iterator[Clearance]:
    """For each drone and each kind of thing that exists, the least margin.

    A map's floor does not count for the drones `in_column`, which stand, climb or descend.
    """
    names = list(states)
    if not names:
        return
    points = np.array([states[name].position for name in names])
    radii = np.array([limits[name].radius(float(np.linalg.norm(states[name].velocity))) for name in names])
    downwash = np.array([limits[name].downwash for name in names])
    # Each has a row for every drone, and a column for every one of the others.
    gaps = {"walls": (["the wall"], scenario.airspace.depth(points)[:, None])}
    if len(names) > 1:
        between = _stretched(points[:, None] - points, np.maximum.outer(downwash, downwash)) - radii
        np.fill_diagonal(between, np.inf)
        gaps["drones"] = names, between
    near = nearest_to_any(scenario.obstacles, points)
    solids = {f"obstacle {index}": scenario.obstacles[index].distance(points) for index in near}
    if scenario.map is not None:
        reach = radii.max() + MAP_REACH_M
        distances = box_distances(scenario.map.boxes, points, reach)
        if (low := np.array([name in in_column for name in names])).any():
            boxes = scenario.map.above_floor(ground_height(scenario.airspace))
            distances[low] = box_distances(boxes, points[low], reach)
        solids["the map"] = np.minimum(distances, reach)
    if solids:
        gaps["obstacles"] = list(solids), np.column_stack(list(solids.values()))
    if named := set_in_flight.in_force:
        distances = np.column_stack([each.distance(points) for each in named.values()])
        gaps["set_obstacles"] = [f"obstacle {name}" for name in named], distances
    if intruders:
        ahead = np.subtract.outer([states[name].time for name in names], [x.state.time for x in intruders])
        there = [x.state.position for x in intruders] + ahead[..., None] * [
            x.state.velocity for x in intruders
        ]
        distances = _stretched(points[:, None] - there, downwash[:, None])
        gaps["intruders"] = [x.name for x in intruders], distances - [x.radius for x in intruders]
    for kind, (others, gap) in gaps.items():
        for name, row, radius in zip(names, gap, radii, strict=True):
            yield Clearance(name, kind, others[row.argmin()], float(row.min() - radius))


def _stretched(offsets: Array, downwash: Array) -> Array:
    return np.hypot(np.linalg.norm(offsets[..., :2], axis=-1), offsets[..., 2] / downwash)
