from dataclasses import replace

import numpy as np
import pytest
from monolith import hovering

from tlca_mpc.planning.native.obstacle_map import ObstacleMap
from tlca_mpc.planning.navigation.corridors import is_inside
from tlca_mpc.planning.navigation.path_follower import PathFollower
from tlca_mpc.planning.navigation.yielding import Yielding
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.shapes import Box, BoxAirspace

Z = 1.2


def corridor(length, *pockets):
    """One lane along y = 1.2, with a pocket beside it at each of these x."""
    ends = np.array([0, *(x + side for x in pockets for side in (-1.2, 1.2)), length]).reshape(-1, 2)
    return retreat_in((length, 5), [Box(min=(low, 2.4, 0), max=(high, 5, 2.4)) for low, high in ends])


def retreat_in(size, obstacles=()):
    return Yielding(
        PathFollower(BoxAirspace(min=(0, 0, 0), max=(*size, 2.4)), ObstacleMap(obstacles), Limits(), 4.0), 1.0
    )


def requester(priority, *route, yielding=False):
    corridor = np.array([(*point, Z) for point in route], dtype=float)
    message = hovering(f"d{priority}", tuple(corridor[0]), tuple(corridor[-1]))
    return replace(
        message, intent=message.intent._replace(priority=priority, route=corridor, yielding=yielding)
    )


def find_bay(yielding, point, requesters, steps=range(30)):
    """Where a drone that stays at `point` is bound after these steps. It blocks all the askers."""
    for step in steps:
        carrot = yielding.carrot((*point, Z), (*point, Z), step, requesters, requesters, requesters)
    return np.array(carrot.path.end)


def test_a_drone_that_wedges_another_from_beside_its_lane_backs_off():
    end = find_bay(retreat_in((12, 12)), (4, 6), [requester(0, (6, 6), (6, 11))], steps=[0])
    assert end == pytest.approx((3.6, 6, Z))


def test_where_lanes_cover_a_hall_a_drone_dodges_the_first_and_turns_nobody_back():
    requesters = [requester(-index, (1, y), (11, y)) for index, y in enumerate((1, 4, 7))]
    yielding = retreat_in((12, 8))
    end = find_bay(yielding, (8, 1.5), requesters, steps=range(25))
    assert not yielding.has_precedence
    assert not is_inside(end, requesters[0].intent.route, 2.0)


def test_a_refuge_behind_a_drone_that_no_longer_makes_way_is_given_up():
    yielding, route = corridor(34, 5.2, 30), ((7.5, 1.2), (33, 1.2))
    sweeping = requester(0, (1, 1.2), (33, 1.2))
    assert find_bay(yielding, (9.6, 1.2), [sweeping, requester(-1, *route, yielding=True)], [0])[0] < 7
    assert find_bay(yielding, (9.6, 1.2), [requester(1, *route), sweeping], [5])[0] > 29


def test_a_cornered_drone_takes_precedence_only_as_far_as_the_one_lane_demands():
    first, second = requester(0, (20, 1.2), (23, 1.2)), requester(-1, (8, 1.2), (23, 1.2))
    yielding = corridor(24, 5.2)
    end = find_bay(yielding, (22.5, 1.2), [first, second], steps=range(21))
    assert yielding.has_precedence
    assert 16.5 < end[0] < 18
