"""Splits the faces of a mesh into triangles, and encloses in tetrahedra those whose surface is ambiguous.

A face's triangles have exactly its edges as their outline, so a closed part stays closed.
"""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
from mapbox_earcut import triangulate_float64
from numpy.typing import NDArray
from scipy.spatial import ConvexHull

from tlca_mpc.world.maps.grid import Integers
from tlca_mpc.world.types import Array

FLAT = 1e-5  # a face that is thinner than this share of its size is planar, but for a file's rounding
SLIVER = 1e-4  # triangles that are wound backwards may have this share of a face's area, from rounding


def split_faces(faces: Array) -> tuple[Array, Array]:
    """The triangles (n, 3, 3) and the solid tetrahedra (m, 4, 3) of faces (f, k, 3) with k corners each."""
    none = np.empty((0, 4, 3))
    if (count := faces.shape[1]) <= 3:  # A line, such as a cable, becomes a triangle without area.
        return faces if count == 3 else faces[:, [0, -1, -1]], none
    if not np.isfinite(faces).all():  # The caller refuses such a mesh.
        return faces[:, _fan(count)].reshape(-1, 3, 3), none
    if count > 4:
        return _split_polygons(faces)
    # Most faces of large meshes are convex quads. Whichever diagonal folds one, it lies between its corners.
    edges = np.roll(faces, -1, axis=1) - faces
    normals = np.cross(faces[:, 2] - faces[:, 0], faces[:, 3] - faces[:, 1])
    turns = np.einsum("fki,fi->fk", np.cross(edges, np.roll(edges, -1, axis=1)), normals)
    is_convex = (turns > 0).all(axis=1)
    thickness = np.abs((edges[:, 0] * normals).sum(axis=1))  # times the normal's length
    is_bent = thickness > FLAT * np.linalg.norm(normals, axis=1) * np.abs(edges).max(axis=(1, 2))
    triangles, tetrahedra = _split_polygons(faces[~is_convex])
    return (
        np.concatenate([faces[is_convex][:, _fan(4)].reshape(-1, 3, 3), triangles]),
        np.concatenate([faces[is_convex & is_bent], tetrahedra]),
    )


def _split_polygons(faces: Array) -> tuple[Array, Array]:
    """As `split_faces`, by each face's outline on the plane that fits it best.

    A bent face becomes a slab of that outline, and one that crosses itself a slab of its convex hull.
    """
    count, rows = faces.shape[1], np.arange(len(faces))[:, None, None]
    centres = faces.mean(axis=1, keepdims=True)
    offsets = faces - centres
    axes = np.linalg.eigh(offsets.transpose(0, 2, 1) @ offsets)[1]  # columns, of which the normal is first
    local = offsets @ axes
    heights, outlines = local[..., 0], np.ascontiguousarray(local[..., 1:])
    corners = np.tile(_fan(count), (len(faces), 1, 1))
    for row in np.flatnonzero(_overlap(outlines[rows, corners])):
        corners[row] = list(_whole(count, triangulate_float64(outlines[row], np.array([count], np.uint32))))
    is_crossed = _overlap(outlines[rows, corners])
    is_bent = np.ptp(heights, axis=1) > FLAT * np.ptp(outlines, axis=1).max(axis=1)
    covers = corners.copy()
    for row in np.flatnonzero(is_crossed):
        hull = ConvexHull(outlines[row], qhull_options="QJ").vertices
        covers[row] = np.resize(hull[_fan(len(hull))], (count - 2, 3))
    layers = [
        (faces + (level[:, None] - heights)[..., None] * axes[:, None, :, 0])[rows, covers]
        for level in (heights.min(axis=1), heights.max(axis=1))
    ]
    prisms = np.concatenate(layers, axis=2)[is_bent | is_crossed]
    tetrahedra = prisms[:, :, [[0, 1, 2, 3], [1, 2, 3, 4], [2, 3, 4, 5]]]
    return faces[rows, corners].reshape(-1, 3, 3), tetrahedra.reshape(-1, 4, 3)


def _fan(count: int) -> Integers:
    """The corners of the triangles round the first of `count` corners, shape (count - 2, 3)."""
    return np.column_stack([np.zeros(count - 2, int), np.arange(1, count - 1), np.arange(2, count)])


def _overlap(triangles: Array) -> NDArray[np.bool_]:
    """Whether each face's planar triangles, shape (f, n, 3, 2), are wound both ways, and so overlap."""
    one, other = (triangles[:, :, k] - triangles[:, :, 0] for k in (1, 2))
    areas = one[..., 0] * other[..., 1] - one[..., 1] * other[..., 0]
    return np.abs(areas.sum(axis=1)) < (1 - SLIVER) * np.abs(areas).sum(axis=1)


def _whole(count: int, corners: NDArray[np.uint32]) -> Iterator[tuple[int, int, int]]:
    """All `count` - 2 triangles of a polygon, given the corners of some, three in a row.

    Earcut leaves out corners that lie in a line, and gives up where a polygon crosses itself.
    """
    chords = {pair for each in np.sort(corners.reshape(-1, 3)).tolist() for pair in combinations(each, 2)}
    following = list(range(1, count + 1))  # the next corner that is not cut off yet
    for first, last in sorted({*chords, (0, count - 1)}, key=lambda chord: (chord[1] - chord[0], chord)):
        while (middle := following[first]) < last:
            yield first, middle, following[middle]
            following[first], following[middle] = following[middle], count
