import math

import numpy as np
import pytest

from tlca_mpc.errors import InputError
from tlca_mpc.world.geodetic import GeodeticPoint
from tlca_mpc.world.scenario_file import load_scenario, save_scenario

SCENARIO = """
version: 1
airspace: {min: [0, 0, 0], max: [9, 9, 9]}
origin: ORIGIN
drones: [{name: a, start: [3, 3, 3], goal: [5, 5, 5]}]
"""


def test_a_degree_is_as_long_as_on_px4s_sphere():
    offset = GeodeticPoint(60, 179.9995, 5).offset_of(GeodeticPoint(60.001, -179.9995, 7))
    metres = math.radians(0.001) * 6_371_000
    assert offset == pytest.approx([metres / 2, metres, 2], abs=2e-3)


def test_vehicles_with_different_origins_agree_on_a_place():
    random = np.random.default_rng(0)
    for _ in range(50):
        site = GeodeticPoint(random.uniform(-75, 75), random.uniform(-180, 180), random.uniform(0, 3000))
        own, place = random.uniform(-100, 100, (2, 3))
        origin = site.moved(own)
        assert site.offset_of(origin) == pytest.approx(own, abs=1e-6)
        assert own + origin.offset_of(site.moved(place)) == pytest.approx(place, abs=0.02)


def scenario_with(origin, tmp_path):
    (file := tmp_path / "field.yaml").write_text(SCENARIO.replace("ORIGIN", origin))
    return load_scenario(file)


def test_a_scenarios_origin_is_saved_with_every_digit(tmp_path):
    scenario = scenario_with("{latitude: -33.8567844, longitude: 151.2152967, height: 4}", tmp_path)
    save_scenario(scenario, tmp_path / "copy.yaml")
    assert load_scenario(tmp_path / "copy.yaml").origin == GeodeticPoint(-33.8567844, 151.2152967, 4)


@pytest.mark.parametrize(
    ("origin", "words"),
    [
        ("{latitude: 151.2, longitude: -33.8, height: 4}", "latitude.*90"),
        ("{latitude: 1, longitude: 2}", "height"),
        ("{latitude: 1, longitude: 2, altitude: 3}", "altitude"),
        ("{latitude: .nan, longitude: 2, height: 3}", "latitude"),
        ("[1, 2, 3]", "origin"),
    ],
)
def test_a_bad_origin_is_explained(tmp_path, origin, words):
    with pytest.raises(InputError, match=words):
        scenario_with(origin, tmp_path)
