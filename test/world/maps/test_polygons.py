"""Faces with more than three corners keep their openings, and lose nothing that they could mean."""

import struct
from itertools import combinations

import numpy as np
import pytest
from map_files import boxes_of
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation
from voxel_maps import holds

from tlca_mpc import InputError

KINDS = ("text.obj", "ascii.ply", "binary_little_endian.ply", "binary_big_endian.ply")
CENTRE = np.array([4, 3, 1.5])
# A point may be this far from the surface, and in one of its voxels of 0.1 m.
VOXEL_M = 0.18
DOOR = [(-1, -1), (-0.5, -1), (-0.5, 0.4), (0.5, 0.4), (0.5, -1), (1, -1), (1, 0), (1, 1), (0, 1), (-1, 1)]
RIM = [(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)]
WINDOW = [*RIM, *((y / 2, x / 2) for x, y in RIM)]
DART = [(-1, -1), (0, 0.6), (1, -1), (0, 1)]
BOW_TIE = [(-1, -1), (1, 1), (1, -1), (-1, 1)]
PENTAGRAM = [(np.cos(0.8 * np.pi * k), np.sin(0.8 * np.pi * k)) for k in range(5)]


def write_mesh(path, vertices, faces):
    """As one of KINDS. Each face of a PLY file has texture coordinates too."""
    if path.suffix == ".obj":
        rows = [*(("v", *x) for x in vertices.round(6)), *(("f", *np.add(x, 1)) for x in faces)]
        path.write_text("".join(" ".join(map(str, row)) + "\n" for row in rows))
        return path
    header = [f"ply\nformat {path.stem} 1.0\nelement vertex {len(vertices)}"]
    header += [*(f"property float {x}" for x in "xyz"), f"element face {len(faces)}"]
    header += ["property list uchar int vertex_indices\nproperty list uchar float texcoord\nend_header\n"]
    rows = [("3f", x) for x in vertices]
    rows += [(f"B{len(x)}iB{2 * len(x)}f", (len(x), *x, 2 * len(x), *[0.5] * 2 * len(x))) for x in faces]
    body = "".join(" ".join(map(str, row)) + "\n" for _, row in rows).encode()
    if path.stem != "ascii":
        body = b"".join(struct.pack("<>"["big" in path.stem] + layout, *row) for layout, row in rows)
    path.write_bytes("\n".join(header).encode() + body)
    return path


def star(random):
    count = random.integers(5, 20)
    angles = (np.arange(count) + random.random(count)) * 2 * np.pi / count
    return random.uniform(0.2, 1.2, (count, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])


def redrawn(outline, random):
    """The same outline from any corner, either way round."""
    return np.roll(outline, random.integers(len(outline)), axis=0)[:: random.choice([1, -1])]


def placing(random):
    """A function that turns points (n, 2) with their heights, and puts them in the room."""
    turn = Rotation.from_rotvec(random.normal(size=3) * (random.random() < 0.7))
    return lambda flat, height=0: CENTRE + 0.9 * turn.apply(np.c_[flat, np.broadcast_to(height, len(flat))])


def inside_and_clear(outline, random, gap=VOXEL_M):
    """Random points that the outline winds round, and those that are over `gap` m from any such point."""
    points = random.uniform(-1, 1, (600, 2))
    rays = (outline - points[:, None]) @ [1, 1j]
    is_inside = np.abs(np.angle(np.roll(rays, 1, axis=1) / rays).sum(axis=1)) > 1
    rim = np.linspace(outline, np.roll(outline, 1, axis=0), 200).reshape(-1, 2)
    return points[is_inside], points[~is_inside & (0.9 * KDTree(rim).query(points)[0] > gap)]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("warp", [0, 0.02])
def test_a_concave_face_is_solid_and_its_openings_are_free(tmp_path, kind, warp):
    random = np.random.default_rng(KINDS.index(kind))
    for shape in (DOOR, WINDOW, DART, star(random)) * 2:
        outline, place = redrawn(shape, random), placing(random)
        corners = place(outline, warp * outline[:, 0] * outline[:, 1])
        boxes = boxes_of(write_mesh(tmp_path / kind, corners, [range(len(corners))]))
        inside, clear = inside_and_clear(outline, random, VOXEL_M + warp)
        assert np.any([holds(boxes, place(inside, x)) for x in np.linspace(-warp, warp, 9)], axis=0).all()
        assert len(clear)
        assert not holds(boxes, place(clear)).any()


@pytest.mark.parametrize("kind", KINDS)
def test_a_closed_part_with_concave_faces_is_filled_and_its_notch_is_not(tmp_path, kind):
    random = np.random.default_rng(KINDS.index(kind))
    for shape in (DOOR, WINDOW, star(random)) * 2:
        outline, place = redrawn(shape, random), placing(random)
        low, high = np.arange(2 * len(outline)).reshape(2, -1)
        faces = [low[::-1], high, *zip(low, np.roll(low, -1), np.roll(high, -1), high, strict=True)]
        corners = np.vstack([place(outline, -0.5), place(outline, 0.5)])
        boxes = boxes_of(write_mesh(tmp_path / kind, corners, faces))
        inside, clear = inside_and_clear(outline, random)
        assert holds(boxes, place(inside, random.uniform(-0.5, 0.5, len(inside)))).all()
        assert not holds(boxes, place(clear, random.uniform(-0.6, 0.6, len(clear)))).any()


@pytest.mark.parametrize("seed", range(10))
def test_a_bent_face_is_solid_however_it_is_split(tmp_path, seed):
    random, count = np.random.default_rng(seed), (4, 4, 5, 7)[seed % 4]
    angles = (np.arange(count) + random.uniform(0, 0.3, count)) * 2 * np.pi / count
    corners = placing(random)(np.c_[np.cos(angles), np.sin(angles)], random.uniform(-0.5, 0.5, count))
    boxes = boxes_of(write_mesh(tmp_path / KINDS[seed % 3], corners, [range(count)]), resolution=0.05)
    for four in combinations(corners, 4):
        assert holds(boxes, random.dirichlet([0.5] * 4, 400 // count) @ four).all()


@pytest.mark.parametrize("seed", range(4))
def test_every_loop_of_a_face_that_crosses_itself_is_solid(tmp_path, seed):
    random = np.random.default_rng(seed)
    for shape in (BOW_TIE, PENTAGRAM, *(random.uniform(-1, 1, (count, 2)) for count in (4, 6, 9, 30))):
        outline, place = redrawn(shape, random), placing(random)
        boxes = boxes_of(write_mesh(tmp_path / KINDS[seed], place(outline), [range(len(outline))]))
        assert holds(boxes, place(inside_and_clear(outline, random)[0])).all()
        if shape is BOW_TIE:  # which may be a square whose corners are in the wrong order
            assert holds(boxes, place(random.uniform(-1, 1, (100, 2)))).all()


@pytest.mark.parametrize("kind", KINDS)
def test_a_face_without_area_is_a_line_and_a_damaged_one_is_refused(tmp_path, kind):
    line = np.linspace([3.05, 1, 1.05], [3.05, 5, 1.05], 5)
    boxes = boxes_of(write_mesh(tmp_path / kind, line, [range(5), (0, 2, 1, 3), (1, 1, 1, 1)]))
    assert boxes == pytest.approx(np.array([[[3, 1, 1], [3.1, 5, 1.1]]]))
    for corner in (5, -9):
        with pytest.raises(InputError, match="a face names"):
            boxes_of(write_mesh(tmp_path / kind, line, [(0, 1, 2, corner)]))
    line[2, 0] = np.nan
    with pytest.raises(InputError, match="has NaN"):
        boxes_of(write_mesh(tmp_path / kind, line, [range(5)]))
