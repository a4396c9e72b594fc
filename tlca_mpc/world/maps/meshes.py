"""Reads STL, OBJ and PLY files, which hold faces, points or both."""

import io
import re
import struct
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import trimesh

from tlca_mpc.world.maps.grid import AGAIN, AS_TRIANGLES, Integers, MapError
from tlca_mpc.world.maps.ply import EDGES, FACES, whole_ply
from tlca_mpc.world.maps.polygons import split_faces
from tlca_mpc.world.text_file import decode
from tlca_mpc.world.types import Array

MAX_TRIANGLES = 5_000_000  # bounds the time and the memory
_STL_HEADER, _STL_TRIANGLE = 84, 50  # bytes of a binary file
_FREE_FORM = ("surf", "curv")  # keys of an OBJ file
_PLY_CORNERS = ("vertex_indices", "vertex_index")  # names of a face's list of corners

# The vertices (n, 3), and for each number k of corners the vertices' indices in those faces, (f, k).
_Mesh = tuple[Array, list[Integers]]


def read_mesh(path: Path) -> tuple[Array, Array, Array]:
    """The triangles (n, 3 corners, 3), the points that belong to none (m, 3), and tetrahedra (t, 4, 3).

    The tetrahedra enclose the faces that are bent or cross themselves.
    """
    read = {".stl": _read_stl, ".obj": _read_obj, ".ply": _read_ply}[path.suffix.lower()]
    vertices, groups = read(path.read_bytes())
    if (count := sum(len(x) * max(x.shape[1] - 2, 1) for x in groups)) > MAX_TRIANGLES:
        raise MapError(f"has {count:,} triangles, and the limit is {MAX_TRIANGLES:,}; simplify it")
    # Only in a PLY file is a vertex a point of a cloud.
    is_loose = np.full(len(vertices), read is _read_ply)
    for faces in groups:
        if faces.min() < 0 or faces.max() >= len(vertices):
            raise MapError(f"is cut off or damaged: a face names a vertex that is not there; {AGAIN}")
        is_loose[faces.ravel()] = False
    parts = [split_faces(vertices[faces]) for faces in groups or [np.empty((0, 3), int)]]
    triangles, tetrahedra = map(np.concatenate, zip(*parts, strict=True))
    return triangles, vertices[is_loose], tetrahedra


def _by_size(faces: Iterable[Sequence[int]]) -> list[Integers]:
    """The faces as an array for each number of corners."""
    groups = defaultdict(list)
    for face in faces:
        groups[len(face)].append(face)
    return [np.array(group, int) for size, group in groups.items() if size]


def _load(data: bytes, kind: str) -> list[Any]:
    scene = trimesh.load_scene(io.BytesIO(data), kind, process=False, skip_materials=True, fix_texture=False)
    return list(scene.geometry.values())


def _read_stl(data: bytes) -> _Mesh:
    solids = [np.asarray(part.vertices, float)[part.faces] for part in _load(_whole_stl(data), "stl")]
    vertices = np.concatenate([np.empty((0, 3, 3)), *solids]).reshape(-1, 3)
    return vertices, [np.arange(len(vertices)).reshape(-1, 3)] if len(vertices) else []


def _read_ply(data: bytes) -> _Mesh:
    if not (parts := _load(whole_ply(data), "ply")):
        return np.empty((0, 3)), []
    elements = parts[0].metadata["_ply_raw"]
    groups: list[Integers] = []
    if (faces := elements.get(FACES, {})).get("length"):
        names = list(faces["properties"])
        if len(names) > 1 and not (names := [x for x in names if x in _PLY_CORNERS]):
            raise MapError(f"has faces without the property `vertex_indices`; {AS_TRIANGLES}")
        lists = faces["data"][names[0]]
        lists = lists["f1"] if lists.dtype.names else lists  # In a binary file, "f0" is the list's length.
        groups += _by_size(lists) if lists.dtype == object else [lists.reshape(faces["length"], -1)]
    if (edges := elements.get(EDGES, {})).get("length"):
        groups.append(np.column_stack([np.ravel(edges["data"][key]) for key in ("vertex1", "vertex2")]))
    return np.asarray(parts[0].vertices, float), [x.astype(int) for x in groups if x.size]


def _whole_stl(data: bytes) -> bytes:
    """Checks that the file is all there, since trimesh reads as much as it finds."""
    (stated,) = struct.unpack("<I", data[_STL_HEADER - 4 : _STL_HEADER].ljust(4, b"\0"))
    size = _STL_HEADER + _STL_TRIANGLE * stated
    if len(data) == size:
        return data
    text = decode(data).strip().lower()
    if text.startswith("solid") and "\0" not in text[:500]:
        text = re.sub(
            r"(?m)^([ \t]*(?:end)?solid)(?!.*facet normal).*", r"\1", text
        )  # A name may be any word.
        if "endsolid" not in text[max(text.rfind("endfacet"), text.rfind("vertex"), 0) :]:
            raise MapError(f"is cut off: it does not end with `endsolid`; {AGAIN}")
        return text.encode()
    if len(data) < size:
        raise MapError(f"is cut off after {len(data):,} of its {size:,} bytes, or no STL file; {AGAIN}")
    if len(data) - size >= _STL_TRIANGLE and data[size:].strip(b"\0"):
        raise MapError(f"holds more than the {stated:,} triangles that its header states; save it again")
    return data[:size]


def _read_obj(data: bytes) -> _Mesh:
    """Only the vertices, faces and lines, without materials, textures and normals."""
    text = re.sub(r"#.*", "", decode(data)).replace("\\\n", " ")
    rows = [row for row in map(str.split, text.split("\n")) if row and row[0] in ("v", "f", "l", *_FREE_FORM)]
    if any(row[0] in _FREE_FORM for row in rows):
        raise MapError(f"has free-form surfaces or curves; {AS_TRIANGLES}")
    if any(len(row) < (3 if row[0] == "l" else 4) for row in rows):
        raise MapError(f"is cut off or damaged: a vertex or a face has fewer than three numbers; {AGAIN}")
    vertices: list[list[str]] = []
    faces: list[Sequence[int]] = []
    for key, *values in rows:
        if key == "v":
            vertices.append(values[:3])
            continue
        # A negative number counts back from the latest vertex.
        numbers = [int(value.partition("/")[0]) for value in values]
        if 0 in numbers or min(numbers) < -len(vertices):
            raise MapError(f"is damaged: a face names the vertex {min(numbers)}, which is none; {AGAIN}")
        corners = [n - 1 if n > 0 else len(vertices) + n for n in numbers]
        faces += pairwise(corners) if key == "l" else [corners]
    if vertices and not faces:
        raise MapError(f"is cut off before its faces; {AGAIN}, or save a cloud as PLY or PCD")
    return np.array(vertices, float).reshape(-1, 3), _by_size(faces)
