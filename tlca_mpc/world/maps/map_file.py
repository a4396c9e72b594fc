"""The key `map` of a scenario, and the reading of the file that it names."""

import os
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import Field

from tlca_mpc.errors import InputError, SetupError
from tlca_mpc.world.input_problems import FileModel
from tlca_mpc.world.maps.grid import COARSER, Grid, MapError, merge
from tlca_mpc.world.types import Array, Length, Point
from tlca_mpc.world.voxel_map import MAX_BOXES, Cells, VoxelMap, pack

RESOLUTION_M = 0.1  # of clouds and meshes, unless the scenario gives one
MAX_BYTES = 1_000_000_000  # bounds the memory
# A map is taken to be in a smaller unit than metres if it is this many times as wide as the airspace and
# wider than a large hall, or if it is higher than any building.
WIDER_TIMES, HALL_M, TALLEST_M = 20, 200.0, 1000.0


class MapFile(FileModel):
    """A map in a file: an OctoMap, a point cloud, a mesh or a Nav2 occupancy map."""

    file: str = Field(
        min_length=1, description=".bt, .pcd, .ply, .stl, .obj or .yaml; absolute or relative to the scenario"
    )
    resolution: Length | None = Field(
        default=None, description="a voxel's edge; 0.1, or the own one of an OctoMap or a Nav2 map"
    )
    scale: Length | None = Field(
        default=None, description="metres in a unit of the file: 0.001 for millimetres"
    )
    offset: Point = Field(default=(0, 0, 0), description="where the file's origin lies in the scenario")
    up: Literal["z", "y"] = Field(default="z", description="the axis that points up in a cloud or a mesh")
    fill: bool = Field(default=True, description="whether the closed parts of a mesh are solid")
    unknown: Literal["occupied", "free"] = Field(
        default="occupied", description="what a Nav2 map's unknown cells, and all beyond its image, count as"
    )

    def read(self, folder: Path, bounds: Array, places: Array) -> VoxelMap:
        """The voxels within `bounds`, shape (2, 3). Raises MapError or InputError if the file is no good.

        `places`, shape (n, 3), are the starts and goals. A closed mesh round all of them is a room.
        """
        path = folder / os.path.expanduser(self.file)  # noqa: PTH111 (Path's raises for an unknown user)
        try:
            read = self._reader(path)
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", RuntimeWarning)  # NumPy's, about the NaN in a file
                grid, cells = read(self, path, bounds, places)
            cells = merge(cells)
            if len(cells) > MAX_BOXES:
                raise MapError(f"makes {len(cells):,} boxes, and the limit is {MAX_BOXES:,}; {COARSER}")
        except MapError as error:
            raise MapError(f"{path} {error}") from None
        except ImportError as error:
            raise SetupError(
                f"Reading {path} needs the extra `maps` ({error}). Run: pip install 'tlca_mpc[maps]'"
            ) from None
        except OSError as error:
            raise MapError(f"cannot read {path}: {error.strerror}; check the path") from None
        except InputError:
            raise
        except Exception as error:  # the libraries raise errors of every kind for a damaged file
            cause = " ".join(str(error).split())[:200] or type(error).__name__
            raise MapError(f"{path} is cut off or damaged ({cause}); copy or save it again") from error
        return VoxelMap(
            source=path.name,
            covers=bounds.tolist(),
            corner=grid.corner.tolist(),
            voxel=grid.voxel.tolist(),
            packed=pack(cells),
        )

    def _reader(self, path: Path) -> "Callable[[MapFile, Path, Array, Array], tuple[Grid, Cells]]":
        size = path.stat().st_size
        if not path.is_file() or not is_map_file(path):
            raise MapError(
                "is no kind of map that can be read; name an OctoMap (.bt), a cloud (.pcd, .ply), a mesh "
                "(.stl, .obj, .ply) or the .yaml file of a Nav2 map"
            )
        read, keys = _READERS[path.suffix.lower()]
        for key in sorted({"up", "fill", "unknown"}.difference(keys) & self.model_fields_set):
            raise MapError(f"is of a kind on which the key {key!r} has no effect; leave that out")
        if not size:
            raise MapError("is empty: it has 0 bytes; copy or save it again")
        if size > MAX_BYTES:
            raise MapError(f"is larger than the limit of {MAX_BYTES // 10**6:,} MB; crop it or thin it out")
        return read

    def moved(self, points: Array) -> Array:
        """The file's points, shape (..., 3), in the scenario's frame."""
        if self.up == "y":
            points = points[..., [0, 2, 1]] * (1, -1, 1)
        return points * (self.scale or 1.0) + self.offset

    def placed(self, points: Array, bounds: Array) -> Array:
        """As `moved`, for all of a file's points. Raises MapError for a wrong unit."""
        points = self.moved(points)
        flat = points.reshape(-1, 3)
        # Stray returns from far away must not count.
        size = np.ptp(np.quantile(flat[:: len(flat) // 100_000 + 1], [0.01, 0.99], axis=0), axis=0)
        room = np.ptp(bounds, axis=0)
        is_huge = size.max() > max(WIDER_TIMES * room.max(), HALL_M) or size[2] > max(TALLEST_M, 2 * room[2])
        if self.scale is None and is_huge:
            raise MapError(
                f"measures {_size(size)} and the airspace {_size(room)} m, so it seems to be in millimetres; "
                "add `scale: 0.001` (0.01 for centimetres), or `scale: 1` if it is in metres"
            )
        return points


def is_map_file(path: Path) -> bool:
    """Whether the path ends as that of a map does."""
    return path.suffix.lower() in _READERS


def _size(size: Array) -> str:
    return " x ".join(f"{edge:.6g}" for edge in size.round(2))


def _check_overlap(cells: Cells, points: Array, bounds: Array) -> None:
    """A map with nothing in the airspace is misplaced, unless it lies all round it."""
    low, high = points.reshape(-1, 3).min(axis=0), points.reshape(-1, 3).max(axis=0)
    surrounds = (low[:2] <= bounds[0, :2]).all() and (high[:2] >= bounds[1, :2]).all()
    if not len(cells) and not (surrounds and low[2] < bounds[1, 2] and high[2] > bounds[0, 2]):
        raise MapError(
            f"lies outside the airspace, from {low.round(2).tolist()} to {high.round(2).tolist()}; move the "
            "airspace, or set `offset`, `up`, or `scale` (0.001 for millimetres)"
        )


def _from_cloud(key: MapFile, path: Path, bounds: Array, places: Array) -> tuple[Grid, Cells]:
    from tlca_mpc.world.maps.pcd import read_pcd

    return _from_geometry(key, np.empty((0, 3, 3)), read_pcd(path), np.empty((0, 4, 3)), bounds, places)


def _from_mesh(key: MapFile, path: Path, bounds: Array, places: Array) -> tuple[Grid, Cells]:
    from tlca_mpc.world.maps.meshes import read_mesh

    return _from_geometry(key, *read_mesh(path), bounds, places)


def _from_geometry(
    key: MapFile, triangles: Array, points: Array, tetrahedra: Array, bounds: Array, places: Array
) -> tuple[Grid, Cells]:
    if not len(triangles) + len(points):
        raise MapError("is empty: it has no points and no triangles; is it the right file?")
    if broken := int((~np.isfinite(triangles).all(axis=(1, 2))).sum()):
        raise MapError(
            f"has NaN or infinity in {broken:,} of its {len(triangles):,} triangles; repair the mesh"
        )
    # A sensor writes NaN where a ray met nothing.
    finite = points[np.isfinite(points).all(axis=1)]
    if not len(triangles) + len(finite):
        raise MapError(
            f"has nothing but NaN or infinity in its {len(points):,} points; scan or save it again"
        )
    placed = key.placed(np.concatenate([triangles.reshape(-1, 3), finite]), bounds)
    grid = Grid.over(bounds, key.resolution or RESOLUTION_M)
    corners, points = np.split(placed, [3 * len(triangles)])
    found = [grid.of_points(points)]
    if len(triangles):
        from tlca_mpc.world.maps.triangles import interior, solid, surface

        triangles = grid.coordinates(corners).reshape(-1, 3, 3)
        found.append(surface(grid, triangles))
        if len(tetrahedra):
            found.append(solid(grid, grid.coordinates(key.moved(tetrahedra))))
        if key.fill:
            found.append(interior(grid, triangles, grid.coordinates(places)))
    cells = np.concatenate(found)
    _check_overlap(cells, placed, bounds)
    return grid, cells


def _from_octree(key: MapFile, path: Path, bounds: Array, _: Array) -> tuple[Grid, Cells]:
    from tlca_mpc.world.maps.octree import read_octree

    leaves, edge = read_octree(path)
    if not len(leaves):
        raise MapError("is empty: none of its voxels is occupied; is it the right file?")
    leaves = key.placed(leaves, bounds)
    grid = Grid.over(bounds, max(edge * (key.scale or 1.0), key.resolution or 0.0), np.array(key.offset))
    cells = grid.of_boxes(leaves)
    _check_overlap(cells, leaves, bounds)
    return grid, cells


def _from_nav2(key: MapFile, path: Path, bounds: Array, _: Array) -> tuple[Grid, Cells]:
    from tlca_mpc.world.maps.nav2 import COARSEST_PIXEL_M, read_nav2, walls

    about, occupied, free = read_nav2(path)
    if not (occupied.any() and free.any()):
        lacks = "free" if occupied.any() else "occupied"
        raise MapError(
            f"is empty: no pixel of its image is {lacks}; check the image, `negate` and the thresholds"
        )
    if key.scale is None and about.resolution > COARSEST_PIXEL_M:
        raise MapError(
            f"has pixels of {about.resolution:g} m, so it seems to be in millimetres; add `scale: 0.001`, or "
            "`scale: 1` if it is in metres"
        )
    (x, y, yaw), scale = about.origin, key.scale or 1.0
    pixel, corner = about.resolution * scale, np.array([x, y]) * scale + key.offset[:2]
    edge = max(pixel, key.resolution or 0.0)
    grid = Grid.over(bounds, np.array([edge, edge, np.ptp(bounds[:, 2])]), np.append(corner, bounds[0, 2]))
    avoids_unknown = key.unknown == "occupied"
    cells = walls(grid, ~free if avoids_unknown else occupied, pixel, corner, yaw, avoids_unknown)
    sides = np.exp(1j * yaw) * pixel * np.array([0, free.shape[0]])[:, None]
    outline = (sides + 1j * np.exp(1j * yaw) * pixel * np.array([0, free.shape[1]])).ravel()
    corners = np.column_stack([corner[0] + outline.real, corner[1] + outline.imag, np.tile(bounds[:, 2], 2)])
    _check_overlap(cells, corners, bounds)
    return grid, cells


# By suffix: the reader, and which of the keys that only some kinds have it takes.
_READERS = {
    ".bt": (_from_octree, ()),
    ".pcd": (_from_cloud, ("up",)),
    **dict.fromkeys((".ply", ".stl", ".obj"), (_from_mesh, ("up", "fill"))),
    **dict.fromkeys((".yaml", ".yml"), (_from_nav2, ("unknown",))),
}
