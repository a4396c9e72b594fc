from dataclasses import replace

import numpy as np
import pytest
from monolith import hovering

from tlca_mpc.planning.navigation.lanes import is_inside
from tlca_mpc.planning.navigation.path_follower import PathFollower
from tlca_mpc.planning.navigation.retreat import Retreat
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.shapes import Box, BoxAirspace

Z = 1.2


def corridor(length, *pockets):
    """One lane along y = 1.2, with a pocket beside it at each of these x."""
    ends = np.array([0, *(x + side for x in pockets for side in (-1.2, 1.2)), length]).reshape(-1, 2)
    return retreat_in((length, 5), [Box(min=(low, 2.4, 0), max=(high, 5, 2.4)) for low, high in ends])


def retreat_in(size, obstacles=()):
    return Retreat(PathFollower(BoxAirspace(min=(0, 0, 0), max=(*size, 2.4)), obstacles, Limits(), 4.0), 1.0)


def asker(priority, *route, yielding=False):
    lane = np.array([(*point, Z) for point in route], dtype=float)
    message = hovering(f"d{priority}", tuple(lane[0]), tuple(lane[-1]))
    return replace(message, intent=message.intent._replace(priority=priority, route=lane, yielding=yielding))


def refuge(retreat, point, askers, steps=range(30)):
    """Where a drone that stays at `point` is bound after these steps. It blocks all the askers."""
    for step in steps:
        way = retreat.way((*point, Z), (*point, Z), step, askers, askers, askers)
    return np.array(way.path.end)


def test_a_drone_that_wedges_another_from_beside_its_lane_backs_off():
    end = refuge(retreat_in((12, 12)), (4, 6), [asker(0, (6, 6), (6, 11))], steps=[0])
    assert end == pytest.approx((3.6, 6, Z))


def test_where_lanes_cover_a_hall_a_drone_dodges_the_first_and_turns_nobody_back():
    askers = [asker(-index, (1, y), (11, y)) for index, y in enumerate((1, 4, 7))]
    retreat = retreat_in((12, 8))
    end = refuge(retreat, (8, 1.5), askers, steps=range(25))
    assert not retreat.has_precedence
    assert not is_inside(end, askers[0].intent.route, 2.0)


def test_a_refuge_behind_a_drone_that_no_longer_makes_way_is_given_up():
    retreat, route = corridor(34, 5.2, 30), ((7.5, 1.2), (33, 1.2))
    sweeping = asker(0, (1, 1.2), (33, 1.2))
    assert refuge(retreat, (9.6, 1.2), [sweeping, asker(-1, *route, yielding=True)], [0])[0] < 7
    assert refuge(retreat, (9.6, 1.2), [asker(1, *route), sweeping], [5])[0] > 29


def test_a_cornered_drone_takes_precedence_only_as_far_as_the_one_lane_demands():
    first, second = asker(0, (20, 1.2), (23, 1.2)), asker(-1, (8, 1.2), (23, 1.2))
    retreat = corridor(24, 5.2)
    end = refuge(retreat, (22.5, 1.2), [first, second], steps=range(21))
    assert retreat.has_precedence
    assert 16.5 < end[0] < 18
