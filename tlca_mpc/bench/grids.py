"""The benchmark's random grid worlds: puzzles, scattered walls and rooms. Each takes its seed last."""

import random
from collections import deque
from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from tlca_mpc.world.aircraft import LimitOverrides
from tlca_mpc.world.grid import Cell, Walls, grid_scenario
from tlca_mpc.world.scenario import Scenario

PUZZLE_CELLS = (5, 4)
PUZZLE_FREE = 11  # cells: so few that most ways have one lane
PUZZLE_LIMITS = LimitOverrides(r_min=0.35, alpha=0.5, v_max=1.0, u_max=2.0)
LARGE_M, SMALL_M = (0.4, 0.47), (0.15, 0.22)  # the ranges of `r_min` beside a shared bay
MAP_CELLS = 32  # along each side
WALL_SHARE = 0.1  # of the cells, as in MovingAI's random-32-32-10
ROOM_PITCH = 4  # cells from one wall to the next, as in MovingAI's room-32-32-4
DOOR_SHARE = 0.8  # of the rooms' walls have a door, as in that map


def puzzle(seed: int, solvable: bool = True) -> Scenario:
    """Three drones for an even seed, or four for an odd one, in a few connected cells.

    Whether it is solvable is decided by `fewest_moves`. An unsolvable one also has no open square of four
    cells, in which drones could circle all at once.
    """
    draw, drones = random.Random(seed), 3 + seed % 2
    while True:
        walls = _with_walls(draw, PUZZLE_CELLS, PUZZLE_CELLS[0] * PUZZLE_CELLS[1] - PUZZLE_FREE)
        if not _is_connected(walls) or (not solvable and _has_open_square(walls)):
            continue
        trips = _trips(draw, walls, drones)
        moves = fewest_moves(walls, trips)
        if moves != 0 and (moves is not None) == solvable:
            return grid_scenario(walls, trips, PUZZLE_LIMITS)


def shared_bay(seed: int) -> Scenario:
    """A large drone and two or three small ones, which change order in a dead end with a bay of one cell.

    There are too few cells for one each, so the small ones must share a cell.
    """
    draw = random.Random(seed)
    small = draw.choice([2, 3])
    walls = np.ones((length := small + draw.choice([3, 4]), 2), dtype=bool)
    walls[:, 0] = walls[1, 1] = False
    row = [(x, 0) for x in range(length - small - 1, length)]
    trips = zip(row[-1:] + row[:-1], row[:1] + draw.sample(row[1:], small), strict=True)
    scenario = grid_scenario(walls, list(trips), PUZZLE_LIMITS)
    radii = [draw.uniform(*LARGE_M), *[draw.uniform(*SMALL_M)] * small]
    drones = [
        x.model_copy(update={"r_min": radius}) for x, radius in zip(scenario.drones, radii, strict=True)
    ]
    return scenario.model_copy(update={"drones": tuple(drones)})


def scattered_walls(drones: int, seed: int) -> Scenario:
    """Random trips through a square map in which random cells are walls, and all others are connected."""
    draw = random.Random(seed)
    while True:
        walls = _with_walls(draw, (MAP_CELLS, MAP_CELLS), round(WALL_SHARE * MAP_CELLS**2))
        if _is_connected(walls):
            return grid_scenario(walls, _trips(draw, walls, drones))


def rooms(drones: int, seed: int) -> Scenario:
    """Random trips through a square map of connected rooms, whose doors are one cell wide."""
    draw = random.Random(seed)
    while True:
        walls = np.zeros((MAP_CELLS, MAP_CELLS), dtype=bool)
        for view in (walls, walls.T):
            view[::ROOM_PITCH] = True
            for line in view[::ROOM_PITCH]:
                for corner in range(0, MAP_CELLS, ROOM_PITCH):
                    line[corner + draw.randrange(1, ROOM_PITCH)] = draw.random() >= DOOR_SHARE
        if _is_connected(walls):
            return grid_scenario(walls, _trips(draw, walls, drones))


def fewest_moves(walls: Walls, trips: Sequence[tuple[Cell, Cell]]) -> int | None:
    """The fewest moves, each of one drone to a free cell beside it, that bring all to their goals.

    Returns None if no moves do. This breadth-first search shares nothing with the planner.
    """
    free = set(_free_cells(walls))
    beside = {(x, y): free & {(x + 1, y), (x - 1, y), (x, y + 1), (x, y - 1)} for x, y in free}
    starts, goals = zip(*trips, strict=True)
    moves, queue = {starts: 0}, deque([starts])
    while queue and goals not in moves:
        cells = queue.popleft()
        for index, cell in enumerate(cells):
            for target in beside[cell].difference(cells):
                after = (*cells[:index], target, *cells[index + 1 :])
                if after not in moves:
                    moves[after] = moves[cells] + 1
                    queue.append(after)
    return moves.get(goals)


def _with_walls(draw: random.Random, size: Cell, count: int) -> Walls:
    walls = np.zeros(size, dtype=bool)
    walls.flat[draw.sample(range(walls.size), count)] = True
    return walls


def _is_connected(walls: Walls) -> bool:
    return bool(ndimage.label(~walls)[1] == 1)


def _has_open_square(walls: Walls) -> bool:
    return not (walls[1:, 1:] | walls[1:, :-1] | walls[:-1, 1:] | walls[:-1, :-1]).all()


def _free_cells(walls: Walls) -> list[Cell]:
    return [(x, y) for x, y in np.argwhere(~walls).tolist()]


def _trips(draw: random.Random, walls: Walls, drones: int) -> list[tuple[Cell, Cell]]:
    free = _free_cells(walls)
    return list(zip(draw.sample(free, drones), draw.sample(free, drones), strict=True))
