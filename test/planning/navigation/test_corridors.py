import numpy as np
import pytest

from tlca_mpc.planning.native.grid_search import Path
from tlca_mpc.planning.navigation.corridors import corridor_along, meeting

HAIRPIN = np.array([(0, 0, 0), (10, 0, 0), (10, 3, 0), (0, 3, 0)], dtype=float)


@pytest.mark.parametrize(
    ("own", "expected"),
    [
        ([(6, 0, 0), (-5, 0, 0)], "conflict"),
        ([(6, 0, 0), (6.5, 0, 0)], "conflict"),
        ([(8, 0, 0), (10, 0, 0), (10, 3, 0), (0, 3, 0)], "ahead"),
        ([(-2, 0, 0), (10, 0, 0)], "behind"),
        ([(5, 0, -3), (5, 0, 9)], "apart"),
        ([(6, -4, 0), (-5, -4, 0)], "apart"),
    ],
    ids=["head-on", "parks in it", "leads round the bend", "follows", "crosses", "elsewhere"],
)
def test_how_a_route_meets_a_lane(own, expected):
    assert meeting(np.array(own, dtype=float), HAIRPIN, width=1.4, within=5) == expected


def test_a_route_that_joins_a_lane_and_later_turns_against_it_does_not_lead_it():
    corridor = np.array([(0, 20, 0), (0, 0, 0), (20, 0, 0)], dtype=float)
    joins = [(10, 0, 0), (16, 0, 0), (16, 9, 0)]
    assert meeting(np.array(joins, dtype=float), corridor, width=1.4, within=5) == "ahead"
    assert (
        meeting(np.array([*joins, (0, 9, 0), (0, 18, 0)], dtype=float), corridor, width=1.4, within=5)
        == "apart"
    )


def test_a_lane_keeps_only_the_corners_ahead():
    path = Path(np.array([(x, 0, 0) for x in range(6)] + [(5, y, 0) for y in range(1, 6)]))
    path.passed = 2
    assert corridor_along(path, (2.5, 0, 0), radius=1).tolist() == [[2.5, 0, 0], [5, 0, 0], [5, 5, 0]]
