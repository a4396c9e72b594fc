import codecs
import json
import pickle
import string
import subprocess
import sys
from pathlib import Path

import jsonschema
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from tlca_mpc.errors import InputError
from tlca_mpc.world.aircraft import Drone
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.scenario import Scenario
from tlca_mpc.world.scenario_file import bundled_scenarios, load_scenario, save_scenario, scenario_schema
from tlca_mpc.world.shapes import BoxAirspace

CLEAN = """\
version: 1
airspace: {min: [0, 0, 0], max: [20, 20, 8]}
defaults: {r_min: 0.5, alpha: 0.1}
types:
  heavy: {r_min: 1.4, u_max: 1.0}
obstacles:
  - {shape: box, min: [9, 0, 0], max: [10, 4, 8]}
  - {shape: cylinder, center: [15, 6], radius: 0.5, z: [0, 8]}
intruders:
  - {name: x0, radius: 0.5, path: [[0, 1, 19, 4], [12, 19, 8, 4]]}
drones:
  - name: Drohne Süd
    start: [2, 2, 2]
    goal: [18, 18, 4]
    type: heavy
  - name: d1
    start: [6, 2, 2]
    goal: [12, 18, 4]
    waypoints: [[10, 10, 6]]
"""


@pytest.fixture
def load(tmp_path):
    def load(content):
        path = tmp_path / "s.yaml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_scenario(path)

    return load


def test_limits_are_layered(load):
    scenario = load(CLEAN.replace("type: heavy", "type: heavy\n    u_max: 2"))
    assert [scenario.limits(drone) for drone in scenario.drones] == [
        Limits(1.4, 0.1, 2.5, 2),
        Limits(0.5, 0.1),
    ]


SAVED_AS = {
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 big-endian": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "utf-16 without mark": CLEAN.encode("utf-16-le"),
    "utf-32": CLEAN.encode("utf-32"),
    "code page in a comment": "# Größe\n".encode("cp1252") + CLEAN.encode(),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "exponent": CLEAN.replace("0.1", "1e-1"),
    "quoted numbers": CLEAN.replace("0.5", '"0.5"').replace("version: 1", "version: '1'"),
    "leading zero": CLEAN.replace("[10, 10, 6]", "[010, +10, 6.]"),
    "document markers": f"---\n{CLEAN}---\n",
    "merge": CLEAN.replace("defaults: {", "defaults: &d {").replace(
        "{r_min: 1.4", "{<<: *d, alpha: ~, r_min: 1.4"
    ),
    "blank list": CLEAN.replace("type: heavy", "type: heavy\n    waypoints:"),
    "json with tabs": json.dumps(yaml.safe_load(CLEAN), indent="\t"),
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_a_file_as_people_save_it_equals_the_clean_one(load, form):
    assert load(SAVED_AS[form]) == load(CLEAN)


@pytest.mark.parametrize("name", ["01", "no", "drone-1", "1e3", "1.10", "2024-01-01", "12:30", "true"])
def test_a_name_stays_as_typed(load, name):
    assert load(CLEAN.replace("d1", name)).drones[1].name == name


@pytest.mark.parametrize(
    ("old", "new", "line", "message"),
    [
        ("start: [6, 2, 2]", "start: [3, 2, 2]", 17, "starts of drones 'Drohne Süd' and 'd1' overlap.*1.9 m"),
        ("[12, 18, 4]", "[18, 17, 4]", 18, "goals of drones .* move them apart"),
        ("[12, 18, 4]", "[12, 28, 4]", 18, "goal of drone 'd1'.*outside the airspace"),
        ("[6, 2, 2]", "[9.5, 2, 2]", 17, "start of drone 'd1'.*inside obstacle 1"),
        ("[10, 10, 6]", "[15, 6, 6]", 19, "waypoint 1 of drone 'd1'.*inside obstacle 2"),
        ("[0, 1, 19, 4]", "[0, 6, 2, 2.5]", 17, "'d1' starts 0.5 m from intruder 'x0'"),
        ("name: d1", "name: Drohne Su\u0308d", 16, "duplicate name"),
        ("name: d1", "name: x0", 10, "duplicate name: 'x0'"),
        ("name: d1", "name: (coordinator)", 16, "used by the coordinator"),
        ("name: d1", 'name: "a\\nb"', 16, "line break"),
        ("name: d1", "name:", 16, "drone 2, name: is empty"),
        ("goal: [12", "gaol: [12", 18, "drone 'd1': unknown key 'gaol'; did you mean 'goal'"),
        ("defaults:", "Default:", 3, "did you mean 'defaults'"),
        ("r_min: 0.5", "r_min: 0,5", 3, "decimals with a point"),
        ("r_min: 0.5", "r_min:0.5", 3, "space after the colon"),
        ("r_min: 0.5", "r_min: ", 3, "r_min: needs a finite number, not nothing"),
        ("r_min: 0.5", "r_min: -1", 3, "defaults, r_min: .* must be at least"),
        ("r_min: 0.5", "v_max: 1e200", 3, "v_max: .* must be at most"),
        ("u_max: 1.0", "u_max: .inf", 5, "heavy, u_max: needs a finite number"),
        ("[6, 2, 2]", "[6, nan, 2]", 17, "drone 'd1', start item 2: needs a finite number"),
        ("[6, 2, 2]", "[6, 2]", 17, "start: has only 2 values"),
        ("[6, 2, 2]", "[6, 2, 2, 5]", 17, "start: has 4 entries"),
        ("    start: [6, 2, 2]\n", "", 16, "drone 'd1': the key 'start' is missing"),
        ("type: heavy", "type: haevy", 15, "unknown type 'haevy'; did you mean 'heavy'"),
        ("shape: box", "shape: bxo", 7, "unknown shape 'bxo'; did you mean 'box'"),
        ("shape: box, ", "", 7, "obstacle 1: the key 'shape' is missing"),
        ("max: [10, 4, 8]", "max: [8, 4, 8]", 7, r"obstacle 1: min x \(9\) is not below max x"),
        ("max: [20, 20, 8]", "max: [20, 20, 0]", 2, "airspace: min z"),
        ("z: [0, 8]", "z: [8, 0]", 8, r"\[bottom, top\]"),
        ("[12, 19, 8, 4]", "[0, 19, 8, 4]", 10, "intruder 'x0': row 2 .* rising times"),
        ("  - name: d1", "    name: d1", 16, r"'name' is repeated \(first on line 12\)"),
        ("version: 1", "version: 2\nwind: 3", 1, "version 2 is newer.*upgrade"),
        ("version: 1", "version: one", 1, "write `version: 1`"),
        ("version: 1", "verison: 1", 1, "did you mean 'version'"),
        ("version: 1", "agents: []", 1, "tlca import"),
        ("version: 1\n", "", 1, "add `version: 1`"),
    ],
)
def test_a_problem_is_named_with_its_line(load, old, new, line, message):
    assert old in CLEAN
    with pytest.raises(InputError, match=rf"s\.yaml:{line}: .*{message}"):
        load(CLEAN.replace(old, new))


def test_a_name_in_a_code_page_is_never_guessed(load):
    with pytest.raises(InputError, match=r":12: .*save the file as UTF-8"):
        load(CLEAN.encode("cp1252"))


def test_too_many_drones_are_refused_before_they_are_checked(load):
    with pytest.raises(InputError, match="10,001 entries, and the limit is 10,000"):
        load(CLEAN + "  - &d {name: d, start: [2, 2, 2], goal: [2, 2, 2]}\n" + "  - *d\n" * 9998)


@settings(max_examples=150)
@given(st.integers(0, len(CLEAN)), st.integers(0, 12), st.text("[]{}:,-&*!#\"'~ \n\t0e.<?|%é", max_size=4))
def test_damage_gives_a_scenario_or_a_one_line_error(tmp_path_factory, at, cut, inserted):
    path = tmp_path_factory.getbasetemp() / "damaged.yaml"
    path.write_text(CLEAN[:at] + inserted + CLEAN[at + cut :], encoding="utf-8")
    try:
        outcome = load_scenario(path)
    except InputError as error:
        outcome = str(error)
    assert isinstance(outcome, Scenario) or (outcome.startswith(str(path)) and "\n" not in outcome)


NAMES = st.text(string.punctuation + "01en ü北\xa0", min_size=1).filter(str.strip)


@settings(max_examples=40)
@given(NAMES | st.sampled_from(["null", "~", "01", "<<", "a: b", "🚁"]), st.floats(1, 9))
def test_a_saved_scenario_comes_back_exactly(tmp_path_factory, name, x):
    drone = Drone(name=name, start=(x, 5, 5), goal=(5, 5, 5), alpha=1e-7)
    scenario = Scenario(version=1, airspace=BoxAirspace(min=(0, 0, 0), max=(10, 10, 10)), drones=(drone,))
    path = tmp_path_factory.getbasetemp() / "saved.yaml"
    save_scenario(scenario, path)
    assert load_scenario(path) == scenario
    assert yaml.safe_load(path.read_text(encoding="utf-8"))["drones"][0]["name"] == name


def test_a_results_folder_does_not_hide_a_bundled_scenario(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("head_on").mkdir()
    assert len(load_scenario("head_on").drones) == 2


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("headon", "did you mean the bundled 'head_on'"),
        (".", "is a folder"),
        ("x" * 300, "tlca scenario list"),
    ],
)
def test_a_source_that_is_not_there(source, message):
    with pytest.raises(InputError, match=message):
        load_scenario(source)


def test_the_committed_schema_is_current_and_fits_every_bundled_scenario():
    committed = bundled_scenarios()["head_on"].with_name("scenario.schema.json")
    assert json.loads(committed.read_text()) == scenario_schema(), "run `tlca scenario schema` into it"
    validator = jsonschema.Draft202012Validator(scenario_schema())
    for name, path in bundled_scenarios().items():
        plain = yaml.safe_load(path.read_text())
        validator.validate(plain)
        assert load_scenario(name) == Scenario.model_validate(plain)
    assert not validator.is_valid(yaml.safe_load(CLEAN.replace("goal", "gaol")))


def test_a_scenario_built_in_python_is_checked_and_its_error_crosses_processes():
    twins = [{"name": name, "start": (5, 5, 5), "goal": (5, 5, 5)} for name in "ab"]
    with pytest.raises(InputError, match="starts of drones 'a' and 'b' overlap") as caught:
        Scenario(version=1, airspace={"center": (5, 5, 5), "radius": 4}, drones=twins)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


def test_the_reader_leaves_scipy_out_of_drone_nodes():
    code = "import sys, tlca_mpc.world.scenario_file; print('scipy' in sys.modules)"
    assert (
        subprocess.check_output([sys.executable, "-c", code], cwd=Path(__file__).parents[2]).strip()
        == b"False"
    )
