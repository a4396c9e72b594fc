from dataclasses import replace

import pytest
import yaml

from tlca_mpc.errors import InputError
from tlca_mpc.world.airframe import CRAZYFLIE, X500
from tlca_mpc.world.airframe_file import airframe_text, load_airframe
from tlca_mpc.world.scenario_file import load_scenario, save_scenario

OWN = CRAZYFLIE.model_copy(update={"tracking": replace(CRAZYFLIE.tracking, margin=0.31)})


def write_scenario(folder, defaults, of_type=None, own=None):
    def keys(airframe):
        return {} if airframe is None else {"airframe": airframe}

    drones = [
        {"name": name, "start": [x, 2, 2], "goal": [x, 6, 2]}
        for name, x in zip("abc", (2, 5, 8), strict=True)
    ]
    drones[1] |= {"type": "kind"}
    drones[2] |= {"type": "kind", **keys(own)}
    data = {"version": 1, "airspace": {"min": [0, 0, 0], "max": [10, 8, 4]}, "defaults": keys(defaults)}
    path = folder / "scenario.yaml"
    path.write_text(yaml.safe_dump(data | {"types": {"kind": keys(of_type)}, "drones": drones}))
    return path


def airframes(path):
    scenario = load_scenario(path)
    return [scenario.airframe_of(drone) for drone in scenario.drones]


def test_a_drones_airframe_overrides_its_types_and_that_the_defaults(tmp_path):
    (tmp_path / "own.yaml").write_text(airframe_text(OWN))
    assert airframes(write_scenario(tmp_path, None)) == [X500] * 3
    assert airframes(write_scenario(tmp_path, "crazyflie", "own.yaml", "x500")) == [CRAZYFLIE, OWN, X500]


def test_a_saved_scenario_needs_its_airframe_file_no_more(tmp_path):
    (file := tmp_path / "own.yaml").write_text(airframe_text(OWN))
    scenario = load_scenario(write_scenario(tmp_path, "crazyflie", own=str(file)))
    file.unlink()
    save_scenario(scenario, copy := tmp_path / "elsewhere" / "copy.yaml")
    assert load_scenario(copy) == scenario
    assert airframes(copy) == [CRAZYFLIE, CRAZYFLIE, OWN]
    assert yaml.safe_load(copy.read_text())["defaults"] == {"airframe": "crazyflie"}


@pytest.mark.parametrize(
    ("airframe", "message"),
    [
        ("crazyfly", r"scenario.yaml:\d+: defaults, airframe: 'crazyfly' is no bundled .* mean 'crazyflie'"),
        ("gone.yaml", "no file in .*; use x500, crazyflie or a file"),
        ("scenario.yaml", "this is a scenario, not an airframe"),
        ("", "needs x500, crazyflie or the path"),
        (["x500"], "needs x500, crazyflie or the path"),
        ({"version": 2}, "reads version 1, not '2'"),
        (OWN.model_dump() | {"response": {}}, "airframe, response: the key 'tilt_lag_s' is missing"),
    ],
)
def test_a_bad_airframe_in_a_scenario_is_explained(tmp_path, airframe, message):
    with pytest.raises(InputError, match=message):
        load_scenario(write_scenario(tmp_path, airframe))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version: 1", "version: 2", ":1: version 2 is newer"),
        ("margin: 0.31", "margin: -0.1", ":4: tracking, margin: '-0.1' is out of range"),
        ("margin: 0.31", "margin: 0,31", ":4: .* write decimals with a point"),
        ("margin: 0.31", "margin: nan", ":4: tracking, margin: "),
        ("margin: 0.31", "margins: 0.31", ":4: .* did you mean 'margin'"),
        ("  v_max: 1.0\n", "", "tracking: the key 'v_max' is missing"),
        ("v_max: 1.0", "v_max:", "v_max: needs a finite number, not nothing"),
    ],
)
def test_a_bad_file_is_explained_with_its_line(tmp_path, old, new, message):
    (path := tmp_path / "own.yaml").write_text(airframe_text(OWN).replace(old, new))
    with pytest.raises(InputError, match=message):
        load_airframe(path)
