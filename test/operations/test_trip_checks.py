import logging
import random

import pytest
from scenes import scene

from tlca_mpc import InputError, Options, fly
from tlca_mpc.cli.main import main
from tlca_mpc.operations.validation import check_flight, flight_warnings
from tlca_mpc.world.faults import Fault
from tlca_mpc.world.scenario_file import bundled_scenarios, load_scenario

LONG = scene(((10, 10, 10), (410, 10, 10)), size=(420, 20, 20))


def layer(height, goal=(8, 8), **limits):
    flight = ((2, 2, height / 2), (*goal, height / 2))
    return scene(flight, size=(10, 10, height), defaults={"r_min": 0.3, **limits})


def slot(width, radius=0.3, thickness=1.0):
    """A wall with a slot, across the way of one drone. All lengths are in radii."""
    walls = [
        {
            "shape": "box",
            "min": (9 * radius, y0 * radius, 0),
            "max": [radius * x for x in (9 + thickness, y1, 8)],
        }
        for y0, y1 in ((0, 6 - width / 2), (6 + width / 2, 12))
    ]
    ends = [(x * radius, 3 * radius, radius) for x in (3, 17)]
    return scene(
        ends, size=(20 * radius, 12 * radius, 8 * radius), obstacles=walls, defaults={"r_min": radius}
    )


def row(drones, spacing, height=1.0):
    flights = [((1 + 2 * i, 1, 1), (1 + spacing * i, 1, height)) for i in range(drones)]
    return scene(*flights, size=(20, 2, 2), defaults={"r_min": 0.12, "v_max": 1, "u_max": 2})


def test_a_trip_that_cannot_fit_the_time_is_flown_with_a_warning(caplog):
    with caplog.at_level(logging.WARNING):
        result = fly(LONG, Options(max_time=0.5))
    (warning,) = caplog.messages
    assert "d0 needs 160.8 s for 400.0 m at up to 2.5 m/s" in warning
    assert "--max-time 250" in warning
    assert "raise --max-time" in result.verdict
    assert flight_warnings(LONG, Options(max_time=161)) == []
    assert flight_warnings(LONG, Options(), is_timed=False) == []


def test_the_time_counts_waypoints_and_the_last_goal_of_a_script():
    there_and_back = scene(((10, 10, 10), (10, 10, 10), {"waypoints": [(210, 10, 10)]}), size=(420, 20, 20))
    assert "400.0 m" in flight_warnings(there_and_back, Options())[0]
    assert flight_warnings(LONG, Options(faults=(Fault(at=1, goal="d0", to=(20, 10, 10)),))) == []


def test_a_layer_too_thin_for_any_speed_is_refused_and_the_remedy_works():
    with pytest.raises(InputError, match=r"never move: the airspace is 0.6 m high.*1.6\d m high.*alpha to 0"):
        check_flight(layer(0.6), Options(), None)
    with pytest.raises(InputError, match=r"with a margin of 0\.15 m"):
        check_flight(layer(0.8), Options(vehicle="quadrotor"), None)
    assert fly(layer(0.6, alpha=0)).audit.passed
    assert flight_warnings(layer(0.6, alpha=0), Options()) == []
    check_flight(layer(0.6, goal=(2, 2)), Options(), None)


def test_a_layer_that_allows_only_a_crawl_is_named():
    (warning,) = flight_warnings(layer(0.62), Options())
    assert "drone d0 can only crawl: the airspace is 0.62 m high" in warning
    assert flight_warnings(layer(0.8), Options()) == []


def test_an_opening_that_allows_only_a_crawl_is_found_at_any_size():
    draw = random.Random(0)
    for _ in range(4):
        radius, thickness = 0.3 * 10 ** draw.random(), draw.choice((0, 1, 4))
        (warning,) = flight_warnings(slot(2 + 0.01 / radius, radius, thickness), Options())
        assert "drone d0 will crawl or stick in an opening" in warning
        assert flight_warnings(slot(2 + 0.3 / radius, radius, thickness), Options()) == []


def test_goals_are_judged_by_how_far_the_margin_pushes_them():
    quadrotor = Options(vehicle="quadrotor")
    (warning,) = flight_warnings(row(6, 0.5), quadrotor)
    assert "widen zones by 0.15 m" in warning
    assert "would rest 0.10 m from its goal" in warning
    assert "0.5 m apart and their zones need 0.54 m" in warning
    assert flight_warnings(row(6, 0.5), Options()) == flight_warnings(row(2, 0.5), quadrotor) == []
    assert "would rest 0.15 m" in flight_warnings(row(1, 0, height=0.12), quadrotor)[0]


def test_a_start_on_the_floor_is_told_how_far_to_lower_it():
    with pytest.raises(InputError, match=r"lower the airspace's floor to z = -0\.3"):
        scene(((2, 2, 0), (8, 8, 2)), defaults={"r_min": 0.3})
    with pytest.raises(InputError, match=r"the airspace is only 0\.5 m high"):
        layer(0.5)


def test_the_theory_warns_only_under_the_papers_method():
    crowd = load_scenario("cube_mirrored_25")
    assert flight_warnings(crowd, Options()) == []
    assert "capacity of 25" in flight_warnings(crowd, Options(method="paper"))[0]


@pytest.mark.parametrize("name", bundled_scenarios())
def test_no_bundled_scenario_is_warned_of(name):
    assert flight_warnings(load_scenario(name), Options(real_time=True)) == []


def test_the_command_warns_once(tmp_path, capsys, caplog):
    main(["run", "head_on", "--max-time", "0.2", "--out", str(tmp_path / "run")])
    assert (capsys.readouterr().err.count("cannot arrive within"), caplog.messages) == (1, [])
