import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from tlca_mpc.planning.native.grid_search import SearchGrid
from tlca_mpc.planning.native.obstacle_map import ObstacleMap
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.shapes import Box, BoxAirspace

ROOM = BoxAirspace(min=(0, 0, 0), max=(20, 20, 10))


def wall_with_hole(y, z, side):
    low, high = (y - side / 2, z - side / 2), (y + side / 2, z + side / 2)
    return [
        Box(min=(9, 0, 0), max=(10, low[0], 10)),
        Box(min=(9, high[0], 0), max=(10, 20, 10)),
        Box(min=(9, 0, 0), max=(10, 20, low[1])),
        Box(min=(9, 0, high[1]), max=(10, 20, 10)),
    ]


@settings(max_examples=25)
@given(y=st.floats(2, 18), z=st.floats(2, 8), side=st.floats(2.02, 3))
def test_a_hole_that_fits_is_found_wherever_it_is(y, z, side):
    wall = wall_with_hole(y, z, side)
    path = SearchGrid(ROOM, ObstacleMap(wall).fixed, Limits()).route((2, 2, 2), (18, 3, 8))
    share = np.linspace(0, 1, 20)[:, None, None]
    points = path.points[:-1] + share * np.diff(path.points, axis=0)
    assert min(box.distance(points).min() for box in wall) > 0.98


def test_a_hole_that_is_too_small_is_no_way():
    assert (
        SearchGrid(ROOM, ObstacleMap(wall_with_hole(7, 5, 1.95)).fixed, Limits()).route((2, 2, 2), (18, 3, 8))
        is None
    )
