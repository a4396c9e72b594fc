import numpy as np
import pytest

from tlca_mpc.operations.column_cover import ColumnCover
from tlca_mpc.operations.takeoff_landing import COLUMN_SPEED
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.plan import Sighting, State
from tlca_mpc.world.shapes import Box, BoxAirspace, SphereAirspace

HALL = BoxAirspace(min=(0, 0, -1), max=(20, 20, 12))


@pytest.mark.parametrize("seed", range(20))
def test_a_drone_outside_the_widened_zone_is_clear_of_the_whole_column_and_no_less_would_do(seed):
    random = np.random.default_rng(seed)
    radius, alpha, u_max = random.uniform([0.2, 0, 1], [2, 1, 8])
    zone = Limits(radius, alpha, 3, u_max, downwash=random.choice([1, 1, 2.5]))
    cover = ColumnCover(HALL, (), zone, radius * random.uniform(0.3, 1))
    top = cover.hover_point(np.array([10, 10, -1]))[2] + random.choice([0, 1.5])
    # Neighbours of any size and height above the floor, each touching the widened zone.
    theirs = cover.least_radius * random.choice([1, 1.5, 4], 500)
    heights = -1 + theirs + random.choice([0, 1], 500) * random.uniform(0, 4, 500)
    reach = radius + cover.widening(top) + theirs
    aside = np.sqrt(np.maximum(reach**2 - ((heights - top) / zone.downwash) ** 2, 0))
    beside = heights <= top
    assert (aside - theirs)[beside].min() == pytest.approx(zone.radius(COLUMN_SPEED))
    assert (reach - theirs).min() >= zone.radius(COLUMN_SPEED) - 1e-9


@pytest.mark.parametrize(
    ("airspace", "pad", "aside"),
    [
        (HALL, (5, 5), (0, 0)),
        (HALL, (1.15, 1.15), (0.1, 0.3)),
        (SphereAirspace(center=(0, 0, 8), radius=8), (1.5, 0), (0, 0)),
    ],
)
def test_the_hover_point_is_the_lowest_that_fits_and_leaves_the_pad_only_for_a_wall(airspace, pad, aside):
    cover = ColumnCover(airspace, (), Limits(1.15), 1.15)
    hover = np.array(cover.hover_point(np.array(pad)))
    assert aside[0] <= np.linalg.norm(hover[:2] - pad) <= aside[1]
    assert 0 < airspace.depth(hover) - 1.15 - cover.widening(hover[2]) < 0.1


def test_it_avoids_obstacles_below_and_drones_in_the_way_or_finds_none():
    crate, pad = Box(min=(4.8, 4.8, -1), max=(5.2, 5.2, -0.9)), np.array([5, 5, -1])
    x, y, _ = ColumnCover(HALL, [crate], Limits(), 1).hover_point(pad)
    assert crate.distance(np.array([x, y, -1])) >= Limits().radius(COLUMN_SPEED)
    other = Sighting("b", 1, State(0, np.array([5, 5, 0.2]), np.zeros(3)))
    assert (
        np.linalg.norm(ColumnCover(HALL, (), Limits(), 1).hover_point(pad, [other]) - other.state.position)
        > 2
    )
    assert ColumnCover(BoxAirspace(min=(0, 0, 0), max=(9, 9, 2.05)), (), Limits(), 1).hover_point(pad) is None
