import random

import pytest
from scenes import scene

from tlca_mpc.report.audit import audit
from tlca_mpc.sim.runner import fly_locally
from tlca_mpc.world.options import Options


def arrives(scenario, **options):
    flight = fly_locally(scenario, Options(max_time=45, **options))
    assert audit(flight).min_margin_m >= 0
    return flight.ending == "arrived"


@pytest.mark.parametrize("seed", range(4))
def test_drones_of_any_size_take_turns_at_a_waypoint_that_they_share(seed):
    draw, count = random.Random(seed), 2 + seed % 4
    r = 10 ** draw.uniform(-0.4, 0.7)
    limits = {"r_min": r, "v_max": r * draw.uniform(1.5, 4), "u_max": min(r * draw.uniform(2, 5), 15)}
    gate = {"waypoints": [(8 * r, 1.5 * r * (count + 1), 5 * r)]}
    lanes = draw.sample(range(1, count + 1), count)
    trips = [((3 * r, 3 * r * lane, 3 * r), (13 * r, 3 * r * lane, 3 * r), gate) for lane in lanes]
    assert arrives(scene(*trips, size=(16 * r, 18 * r, 10 * r), defaults=limits), loss=0.2 * (seed % 2))


@pytest.mark.parametrize("order", [1, -1])
def test_a_drone_at_its_goal_is_moved_off_the_waypoint_of_another(order):
    trips = [((10, 5, 5), (10, 5, 5)), ((2, 5, 5), (18, 5, 5), {"waypoints": [(10, 5, 5)]})][::order]
    assert arrives(scene(*trips, size=(20, 10, 10), defaults={"r_min": 1, "v_max": 2, "u_max": 2}))


@pytest.mark.parametrize(
    ("radius", "waypoint"),
    [(0.4, (15, 0.02, 6)), (3, (15, 2.6, 6)), (1, (15, 0.7, 0.7)), (0.4, (15, 9.95, 6))],
)
def test_a_waypoint_is_passed_although_the_zone_does_not_fit_there(radius, waypoint):
    trip = (6, 5, 6), (25, 5, 6), {"waypoints": [waypoint], "r_min": radius, "v_max": 3}
    wall = {"shape": "box", "min": (12, 10, 0), "max": (18, 12, 12)}
    assert arrives(scene(trip, size=(31, 12, 12), obstacles=[wall]))
