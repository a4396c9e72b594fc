"""A scenario's fixed solids as the audit sees them: its obstacles, and the boxes of its map."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tlca_mpc.report.box_tree import BoxTree
from tlca_mpc.report.motion import Indices, box_clearance, obstacle_bounds, obstacle_clearance
from tlca_mpc.world.flight import Flight, Place
from tlca_mpc.world.shapes import Obstacle
from tlca_mpc.world.types import Array
from tlca_mpc.world.voxel_map import FLOOR_M


@dataclass(frozen=True, eq=False)
class Solids:
    """Convex solids in a tree."""

    tree: BoxTree
    clearance: Callable[[Indices, Array], Array]  # from each of n solids to its own point, shape (n, 3)
    labels: Indices  # (solids,), the place of each one's name in `solid_names`
    floors: Array  # (solids,), in m: a drone's column may cross a solid if the ground is at least that high


def solid_names(flight: Flight) -> list[str]:
    """The names of the obstacles, and then one for the whole map."""
    names = [f"obstacles[{index}]" for index in range(len(flight.scenario.obstacles))]
    return names + ["the map"] * (flight.scenario.map is not None)


def fixed_solids(flight: Flight) -> list[Solids]:
    """The obstacles and the map's boxes, as far as there are any."""
    obstacles, voxels = flight.scenario.obstacles, flight.scenario.map
    found = [_of_obstacles(obstacles)] if obstacles else []
    if voxels is not None and len(boxes := voxels.boxes):
        labels, floors = np.full(len(boxes), len(obstacles)), boxes[:, 1, 2] - FLOOR_M
        found.append(Solids(BoxTree(boxes), lambda rows, at: box_clearance(boxes[rows], at), labels, floors))
    return found


def _of_obstacles(obstacles: tuple[Obstacle, ...]) -> Solids:
    def clearance(rows: Indices, points: Array) -> Array:
        distances, order = np.empty(len(rows)), np.argsort(rows)
        for same in np.split(order, np.flatnonzero(np.diff(rows[order])) + 1) if len(rows) else ():
            distances[same] = obstacle_clearance(obstacles[rows[same[0]]], points[same])
        return distances

    tree = BoxTree(np.array([obstacle_bounds(obstacle) for obstacle in obstacles], float))
    return Solids(tree, clearance, np.arange(len(obstacles)), np.full(len(obstacles), np.inf))


def ground_heights(flight: Flight, positions: Array, places: NDArray[np.int8]) -> Array:
    """For each drone the lowest height at which it stood, or else that of the airspace's floor."""
    stood = np.where(places == Place.GROUND, positions[..., 2], np.inf).min(axis=0)
    return np.where(np.isfinite(stood), stood, flight.scenario.airspace.bounds()[0, 2])
