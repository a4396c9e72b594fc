import json

import pytest
from ros_processes import SWAP, write_swap

from tlca_mpc.cli.main import main


def run(tmp_path, *flags):
    return main(["run", str(write_swap(tmp_path)), "--out", str(tmp_path / "out"), *flags])


def test_a_flight_that_passes_exits_0_and_names_its_report(tmp_path, capsys):
    assert run(tmp_path) == 0
    said = capsys.readouterr().out
    assert said.startswith("Passed.")
    assert str(tmp_path / "out" / "report.html") in said


def test_a_flight_that_fails_exits_1_with_its_options_on_record(tmp_path):
    assert run(tmp_path, "--max-time", "0.5", "--silence", "01@0.2", "--silence", 'Süd, "no"@3') == 1
    options = json.loads((tmp_path / "out" / "summary.json").read_text())["options"]
    assert (options["max_time"], options["silence"]) == (0.5, [["01", 0.2], ['Süd, "no"', 3]])


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--loss 1.5", "--loss is '1.5', but it should be less than or equal to 1"),
        ("--max-time nan", "--max-time is 'nan'"),
        ("--seed one", "--seed is 'one', but it should be a valid integer."),
        ("--position-weight 5", "position_weight has no effect"),
        ("--method paper --margin 0.2", "margin has no effect"),
        ("--rounds 3", "update gauss-seidel"),
        ("--method paper --architecture centralized --tolerance 1", "tolerance has no effect"),
        ("--silence 01", "should be NAME@T"),
        ("--silence 01@-1", "--silence is '-1'"),
        ("--silence d9@2", "no drone 'd9' to silence. Name one of: 01"),
        ("--real-time", "--transport ros"),
        ("--comm-radius 1 --transport ros", "smallest safe radius"),
    ],
)
def test_bad_options_exit_2_before_anything_is_written(tmp_path, capsys, flags, cause):
    assert run(tmp_path, *flags.split()) == 2
    assert cause in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_a_bad_scenario_exits_2_and_names_the_drone(tmp_path, capsys):
    scenario = tmp_path / "bad.yaml"
    scenario.write_text(SWAP.replace("start: [3, 4, 3]", "start: [30, 4, 3]"), encoding="utf-8")
    assert main(["run", str(scenario), "--out", str(tmp_path / "out")]) == 2
    assert "01" in capsys.readouterr().err.replace(str(tmp_path), "")


def test_a_folder_with_other_files_is_left_alone(tmp_path):
    assert main(["run", str(write_swap(tmp_path)), "--out", str(tmp_path)]) == 2
    assert [file.name for file in tmp_path.iterdir()] == ["swap.yaml"]


@pytest.mark.parametrize(
    "flags",
    [
        "--update gauss-seidel --rounds 3",
        "--architecture centralized --rounds 3",
        "--method paper --speed-penalty 2",
    ],
)
def test_an_option_is_taken_where_it_has_an_effect(tmp_path, flags):
    assert run(tmp_path, "--max-time", "0.2", *flags.split()) == 1
