import random

import pytest
from scenes import scene

from tlca_mpc import Options, fly


@pytest.mark.parametrize("seed", range(4))
def test_a_small_drone_that_turns_round_a_thin_wall_does_not_catch_on_its_lip(seed):
    draw = random.Random(seed)
    radius, lip = draw.uniform(0.1, 0.2), draw.uniform(0.2, 0.5)
    walls = [((2, 3, 0), (6, 3.1, 2)), ((2, 3 - lip, 0), (2.1, 3, 2))]
    scenario = scene(
        ((4, 2.7, 1), (4, 3.6, 1)),
        size=(6, 6, 2),
        obstacles=[{"shape": "box", "min": low, "max": high} for low, high in walls],
        defaults={"r_min": radius, "alpha": 0, "v_max": 1, "u_max": draw.uniform(0.6, 1)},
    )
    flight = fly(scenario, Options(max_time=30)).flight
    assert (flight.ending, flight.times[-1] < 11.5) == ("arrived", True), flight.times[-1]
