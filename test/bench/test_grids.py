import numpy as np
import pytest
from scipy import ndimage

from tlca_mpc.bench.grids import fewest_moves, puzzle, rooms, scattered_walls
from tlca_mpc.bench.jams import jam_figures
from tlca_mpc.bench.trial import Trial


def cells_of(scenario):
    walls = np.zeros(np.array(scenario.airspace.max[:2], dtype=int), dtype=bool)
    for box in scenario.obstacles:
        walls[int(box.min[0]) : int(box.max[0]), int(box.min[1]) : int(box.max[1])] = True
    ends = [[(int(x), int(y)) for x, y, _ in (drone.start, drone.goal)] for drone in scenario.drones]
    return walls, ends


def test_two_drones_swap_only_where_there_is_a_siding():
    walls = np.array([[False, True]] * 3)
    swap = [((0, 0), (2, 0)), ((2, 0), (0, 0))]
    assert fewest_moves(walls, swap) is None
    walls[1, 1] = False
    assert fewest_moves(walls, swap) == 6


@pytest.mark.parametrize("solvable", [True, False])
def test_puzzles_are_what_they_claim(solvable):
    for seed in range(4):
        walls, trips = cells_of(puzzle(seed, solvable))
        assert (walls.shape, (~walls).sum(), ndimage.label(~walls)[1]) == ((5, 4), 11, 1)
        assert len(trips) == 3 + seed % 2
        assert (fewest_moves(walls, trips) is not None) == solvable


@pytest.mark.parametrize(("layout", "free"), [(scattered_walls, 922), (rooms, pytest.approx(680, abs=15))])
def test_a_map_is_connected_and_repeats_with_its_seed(layout, free):
    walls, trips = cells_of(layout(60, 1))
    assert ((~walls).sum(), ndimage.label(~walls)[1], len(trips)) == (free, 1, 60)
    assert layout(60, 1) == layout(60, 1) != layout(60, 2)


def test_a_map_is_judged_by_its_slowest_flight():
    trials = [Trial(0, "arrived", time, 0.1) for time in (50, 60, 71)]
    slowest = jam_figures(70, trials)[-1]
    assert (slowest.value, slowest.verdict) == (71, "short")
