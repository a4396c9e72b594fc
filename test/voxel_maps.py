"""Maps made of given boxes, which need no file and no library."""

from dataclasses import replace

import numpy as np

from tlca_mpc.world.voxel_map import VoxelMap, box_distances, pack


def map_of(boxes, bounds=((-50, -50, -50), (50, 50, 50)), edge=0.1):
    """The map that has exactly these boxes, whose corners are multiples of `edge`."""
    packed = pack(np.round(np.reshape(boxes, (-1, 2, 3)) / edge).astype(int))
    return VoxelMap(source="lab.bt", covers=bounds, corner=(0, 0, 0), voxel=(edge,) * 3, packed=packed)


def in_map(flight, boxes):
    return replace(flight, scenario=flight.scenario.model_copy(update={"map": map_of(boxes)}))


def holds(boxes, points):
    return box_distances(boxes, np.reshape(points, (-1, 3)).astype(float), 1e-3) <= 1e-9
