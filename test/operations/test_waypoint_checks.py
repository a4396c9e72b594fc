"""A waypoint is refused only if no zone fits near it, and gets a warning if one barely does."""

import numpy as np
import pytest
from scenes import scene

from tlca_mpc import InputError, Options, fly
from tlca_mpc.operations.validation import check_flight, flight_warnings
from tlca_mpc.world.faults import Fault


def trip(waypoint, radius=1.0, drones=1, **rest):
    """In a cube of 12 radii."""
    ends = radius * np.array([[(2, 10 - 3 * k, 9), (5, 10 - 3 * k, 9)] for k in range(drones)])
    flights = [(*pair, {"waypoints": [waypoint]}) for pair in ends.tolist()]
    return scene(*flights, size=[12 * radius] * 3, defaults={"r_min": radius}, **rest)


def cornered(random, away, margin=0.0):
    """A trip whose zone, with that margin, fits `away` m from its waypoint, between two or three sides."""
    radius, sides = random.uniform(0.5, 3), random.integers(2, 4)
    waypoint, axes, boxes = np.full(3, 6 * radius), random.permutation(3)[:sides], []
    waypoint[axes] = radius + margin - away / np.sqrt(sides)
    for axis in axes[random.random(sides) < 0.5]:  # A box stands in for the airspace's wall.
        thickness, high = random.uniform(0.1, 0.5) * radius, np.full(3, 12 * radius)
        high[axis], waypoint[axis] = thickness, waypoint[axis] + thickness
        boxes.append({"shape": "box", "min": (0, 0, 0), "max": high.tolist()})
    return trip(waypoint.tolist(), radius, obstacles=boxes)


@pytest.mark.parametrize("seed", range(12))
def test_a_waypoint_in_a_corner_is_judged_by_the_nearest_place_where_the_zone_fits(seed):
    random, widened = np.random.default_rng(seed), Options(margin=0.2)
    scenario = cornered(random, random.uniform(0.505, 0.7))
    with pytest.raises(InputError, match=r"'d0' could never pass waypoint 1, \(.*no room within 0.5 m"):
        check_flight(scenario, Options(), None)
    for scenario, options, cause in [
        (cornered(random, random.uniform(0.48, 0.5)), Options(), "m no room within 0.475 m"),
        (cornered(random, random.uniform(0.48, 0.7), 0.2), widened, "includes a margin of 0.20 m"),
        (cornered(random, random.uniform(0.31, 0.47)), Options(method="paper"), "no room within 0.3 m"),
    ]:
        check_flight(scenario, options, None)
        assert any(cause in text for text in flight_warnings(scenario, options))
    assert flight_warnings(cornered(random, random.uniform(0, 0.47), 0.2), widened) == []


def test_a_waypoint_that_gets_no_warning_is_passed():
    scenario = cornered(np.random.default_rng(3), 0.47)
    assert flight_warnings(scenario, Options()) == []
    assert fly(scenario, Options(max_time=30)).audit.arrival_s


@pytest.mark.parametrize("height", [1.2, 1.9, 1.999, 2.0])
def test_a_waypoint_under_a_shelf_is_refused_only_with_proof(height):
    shelf = {"shape": "box", "min": (0, 0, height), "max": (12, 12, 3)}
    scenario = trip((6, 6, height / 2 + 0.07), obstacles=[shelf])
    if height < 1.95:
        with pytest.raises(InputError, match="could never pass"):
            check_flight(scenario, Options(), None)
    else:
        check_flight(scenario, Options(), None)
        assert any("may never pass" in x for x in flight_warnings(scenario, Options())) == (height < 2)


def test_one_warning_names_every_drone_and_a_new_goal_drops_the_waypoints():
    (warning,) = flight_warnings(trip((6, 6, 0.55), drones=3), Options(vehicle="quadrotor"))
    assert warning.startswith("drone 'd0' may never pass waypoint 1, (6, 6, 0.55)")
    assert warning.endswith("Waypoints of d1, d2 lack room too")
    check_flight(trip((6, 0.55, 0.55)), Options(faults=(Fault(at=1, goal="d0", to=(6, 6, 6)),)), None)
