"""A route is found if and only if the zone fits, at any scale, and whatever the budget of a step."""

import math

import numpy as np
import pytest

from tlca_mpc.planning.native import route_search
from tlca_mpc.planning.native.grid_search import SearchGrid
from tlca_mpc.planning.native.layouts import RouteStatus
from tlca_mpc.planning.native.obstacle_map import NO_BOXES, ObstacleMap
from tlca_mpc.planning.native.rows import pack_capsules
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.shapes import Box, BoxAirspace, Cylinder, Sphere, SphereAirspace


def grid_of(size, radius, obstacles=(), boxes=NO_BOXES):
    airspace = BoxAirspace(min=(0, 0, 0), max=tuple(size))
    return SearchGrid(airspace, ObstacleMap(obstacles, boxes).fixed, Limits(r_min=radius))


def length_of(points):
    return np.linalg.norm(np.diff(points, axis=0), axis=1).sum()


def checked_route(grid, start, goal, airspace=None):
    """The points of the route, which must be clear all along, or None."""
    path = grid.route(tuple(start), tuple(goal))
    if path is None:
        return None
    points = path.points
    assert np.array_equal(points[[0, -1]], [start, goal])
    along = (points[:-1] + np.linspace(0, 1, 9)[:, None, None] * np.diff(points, axis=0)).reshape(-1, 3)
    assert grid.solids.distances(along).min() > grid.radius - 1e-6
    assert airspace is None or airspace.depth(along).min() > grid.radius - 1e-6
    return points


def cubes(walls, size):
    cells = np.argwhere(walls)
    return np.stack([cells, cells + 1], axis=1) * size


def flooded(walls, start):
    """Which cells can be reached from that one, through faces."""
    reached = np.zeros(np.add(walls.shape, 2), bool)
    reached[tuple(start + 1)], free, count = True, np.pad(~walls, 1), 0
    while count < (count := reached.sum()):
        for axis in range(3):
            reached |= free & (np.roll(reached, 1, axis) | np.roll(reached, -1, axis))
    return reached[1:-1, 1:-1, 1:-1]


def radius_from(draw):
    return 0.1 * 50 ** draw.random()


@pytest.mark.parametrize(("shape", "share"), [((24, 24, 1), 0.38), ((8, 8, 8), 0.62)])
def test_the_verdict_among_cubes_is_that_of_a_flood_fill(shape, share):
    verdicts = []
    for draw in map(np.random.default_rng, range(30)):
        radius, walls = radius_from(draw), draw.random(shape) < share
        size = radius * draw.uniform(2.02, 4)
        start, goal = draw.choice(np.argwhere(~walls), 2, replace=False)
        grid = grid_of(np.multiply(shape, size), radius, boxes=cubes(walls, size))
        verdicts.append(checked_route(grid, (start + 0.5) * size, (goal + 0.5) * size) is not None)
        assert verdicts[-1] == flooded(walls, start)[tuple(goal)]
    assert 5 < sum(verdicts) < 25


@pytest.mark.parametrize("width", [1.98, 2.02])
@pytest.mark.parametrize("seed", range(10))
def test_one_slanting_gap_in_a_ring_of_trunks_is_found_from_kilometres_away_if_it_fits(seed, width):
    draw = np.random.default_rng(seed)
    radius, middle = radius_from(draw), np.array([2000.0, 1000])
    ring, trunk = 20 * radius, radius * draw.uniform(0.1, 3)
    opening = 2 * math.asin((width * radius + 2 * trunk) / 2 / ring)
    angles = draw.uniform(0, math.tau) + np.linspace(opening, math.tau, 100)
    places = middle + ring * np.column_stack([np.cos(angles), np.sin(angles)])
    trunks = [Cylinder(center=tuple(place), radius=trunk, z=(0, 30)) for place in places]
    ends = np.array([[10, 10, 6], [*middle, 20]])[:: 1 if seed % 2 else -1]
    points = checked_route(grid_of((3000, 3000, 30), radius, trunks), *ends)
    assert (points is not None) == (width > 2)
    assert points is None or length_of(points) < 1.01 * math.dist(*ends) + 5 * ring


@pytest.mark.parametrize("width", [1.95, 2.02, 3])
@pytest.mark.parametrize("seed", range(8))
def test_a_hole_in_a_wall_is_found_wherever_it_is_if_it_fits(seed, width):
    draw = np.random.default_rng(seed)
    radius = radius_from(draw)
    size = radius * draw.uniform(10, 2000, 3)
    (x, y, z), half, (_, wide, high) = size * draw.uniform(0.3, 0.7, 3), width * radius / 2, size
    wall = [
        Box(min=(x, 0, 0), max=(x, y - half, high)),
        Box(min=(x, y + half, 0), max=(x, wide, high)),
        Box(min=(x, 0, 0), max=(x, wide, z - half)),
        Box(min=(x, 0, z + half), max=(x, wide, high)),
    ]
    points = checked_route(grid_of(size, radius, wall), size * 0.15, size * (0.85, 0.2, 0.8))
    assert (points is not None) == (width > 2)


@pytest.mark.parametrize(("gap", "is_open"), [(1.5, False), (2.05, True)])
def test_the_gap_between_a_disc_and_a_round_airspace(gap, is_open):

    airspace, balls = (
        SphereAirspace(center=(0, 0, 0), radius=8),
        [Cylinder(center=(0, 0), radius=8 - gap, z=(0, 0))],
    )
    balls.append(Sphere(center=(0, 0, 0), radius=3))
    grid = SearchGrid(airspace, ObstacleMap(balls).fixed, Limits())
    assert (checked_route(grid, (0, 1, -5), (1, 0, 5), airspace) is not None) == is_open


def rooms_of_voxels(door):
    """Two rooms with rough walls in voxels of 0.1 m, and a door that many voxels wide between them."""
    walls = np.zeros((60, 40, 20), bool)
    walls[[0, 30, -1]] = walls[:, [0, -1]] = walls[..., [0, -1]] = True
    walls[[29, 31]] |= np.random.default_rng(0).random((2, 40, 20)) < 0.3
    walls[29:32, 30 : 30 + door, 1:15] = False
    return grid_of((6, 4, 2), 0.19, boxes=cubes(walls, 0.1))


@pytest.mark.parametrize("door", [3, 4])
def test_a_door_between_rooms_of_voxels(door):
    assert (checked_route(rooms_of_voxels(door), (1, 1, 1), (5, 1, 1)) is not None) == (door == 4)


def test_the_route_does_not_depend_on_the_budget_which_is_kept():
    grid = rooms_of_voxels(4)
    search, steps = grid.search((1, 1, 1), (5, 1, 1)), 0
    while search.status == RouteStatus.SEARCHING:
        before, steps = search.work, steps + 1
        search.advance(route_search.TURN_WORK)
        assert search.work - before < 1.5 * route_search.TURN_WORK
    assert steps > 3
    assert np.array_equal(search.points, grid.route((1, 1, 1), (5, 1, 1)).points)


def test_a_search_that_runs_out_of_memory_leads_nearer_and_gives_no_verdict(monkeypatch):
    monkeypatch.setattr(route_search, "MOST_CELLS", 200)
    search = rooms_of_voxels(4).search((1, 1, 1), (5, 1, 1))
    search.advance(math.inf)
    assert search.status == RouteStatus.PARTIAL
    assert 1.5 < search.points[-1, 0] < 3


def test_ends_within_the_margin_get_a_route_and_one_deep_inside_gets_none():
    grid = grid_of((20, 20, 5), 1, [Box(min=(8, 0, 0), max=(12, 15, 5))])
    assert grid.route((7.1, 5, 0.9), (12.8, 0.9, 2)).end == (12.8, 0.9, 2)
    assert grid.route((5, 5, 2), (10, 5, 2)) is None


def test_a_route_takes_the_other_door_if_the_near_one_costs_more():
    walls = [Box(min=(9, low, 0), max=(10, high, 4)) for low, high in ((0, 3), (7, 10), (14, 20))]
    grid, patrol = grid_of((20, 20, 4), 1, walls), np.array([[6.0, 5, 2], [13, 5, 2]])
    tracks = pack_capsules(patrol, patrol[::-1], 2.5, 2.0)
    assert grid.route((2, 6, 2), (18, 6, 2)).points[:, 1].max() < 7
    assert grid.route((2, 6, 2), (18, 6, 2), tracks).points[:, 1].max() > 11
