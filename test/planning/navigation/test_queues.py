"""Drones that reach a hole abreast agree on who goes first, and keep to that order."""

import random

import numpy as np
import pytest
from scenes import scene

from tlca_mpc import Options, fly


def abreast_at_a_hole(seed):
    """Two drones of a random kind cross over in a hole that holds one. Lengths are drawn in zone radii."""
    draw = random.Random(seed)
    radius, half, thickness = draw.uniform(0.3, 2), draw.uniform(1.15, 1.4), draw.uniform(0.2, 1)
    speed, aside, below = radius * draw.uniform(2, 3), draw.uniform(2.5, 3.5), draw.uniform(0, 3)
    low, high = 5 - half, 5 + half
    sides = [(0, 0, low, 10), (high, 0, 10, 10), (low, 0, high, low), (low, high, high, 10)]
    walls = radius * np.array([((8, y, z), (8 + thickness, far_y, far_z)) for y, z, far_y, far_z in sides])
    trips = [
        ((3 + draw.uniform(0, 0.03), 5 + way * aside, 5 - below), (13.5, 5 - way * 2, 5)) for way in (-1, 1)
    ]
    return scene(
        *(radius * np.array(trips)).tolist(),
        size=(16 * radius, 10 * radius, 10 * radius),
        obstacles=[{"shape": "box", "min": near, "max": far} for near, far in walls.tolist()],
        defaults={"r_min": radius, "alpha": 0.5, "v_max": speed, "u_max": speed / draw.uniform(0.6, 1)},
    )


@pytest.mark.parametrize("update", ["parallel", "gauss-seidel"])
@pytest.mark.parametrize("seed", range(5))
def test_the_first_drone_through_a_hole_does_not_wait_behind_it_for_the_second(seed, update):
    scenario = abreast_at_a_hole(seed)
    flight = fly(scenario, Options(update=update, max_time=20)).flight
    assert flight.ending == "arrived"
    radii = flight.positions[:, :, 0] / scenario.limits(scenario.drones[0]).r_min
    at_the_hole, well_past = ((radii > x).argmax(axis=0) for x in (8, 12))
    assert at_the_hole.argmin() == well_past.argmin()


@pytest.mark.parametrize("seed", range(3))
def test_drones_that_have_parked_in_a_row_do_not_stir_up_one_another_with_their_stopping_rooms(seed):
    draw = random.Random(seed)
    radius, pitch = draw.uniform(0.8, 1.4), draw.uniform(2.5, 2.8)
    starts = (2, 14, 19, 24)  # The rear drone comes when the others have long been there.
    trips = [((x, 4 + draw.uniform(-1, 1), 4), (27 + pitch * i, 4, 4)) for i, x in enumerate(starts)]
    scenario = scene(
        *(radius * np.array(trips)).tolist(),
        size=(39 * radius, 8 * radius, 8 * radius),
        defaults={"r_min": radius, "alpha": 0.5, "v_max": 2.5, "u_max": 3},
    )
    flight = fly(scenario, Options(stopping_time=draw.uniform(1, 1.4), stopping_lead=0.3, max_time=30)).flight
    assert flight.ending == "arrived"
    last_seconds = flight.times > flight.times[-1] - 2
    assert np.linalg.norm(flight.velocities[last_seconds, -1], axis=1).max() < 0.2
