"""A map as plain data: occupied voxels, merged into boxes."""

import base64
import zlib
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from tlca_mpc.world.input_problems import FileModel
from tlca_mpc.world.types import Array, Length, Point

# Boxes in whole voxels, shape (n, 2, 3): the first voxel of each, and the one past its last.
Cells = NDArray[np.int64]

MAX_BOXES = 200_000  # bounds the planners' memory, and keeps a saved scenario below the limit of a text file
# What a map holds up to this height above the ground is the floor that drones stand on, rounding included.
FLOOR_M = 0.2 + 1e-9
_STORED = np.dtype("<i4")


class VoxelMap(FileModel):
    """The voxels that were read from a map file. A saved scenario holds these, so it needs no other file."""

    source: str = Field(description="the name of the file that they were read from")
    covers: tuple[Point, Point] = Field(description="the corners of the part of the map that was kept")
    corner: Point = Field(description="the lowest corner of voxel (0, 0, 0)")
    voxel: tuple[Length, Length, Length] = Field(description="a voxel's edges")
    packed: str = Field(repr=False, description="the boxes, as `pack` compresses them")

    @model_validator(mode="after")
    def _is_whole(self) -> "VoxelMap":
        _unpack(self.packed, self.corner, self.voxel)
        return self

    @property
    def boxes(self) -> Array:
        """The lowest and highest corner of each box in m, shape (n, 2, 3). It is shared, and read-only."""
        return _unpack(self.packed, self.corner, self.voxel)

    def distance(self, points: Array) -> Array:
        """The distance from each of a few `points`, shape (n, 3), to the nearest box; 0 inside."""
        return box_distances(self.boxes, points)

    def floor_top(self, ground: float) -> float:
        """The height in m to which the floor rises above the `ground`, or that of the ground."""
        tops = self.boxes[:, 1, 2]
        return float(tops[tops <= ground + FLOOR_M].max(initial=ground))

    def above_floor(self, ground: float) -> Array:
        """The boxes that are more than the floor at the height `ground`, and so can block a column."""
        return self.boxes[self.boxes[:, 1, 2] > ground + FLOOR_M]


def pack(cells: Cells) -> str:
    """Boxes as text: six rows of 32-bit integers (first voxel, then size), deflated, in base 64."""
    rows = np.hstack([cells[:, 0], cells[:, 1] - cells[:, 0]]).T
    return base64.b64encode(zlib.compress(rows.astype(_STORED).tobytes())).decode()


@lru_cache(maxsize=4)
def _unpack(packed: str, corner: Point, voxel: Point) -> Array:
    inflater = zlib.decompressobj()
    try:
        data = inflater.decompress(base64.b64decode(packed), 6 * _STORED.itemsize * MAX_BOXES + 1)
        first, size = np.frombuffer(data, _STORED).astype(float).reshape(2, 3, -1).transpose(0, 2, 1)
        is_whole = inflater.eof and (size > 0).all()
    except (ValueError, zlib.error):
        is_whole = False
    if not is_whole:
        raise ValueError(
            "the packed voxels are cut off or damaged; restore them, or write `map: {file: PATH}`"
        )
    boxes = np.ascontiguousarray(np.stack([first, first + size], axis=1) * voxel + corner)
    boxes.flags.writeable = False
    return boxes


def box_distances(boxes: Array, points: Array, reach: float = np.inf) -> Array:
    """The distance from each of `points`, shape (n, 3), to the nearest box; 0 inside.

    It is exact up to `reach`, and above `reach` otherwise. A short reach makes many points cheap.
    """
    if not len(points):
        return np.zeros(0)
    near = (boxes[:, 0] <= points.max(axis=0) + reach) & (boxes[:, 1] >= points.min(axis=0) - reach)
    boxes = boxes[near.all(axis=1)]
    if len(points) > 1 and len(points) * len(boxes) > 10_000:
        distances, order = np.empty(len(points)), np.argsort(points[:, np.ptp(points, axis=0).argmax()])
        for half in np.array_split(order, 2):
            distances[half] = box_distances(boxes, points[half], reach)
        return distances
    gaps = np.maximum(np.maximum(boxes[:, 0] - points[:, None], points[:, None] - boxes[:, 1]), 0)
    return np.sqrt(np.einsum("pbi,pbi->pb", gaps, gaps).min(axis=1, initial=np.inf))
