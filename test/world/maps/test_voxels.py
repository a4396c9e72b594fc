"""Voxels only ever enlarge an obstacle, and by no more than a voxel."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from map_files import ROOM, boxes_of, centres, trimesh, volume, write_nav2, write_octree
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation
from voxel_maps import holds

from tlca_mpc.world.maps.grid import Grid, merge
from tlca_mpc.world.maps.triangles import interior, surface
from tlca_mpc.world.voxel_map import box_distances

BOUNDS = np.array([[-2.0, -2, -2], [2, 2, 2]])
SEEDS, EDGES = st.integers(0, 2**32), st.sampled_from([0.1, 0.25, 0.3]) | st.floats(0.1, 1)
# Round numbers put corners, edges and faces exactly between voxels.
COORDINATES = st.floats(-3, 3) | st.integers(-30, 30).map(lambda n: n / 10) | st.sampled_from([0.0, 0.3, 1.0])
POINTS = st.tuples(COORDINATES, COORDINATES, COORDINATES)
few = settings(max_examples=40, deadline=None)


def in_metres(grid, cells):
    return grid.corner + merge(cells) * grid.voxel


def within(points, bounds=BOUNDS):
    return points[((points > bounds[0] + 1e-6) & (points < bounds[1] - 1e-6)).all(axis=1)]


def voxel_centres(boxes, edge):
    return np.concatenate([np.empty((0, 3)), *(centres(box, edge) for box in boxes)])


@few
@given(st.lists(POINTS, min_size=1), EDGES)
def test_every_point_lies_in_a_box_and_every_voxel_holds_a_point(points, edge):
    grid, points = Grid.over(BOUNDS, edge), np.array(points)
    boxes = in_metres(grid, grid.of_points(points))
    assert holds(boxes, within(points)).all()
    assert (KDTree(points).query(voxel_centres(boxes, edge), p=np.inf)[0] <= edge / 2 + 1e-8).all()


@settings(max_examples=150, deadline=None)
@given(st.tuples(POINTS, POINTS, POINTS), EDGES)
def test_a_triangle_lies_in_the_boxes_and_every_voxel_touches_it(corners, edge):
    grid, triangle = Grid.over(BOUNDS, edge), np.array(corners)
    boxes = in_metres(grid, surface(grid, grid.coordinates(triangle)[None]))
    a, b = np.mgrid[:61, :61].reshape(2, -1)
    points = (np.column_stack([a, b, 60 - a - b])[a + b <= 60] / 60) @ triangle
    assert holds(boxes, within(points)).all()
    spacing = np.ptp(triangle, axis=0).max() / 60
    assert (KDTree(points).query(voxel_centres(boxes, edge), p=np.inf)[0] <= edge / 2 + spacing + 1e-8).all()


@few
@given(SEEDS, EDGES, st.booleans())
def test_closed_parts_are_solid_however_they_overlap_and_are_wound(seed, edge, mixed):
    random, grid = np.random.default_rng(seed), Grid.over(BOUNDS, edge)
    cube, triangles, inner = trimesh.creation.box().triangles, [], []
    for _ in range(3):
        shape = np.diag(random.uniform(0.01, 3, 3)) @ Rotation.from_rotvec(random.normal(size=3)).as_matrix()
        centre = random.uniform(-2, 2, 3)
        triangles.append(cube @ shape + centre)
        inner.append(random.uniform(-0.5, 0.5, (300, 3)) @ shape + centre)
    triangles = grid.coordinates(np.concatenate(triangles))
    flipped = mixed & (random.random(len(triangles)) < 0.5)
    triangles[flipped] = triangles[flipped, ::-1]
    cells = np.concatenate([surface(grid, triangles), interior(grid, triangles, np.full((1, 3), -1.0))])
    assert holds(in_metres(grid, cells), within(np.concatenate(inner))).all()


@few
@given(SEEDS, st.floats(0.05, 0.95))
def test_merged_boxes_fill_exactly_the_voxels(seed, density):
    filled = np.random.default_rng(seed).random((6, 7, 8)) < density
    first = np.argwhere(filled)
    count = np.zeros(filled.shape, int)
    for low, high in merge(np.tile(np.stack([first, first + 1], axis=1), (2, 1, 1))):
        count[tuple(map(slice, low, high))] += 1
    assert (count == filled).all()


@pytest.mark.parametrize("seed", range(8))
def test_a_nav2_pixel_lies_in_the_boxes_at_any_origin_yaw_and_resolution(tmp_path, seed):
    random = np.random.default_rng(seed)
    pixel, yaw, origin = random.uniform(0.03, 0.1), random.uniform(-4, 4), random.uniform(3, 4, 2)
    pixels = np.where(random.random((9, 12)) < 0.1, 0, 254).astype(np.uint8)
    path = write_nav2(tmp_path / "m.yaml", pixels, resolution=pixel, origin=[*origin.tolist(), yaw])
    edge = pixel * (1, 1.7)[seed % 2]
    boxes = boxes_of(path, unknown="free", resolution=edge)
    rows, columns = np.nonzero(pixels == 0)
    square = np.mgrid[0:1:6j, 0:1:6j].reshape(2, -1)
    flat = (columns[:, None] + square[0] + 1j * (8 - rows[:, None] + square[1])).ravel()
    flat = flat * pixel * np.exp(1j * yaw) + complex(*origin)
    points = np.column_stack([flat.real, flat.imag, random.uniform(0, 3, len(flat))])
    assert holds(boxes, points).all()
    assert KDTree(points[:, :2]).query(boxes[..., :2])[0].max() <= 2 * edge + pixel / 5


@pytest.mark.parametrize("seed", range(4))
def test_an_octomaps_voxels_lie_in_the_boxes_also_when_moved_and_made_coarser(tmp_path, seed):
    random = np.random.default_rng(seed)
    edge, offset = round(random.uniform(0.05, 0.15), 3), random.uniform(3, 4, 3) * (1, 1, 0.3)
    # A whole block of voxels is stored as one large leaf.
    cells = np.unique(np.vstack([random.integers(-5, 5, (60, 3)), np.argwhere(np.ones((4, 4, 4)))]), axis=0)
    path = write_octree(tmp_path / "m.bt", (cells + 0.5) * edge, edge)
    points = (cells[:, None] + np.argwhere(np.ones((2, 2, 2)))) * edge + offset
    own, coarse = (boxes_of(path, offset=offset.tolist(), resolution=x) for x in (0.01, 0.23))
    assert holds(own, points).all()
    assert volume(own) == pytest.approx(len(cells) * edge**3)
    assert holds(coarse, points).all()
    assert volume(coarse) > volume(own)


def test_a_closed_mesh_round_all_starts_and_goals_is_a_room_and_what_stands_in_it_is_solid(tmp_path):
    walls, table = ([[0.3, 0.3, 0.3], [7.7, 5.7, 2.7]], [[3, 1, 0.5], [5, 2, 1.5]])
    mesh = trimesh.util.concatenate([trimesh.creation.box(bounds=np.array(x)) for x in (walls, table)])
    mesh.export(path := tmp_path / "room.stl")
    probes = [[4, 4, 1.5], [4, 1.5, 1], [4, 0.3, 2]]
    assert holds(boxes_of(path), probes).tolist() == [False, True, True]
    assert holds(boxes_of(path, fill=False), probes).tolist() == [False, False, True]


def test_an_open_mesh_stays_hollow(tmp_path):
    cup = trimesh.creation.box(bounds=np.array([[3, 1, 0.5], [5, 2, 1.5]]))
    cup.update_faces(cup.face_normals[:, 1] < 0.5)
    cup.export(path := tmp_path / "cup.stl")
    assert holds(boxes_of(path, ROOM), [[4, 1.5, 1], [4, 1.5, 1.5]]).tolist() == [False, True]


@pytest.mark.parametrize("reach", [0.3, np.inf])
def test_distances_to_boxes_are_exact_within_reach(reach):
    random = np.random.default_rng(0)
    low, points = random.uniform(0, 10, (2, 700, 3))
    boxes = np.stack([low, low + random.uniform(0, 1, low.shape)], axis=1)
    exact = np.linalg.norm(points[:, None] - np.clip(points[:, None], low, boxes[:, 1]), axis=2).min(axis=1)
    assert np.minimum(box_distances(boxes, points, reach), reach) == pytest.approx(np.minimum(exact, reach))
