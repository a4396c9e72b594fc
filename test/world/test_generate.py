import numpy as np
import pytest
from scipy import ndimage
from scipy.spatial.distance import pdist

from tlca_mpc.errors import InputError
from tlca_mpc.world import generate


def ends(scenario):
    return np.array([(drone.start, drone.goal) for drone in scenario.drones]).transpose(1, 0, 2)


@pytest.mark.parametrize(
    ("drones", "static", "side"),
    [(1, False, 8), (35, False, 8), (40, False, 8), (10, True, 8), (1000, False, 32)],
)
def test_a_cube_keeps_its_zones_apart_and_inside(drones, static, side):
    radius = 1.5208 if static else 1
    for points in ends(generate.cube(drones, 3, "random", static, side)):
        assert len(points) == drones
        assert pdist(points).min(initial=np.inf) >= 2 * radius
        assert radius <= points.min() <= points.max() <= side - radius + 1e-9


def test_mirrored_goals_follow_from_the_seed_alone():
    starts, goals = ends(generate.cube(12, 5))
    assert starts + goals == pytest.approx(8)
    assert generate.cube(12, 5) == generate.cube(12, 5) != generate.cube(12, 6)


@pytest.mark.parametrize(
    "arguments", [{"drones": 16, "static": True}, {"drones": 5000}, {"drones": 2, "side": 2}]
)
def test_a_full_cube_is_its_own_outcome(arguments):
    with pytest.raises(generate.PlacementError, match="could not place"):
        generate.cube(**arguments)


@pytest.mark.parametrize("wrong", [{"drones": 0}, {"seed": -1}, {"side": float("nan")}, {"goals": "mirror"}])
def test_a_wrong_argument_is_named(wrong):
    with pytest.raises(InputError, match=f"^{next(iter(wrong))}: "):
        generate.cube(**{"drones": 2} | wrong)


def test_a_circle_grows_with_the_swarm_unless_it_is_given_a_radius():
    starts, goals = ends(generate.circle(100))
    assert pdist(starts).min() >= 3.2
    assert (starts + goals)[:, :2] == pytest.approx(0)
    with pytest.raises(generate.PlacementError):
        generate.circle(100, radius=10)


def test_any_two_trees_leave_a_corridor():
    trees = generate.forest(6, seed=2, trees=30).obstacles
    assert len(trees) == 30
    assert pdist([tree.center for tree in trees]).min() - 2 * trees[0].radius >= 2.4 - 1e-9


@pytest.mark.parametrize(("seed", "cells"), [(0, 1), (1, 3), (2, 5)])
def test_a_maze_has_one_way_through_and_it_is_one_drone_wide(seed, cells):
    maze = generate.maze(7, seed, cells)
    low, high = maze.airspace.bounds()
    xs, ys = np.arange(low[0], high[0], 0.1), np.arange(low[1], high[1], 0.1)
    points = np.stack(np.meshgrid(xs, ys, [1.2], indexing="ij"), axis=-1)[:, :, 0]
    clearance = np.min([wall.distance(points) for wall in maze.obstacles], axis=0)
    assert ndimage.label((clearance >= 1) & (maze.airspace.depth(points) >= 1))[1] == 1
    assert clearance[(xs > 0) & (xs < 2.8 * cells)].max() < 2
    assert ndimage.label(clearance == 0)[1] == 2  # the one way through cuts the walls in two
    starts, goals = ends(maze)
    assert (starts[:, 0] * goals[:, 0] < 0).all()
