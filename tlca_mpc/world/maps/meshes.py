"""Reads STL, OBJ and PLY files, which hold triangles, points or both."""

import io
import re
import struct
from itertools import pairwise
from pathlib import Path

import numpy as np
import trimesh

from tlca_mpc.world.maps.grid import AGAIN, AS_TRIANGLES, MapError
from tlca_mpc.world.maps.ply import EDGES, whole_ply
from tlca_mpc.world.text_file import decode
from tlca_mpc.world.types import Array

MAX_TRIANGLES = 5_000_000  # bounds the time and the memory
_STL_HEADER, _STL_TRIANGLE = 84, 50  # bytes of a binary file
_FREE_FORM = ("surf", "curv")  # keys of an OBJ file


def read_mesh(path: Path) -> tuple[Array, Array]:
    """The triangles, shape (n, 3 corners, 3), and the points that belong to none, shape (m, 3)."""
    kind = path.suffix.lower()[1:]
    data = {"stl": _whole_stl, "obj": _whole_obj, "ply": whole_ply}[kind](path.read_bytes())
    scene = trimesh.load_scene(io.BytesIO(data), kind, process=False, skip_materials=True, fix_texture=False)
    triangles, points = [np.empty((0, 3, 3))], [np.empty((0, 3))]
    for part in scene.geometry.values():
        vertices = np.asarray(part.vertices, float)
        faces = np.asarray(getattr(part, "faces", ()), int).reshape(-1, 3)
        edges = part.metadata.get("_ply_raw", {}).get(EDGES, {})
        if edges.get("length"):  # An edge, such as a cable, becomes a triangle without area.
            ends = [np.ravel(edges["data"][key]) for key in ("vertex1", "vertex2", "vertex2")]
            faces = np.vstack([faces, np.column_stack(ends).astype(int)])
        triangles.append(vertices[faces])
        points.append(np.delete(vertices, faces.ravel(), axis=0))
    if (count := sum(map(len, triangles))) > MAX_TRIANGLES:
        raise MapError(f"has {count:,} triangles, and the limit is {MAX_TRIANGLES:,}; simplify it")
    return np.concatenate(triangles), np.concatenate(points)


# trimesh reads as much of a file as is there, so these check first that it is all there.


def _whole_stl(data: bytes) -> bytes:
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


def _whole_obj(data: bytes) -> bytes:
    """Only the vertices, faces and lines, without materials, textures and normals."""
    text = re.sub(r"#.*", "", decode(data)).replace("\\\n", " ")
    rows = [row for row in map(str.split, text.split("\n")) if row and row[0] in ("v", "f", "l", *_FREE_FORM)]
    if any(row[0] in _FREE_FORM for row in rows):
        raise MapError(f"has free-form surfaces or curves; {AS_TRIANGLES}")
    if any(len(row) < (3 if row[0] == "l" else 4) for row in rows):
        raise MapError(f"is cut off or damaged: a vertex or a face has fewer than three numbers; {AGAIN}")
    vertices, faces = [], []
    for key, *values in rows:
        if key == "v":
            vertices.append(f"v {' '.join(values[:3])}\n")
            continue
        # A negative number counts back from the latest vertex; trimesh would count from the file's last.
        numbers = [int(value.partition("/")[0]) for value in values]
        if 0 in numbers or min(numbers) < -len(vertices):
            raise MapError(f"is damaged: a face names the vertex {min(numbers)}, which is none; {AGAIN}")
        corners = [str(n if n > 0 else len(vertices) + 1 + n) for n in numbers]
        # A line, such as a cable, becomes triangles without area.
        faces += (
            [f"f {a} {b} {b}\n" for a, b in pairwise(corners)] if key == "l" else [f"f {' '.join(corners)}\n"]
        )
    if vertices and not faces:
        raise MapError(f"is cut off before its faces; {AGAIN}, or save a cloud as PLY or PCD")
    return "".join(vertices + faces).encode()
