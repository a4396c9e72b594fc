"""Scenarios on a grid of cubic cells of 1 m, one cell high."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from tlca_mpc.world.aircraft import Drone, LimitOverrides
from tlca_mpc.world.scenario import Scenario
from tlca_mpc.world.shapes import Box, BoxAirspace

Cell = tuple[int, int]  # (x, y)
Walls = NDArray[np.bool_]  # (width, height): true where a cell is a wall
GRID_LIMITS = LimitOverrides(r_min=0.4, v_max=1.0, u_max=2.0)  # one zone fits in a cell, and two do not


def grid_scenario(
    walls: Walls, trips: Sequence[tuple[Cell, Cell]], limits: LimitOverrides = GRID_LIMITS
) -> Scenario:
    """The scenario in which drones d0, d1 and so on fly from the centre of one cell to that of another."""
    drones = (
        Drone(name=f"d{index}", start=_centre(start), goal=_centre(goal))
        for index, (start, goal) in enumerate(trips)
    )
    return Scenario(
        version=1,
        airspace=BoxAirspace(min=(0, 0, 0), max=(walls.shape[0], walls.shape[1], 1)),
        defaults=limits,
        obstacles=tuple(Box(min=(*low, 0), max=(*high, 1)) for low, high in wall_rectangles(walls)),
        drones=tuple(drones),
    )


def wall_rectangles(walls: Walls) -> list[tuple[Cell, Cell]]:
    """Cover exactly the wall cells with few rectangles, which may overlap. Returns their opposite corners."""
    uncovered, rectangles = walls.copy(), []
    for x, y in np.argwhere(walls).tolist():
        if uncovered[x, y]:
            sizes = _grown(walls[x:, y:]), _grown(walls[x:, y:].T)[::-1]
            _, width, height = max((int(uncovered[x : x + w, y : y + h].sum()), w, h) for w, h in sizes)
            uncovered[x : x + width, y : y + height] = False
            rectangles.append(((x, y), (x + width, y + height)))
    return rectangles


def _grown(walls: Walls) -> tuple[int, int]:
    """The size of the rectangle of walls at index (0, 0), grown along the first axis and then the second."""
    first = _leading(walls[:, 0])
    return first, _leading(np.logical_and.reduce(walls[:first], axis=0))


def _leading(line: Walls) -> int:
    return len(line) if line.all() else int(line.argmin())


def _centre(cell: Cell) -> tuple[float, float, float]:
    return cell[0] + 0.5, cell[1] + 0.5, 0.5
