"""The one indexed map of convex solids, for the safety filter, navigation and the coordinator."""

import ctypes
import math
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tlca_mpc.planning.native.kernel import library
from tlca_mpc.planning.native.layouts import EXTENT, LAYER, LEAF_SOLIDS, MAP, SOLID, VEC
from tlca_mpc.planning.native.solids import pack_boxes, pack_solids
from tlca_mpc.world.mission import Mission
from tlca_mpc.world.shapes import Obstacle
from tlca_mpc.world.types import Array, Point
from tlca_mpc.world.voxel_map import VoxelMap

NO_BOXES: Array = np.empty((0, 2, 3))
USUAL_NEAR = 256  # solids that `near` makes room for at first


class Layer:
    """Solids that never change, in a tree of bounding boxes (`c/obstacle_map.h`)."""

    def __init__(self, rows: Array) -> None:
        """`rows` is (n, 8), as `pack_solids` gives it, with n at least 1. The layer keeps and reorders it."""
        self.solids = SOLID.checked(rows)
        fields = SOLID.split(self.solids.T)
        if not np.isfinite(self.solids).all() or (fields["low"] > fields["high"]).any():
            raise ValueError("A solid needs finite corners, the low one first.")
        leaves = 1 << (math.ceil(len(rows) / LEAF_SOLIDS) - 1).bit_length()
        self._nodes = np.empty((2 * leaves - 1, EXTENT.width))
        self.fields = LAYER.structure(
            solids=self.solids.ctypes.data, nodes=self._nodes.ctypes.data, count=len(rows)
        )
        if not library().index_layer(ctypes.byref(self.fields), len(self._nodes)):
            raise ValueError(f"A layer cannot hold {len(rows)} solids.")


class Solids:
    """Some layers of a map, which C reads at `address`. `version` rises whenever they change."""

    def __init__(self, layers: Sequence[Layer] = ()) -> None:
        self.layers: tuple[Layer, ...] = ()
        self.version = 0
        self._fields = MAP.structure()
        self.address = ctypes.addressof(self._fields)
        self.replace(layers)

    def __len__(self) -> int:
        return sum(len(layer.solids) for layer in self.layers)

    @property
    def visits(self) -> int:
        """How many nodes and solids all queries have looked at, which measures their work."""
        return int(self._fields.visits)

    def replace(self, layers: Sequence[Layer]) -> None:
        """Hold these layers from now on."""
        if tuple(layers) != self.layers:
            self._table = (LAYER.structure * len(layers))(*(layer.fields for layer in layers))
            self._fields.layers, self._fields.layer_count = ctypes.addressof(self._table), len(layers)
            self.layers, self.version = tuple(layers), self.version + 1

    def distance(self, point: Point) -> float:
        """The distance in m from a point to the nearest solid: 0 inside one, infinite if there is none."""
        return float(self.distances([point])[0])

    def distances(self, points: ArrayLike) -> Array:
        """As `distance`, from points (n, 3) to an array (n,)."""
        rows = VEC.checked(np.asarray(points))
        distances = np.empty(len(rows))
        library().map_distances(self.address, rows.ctypes.data, len(rows), distances.ctypes.data)
        return np.maximum(distances, 0)

    def near(self, low: ArrayLike, high: ArrayLike) -> Array:
        """The solids that touch the box between two corners, as rows (n, 8) of `layouts.SOLID`."""
        box = EXTENT.rows(1, low=low, high=high)
        count, rows = USUAL_NEAR, np.empty((0, SOLID.width))
        while count > len(rows):
            rows = np.empty((count, SOLID.width))
            count = library().solids_in(self.address, box.ctypes.data, rows.ctypes.data, len(rows))
        return rows[:count]


class _Entry(NamedTuple):
    rows: Array  # in the order given
    layer: Layer
    binds: bool
    steers: bool


class ObstacleMap:
    """A fixed part, which all maps of a process that are made from the same data share, and parts by key.

    The safety filter obeys `binding`, and navigation steers round `steering`. Both include `fixed`.
    Boxes are arrays (n, 2, 3) of low and high corners, in m.
    """

    def __init__(self, obstacles: Sequence[Obstacle] = (), boxes: Array = NO_BOXES) -> None:
        layers = _fixed_layers(tuple(obstacles), boxes)
        self.fixed, self.binding, self.steering = Solids(layers), Solids(layers), Solids(layers)
        self._entries: dict[Hashable, _Entry] = {}

    @classmethod
    def of(cls, mission: Mission) -> "ObstacleMap":
        """The map that a drone knows before it flies."""
        return cls(mission.obstacles, boxes_of(mission.map))

    def put(
        self,
        key: Hashable,
        obstacles: Sequence[Obstacle] = (),
        boxes: Array = NO_BOXES,
        *,
        binds: bool = True,
        steers: bool = True,
    ) -> None:
        """Replace all that is under `key`. Every query visits every key, so use a few dozen at most."""
        rows, old = _rows(obstacles, boxes), self._entries.get(key)
        if not len(rows):
            self.remove(key)
            return
        layer = old.layer if old and np.array_equal(old.rows, rows) else Layer(rows.copy())
        self._entries[key] = _Entry(rows, layer, binds, steers)
        self._update()

    def remove(self, key: Hashable) -> None:
        """Remove all that is under `key`, if there is anything."""
        if self._entries.pop(key, None):
            self._update()

    def _update(self) -> None:
        entries = self._entries.values()
        self.binding.replace([*self.fixed.layers, *(each.layer for each in entries if each.binds)])
        self.steering.replace([*self.fixed.layers, *(each.layer for each in entries if each.steers)])


def boxes_of(voxels: VoxelMap | None) -> Array:
    """The boxes of a scenario's map, if it has one."""
    return NO_BOXES if voxels is None else voxels.boxes


def _rows(obstacles: Sequence[Obstacle], boxes: Array) -> Array:
    return np.vstack([pack_solids(obstacles), pack_boxes(boxes)])


# The last fixed part, and the very objects that it was made from. Comparing them by value would be slow.
_shared: list[tuple[tuple[Obstacle, ...], Array, Layer]] = []


def _fixed_layers(obstacles: tuple[Obstacle, ...], boxes: Array) -> list[Layer]:
    if not obstacles and not len(boxes):
        return []
    for known_obstacles, known_boxes, layer in _shared:
        if known_obstacles is obstacles and (known_boxes is boxes or len(known_boxes) == len(boxes) == 0):
            return [layer]
    layer = Layer(_rows(obstacles, boxes))
    _shared[:] = [(obstacles, boxes, layer)]
    return [layer]
