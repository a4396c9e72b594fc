import json

import pytest

from tlca_mpc.cli.main import main
from tlca_mpc.world.aircraft import LimitOverrides
from tlca_mpc.world.scenario_file import load_scenario, save_scenario


def figures(capsys, *words):
    assert main(["capacity", *words, "--json"]) == 0
    return json.loads(capsys.readouterr().out, parse_constant=pytest.fail)


def test_the_papers_figures(capsys):
    found = figures(capsys, "cube_mirrored_12")
    paper = {
        "r_static": 1.52,
        "v_opt": 1.55,
        "r_opt": 1.2,
        "alpha_crit": 0.96,
        "h_min": 6,
        "throughput_gain": 1.26,
    }
    assert {key: round(found[key], 2) for key in paper} == paper
    assert found["packing_printed"] == {"static": 25, "optimal": 52, "at_rest": 90}
    assert list(found["packing_table"].values()) == pytest.approx([10.64, 17.76, 25.73], abs=0.01)


def test_a_fixed_zone_gains_nothing(capsys, tmp_path):
    fixed = load_scenario("head_on").model_copy(update={"defaults": LimitOverrides(alpha=0)})
    save_scenario(fixed, tmp_path / "fixed.yaml")
    found = figures(capsys, str(tmp_path / "fixed.yaml"), "--area", "1")
    assert [found[key] for key in ("r_static", "v_opt", "throughput_gain", "h_min")] == [1, 2.5, 1, 1]
    assert found["kinds"][0]["passage"] == {"area": 1, "regime": "closed", "adaptive": 0, "static": 0}


def test_a_mixed_fleet_is_summed_up_by_its_worst_kind(capsys):
    found = figures(capsys, "mixed_fleet")
    assert sum(kind["drones"] for kind in found["kinds"]) == found["drones"] == 14
    assert (found["r_static"], found["alpha_crit"]) == pytest.approx((1.9, 0.3))


def test_the_text_names_the_regime_and_the_failed_condition(capsys):
    assert main(["capacity", "head_on", "--area", "5", "--horizon", "4"]) == 0
    text = capsys.readouterr().out
    assert "5 m² is exclusive" in text
    assert "warning: a horizon of 4" in text


@pytest.mark.parametrize(("flag", "value"), [("area", "nan"), ("area", "0"), ("horizon", "0")])
def test_a_wrong_option_is_named(capsys, flag, value):
    assert main(["capacity", "head_on", f"--{flag}", value]) == 2
    assert f"{flag}: {value} is out of range" in capsys.readouterr().err
