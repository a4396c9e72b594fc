"""Random mazes on a square grid."""

from itertools import groupby

import numpy as np

from tlca_mpc.world.types import Array


def maze_walls(random: np.random.Generator, cells: int) -> list[tuple[Array, Array]]:
    """Draw a maze of `cells` by `cells`, and return the two ends (x, y) of each wall, in cells.

    Exactly one way leads from any cell to any other, and there is one door in the west and one in the east.
    """
    # standing[axis, line, cell]: the wall across `axis` on that grid line, beside that cell.
    standing = np.ones((2, cells + 1, cells), dtype=bool)
    standing[0, 0, random.integers(cells)] = standing[0, cells, random.integers(cells)] = False
    trail, seen = [(0, 0)], {(0, 0)}
    while trail:
        x, y = trail[-1]
        ways = {
            (x + 1, y): (0, x + 1, y),
            (x - 1, y): (0, x, y),
            (x, y + 1): (1, y + 1, x),
            (x, y - 1): (1, y, x),
        }
        fresh = [cell for cell in ways if cell not in seen and min(cell) >= 0 and max(cell) < cells]
        if not fresh:
            trail.pop()
            continue
        cell = fresh[random.integers(len(fresh))]
        standing[ways[cell]] = False
        seen.add(cell)
        trail.append(cell)
    walls = []
    for axis, line in np.ndindex(2, cells + 1):
        for stands, run in groupby(range(cells), standing[axis, line].__getitem__):
            beside = list(run)
            if stands:
                ends = np.array([[line, beside[0]], [line, beside[-1] + 1]], dtype=float)
                low, high = ends[:, ::-1] if axis else ends
                walls.append((low, high))
    return walls
