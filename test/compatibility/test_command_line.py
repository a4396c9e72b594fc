"""A script written against the `tlca` of release 0.1.0 keeps working."""

import argparse
import configparser
import json
import os
import subprocess
import sys

import pytest
from compatibility.released import CHOICES, OPTIONS, assert_holds
from ros_processes import ROOT

from tlca_mpc import load_scenario


def option_flags(names):
    """They have no default of their own: that of the option holds."""
    examples = {"real_time": [""], "silence": ["d0@1"], "predictor": ["own:predict"], **CHOICES}
    examples |= {name: ["3"] for name in ("seed", "horizon", "rounds")}
    return {f"--{name.replace('_', '-')}": (..., *examples.get(name, ["0.5"])) for name in names}


SWITCH = (False, "")
OUTPUT = {"-o": (None, "x.yaml"), "--out": (None, "x.yaml"), "--force": SWITCH}
GENERATOR = {"--drones": (8, "3"), **OUTPUT}
SWEEP_SETTINGS = (
    "method max_time horizon rounds tolerance position_weight velocity_weight control_weight speed_penalty"
)
# Each command at its shortest, and for each of its flags the default and then values that it takes.
COMMANDS = {
    "run SCENARIO": {"--out": (None, "DIR"), **option_flags(OPTIONS)},
    "scenario cube": {
        "--seed": (0, "3"),
        "--goals": ("mirrored", "mirrored", "random"),
        "--static": SWITCH,
        "--side": (8.0, "9.5"),
        **GENERATOR,
    },
    "scenario circle": {"--radius": (None, "9.5"), "--height": (8.0, "9.5"), **GENERATOR},
    "scenario forest": {
        "--seed": (0, "3"),
        "--trees": (20, "3"),
        "--side": (20.0, "9.5"),
        "--height": (5.0, "9.5"),
        **GENERATOR,
    },
    "scenario maze": {"--seed": (0, "3"), "--cells": (4, "3"), **GENERATOR},
    "scenario show SCENARIO": OUTPUT,
    "scenario list": {},
    "scenario schema": {},
    "import FILE": {
        "--world": (None, "x.csv"),
        "--intruder": (None, "x.csv"),
        "--offset": (None, "0.5 -1 2"),
        **OUTPUT,
    },
    "capacity SCENARIO": {"--area": (None, "5.76"), "--horizon": (None, "8"), "--json": SWITCH},
    "sweep": {
        "--out": (None, "DIR"),
        "--experiments": (("passage", "tunnel", "mirrored", "random"), "passage tunnel mirrored random"),
        "--configs": (("A", "B", "C", "D"), "A B C D"),
        "--drones": ([range(2, 26)], "2-8 12"),
        "--seeds": (20, "3"),
        "--jobs": (None, "2"),
        "--scheduler": (None, "tcp://HOST:8786"),
        **option_flags(SWEEP_SETTINGS.split()),
    },
    "bench": {
        "--all": SWITCH,
        "--rows": (None, "static-* u_trap"),
        "--seeds": (None, "3"),
        "--list": SWITCH,
        "--format": ("text", "text", "markdown"),
        "--json": (None, "x.json"),
    },
    "export DIR -o FILE": {"--force": SWITCH},
    "export DIR --out FILE": {},
    "doctor": {"--build": SWITCH, "--link": (None, "ADDRESS"), "--system-id": (None, "2")},
}
BUNDLED = """
    circle_fast_10 circle_flat_16 corridor_siding cube_mirrored_04 cube_mirrored_08 cube_mirrored_12
    cube_mirrored_20 cube_mirrored_25 cube_mirrored_30 cube_random_12 cube_random_25 cube_random_30
    cube_roomy_08 cube_static_08 head_on intruders maze mixed_fleet passage passage_roomy tunnel
    tunnel_head_on u_trap
"""
FIGURES = {
    "r_static": 1.5208, "v_opt": 1.5492, "r_opt": 1.2, "throughput_gain": 1.2614, "alpha_crit": 0.96,
    "h_min": 6, "h_min_attainable": 7, "conflict_time": 0.8069, "conflict_count": 0,
}  # fmt: skip
CAPACITY = {
    "version": 1,
    "drones": 2,
    **FIGURES,
    "horizon": 6,
    "packing_printed": {"static": 50, "optimal": 102, "at_rest": 176},
    "packing_table": {"static": 20.7716, "optimal": 34.6903, "at_rest": 50.2551},
    "warnings": [],
    "kinds": [
        {
            "example": "d0",
            "drones": 2,
            "limits": {"r_min": 1.0, "alpha": 0.5, "v_max": 2.5, "u_max": 3.0, "downwash": 1.0},
            **FIGURES,
            "passage": {"area": 5.76, "regime": "exclusive", "adaptive": 0.8219, "static": 0.0},
        }
    ],
}


@pytest.fixture
def parse(tlca, monkeypatch):
    """The arguments that a command line is parsed to, or None if it is refused. Nothing is run."""
    parse_args = argparse.ArgumentParser.parse_args

    def parse_and_end(*arguments):
        raise SystemExit(vars(parse_args(*arguments)))

    monkeypatch.setattr(argparse.ArgumentParser, "parse_args", parse_and_end)
    return lambda line: result if isinstance(result := tlca(line), dict) else None


def run_with(variables, line, folder):
    """In a process of its own, since the environment is read once."""
    environment = {
        name: value for name, value in os.environ.items() if not name.startswith(("TLCA_", "XDG_"))
    }
    environment |= {"PYTHONPATH": os.pathsep.join([str(ROOT), str(folder)]), "TLCA_NO_BUILD": "1"} | variables
    command = [sys.executable, "-m", "tlca_mpc", *line.split()]
    return subprocess.run(command, env=environment, cwd=folder, capture_output=True, text=True)


@pytest.mark.parametrize("command", COMMANDS)
def test_every_flag_keeps_its_default_and_takes_its_values(parse, command):
    defaults = parse(command)
    assert defaults is not None
    for flag, (default, *values) in COMMANDS[command].items():
        assert [value for value in values if parse(f"{command} {flag} {value}") is None] == [], flag
        name = "out" if flag == "-o" else flag.removeprefix("--").replace("-", "_")
        assert defaults[name] in ((None, OPTIONS[name]) if default is ... else (default,)), flag


def test_a_flight_that_passes_exits_with_0_and_has_the_default_options_and_folder(tlca, tmp_path):
    assert tlca("run head_on") == 0
    folder = tmp_path / "results/head_on"
    files = {"report.html", "summary.json", "trajectory.csv", "steps.csv", "scenario.yaml"}
    assert files <= {file.name for file in folder.iterdir()}
    released = {"passed": True, "safe": True, "arrived": True, "ending": "arrived", "options": OPTIONS}
    assert_holds(json.loads((folder / "summary.json").read_bytes()), released)


@pytest.mark.parametrize(
    "line",
    [
        "no_such_command",
        "run no_such_scenario",
        "run head_on --loss 2",
        "scenario show no_such_scenario",
        "import no_such_file.json",
        "capacity head_on --area 0",
        "sweep --seeds 0",
        "bench no_such_section",
        "export no_such_folder -o x.png",
        "doctor --system-id 2",
    ],
)
def test_bad_input_exits_with_2(tlca, line):
    assert tlca(line) == 2


def test_capacity_prints_the_released_keys(tlca, capsys):
    assert tlca("capacity passage --area 5.76 --json") == 0
    figures = json.loads(capsys.readouterr().out)
    assert_holds(figures, CAPACITY, 1e-4)
    curve = figures["kinds"][0]["throughput_curve"]
    assert len(curve["speed"]) == len(curve["adaptive"]) == len(curve["static"]) > 1


def test_the_benchmark_keeps_its_sections(tlca, capsys):
    def sections(words):
        assert tlca(f"bench {words} --list") == 0
        return {line.split()[0] for line in capsys.readouterr().out.splitlines()}

    released = "speed liveness network scale ros peers"
    assert sections(released) == set(released.split()) <= sections("--all")
    assert sections("") == {"speed"}


@pytest.mark.parametrize("name", BUNDLED.split())
def test_a_bundled_scenario_is_found_by_its_name(name):
    assert load_scenario(name).drones


def test_the_cache_is_where_the_environment_says_and_may_be_closed_to_builds(tmp_path):
    ended = run_with({"TLCA_CACHE_DIR": str(tmp_path / "own_cache")}, "run head_on", tmp_path)
    assert ended.returncode == 2
    assert str(tmp_path / "own_cache") in ended.stderr
    assert "TLCA_NO_BUILD" in ended.stderr


def test_an_acados_of_ones_own_wins(tmp_path):
    (tmp_path / "acados_template.py").touch()
    ended = run_with({"ACADOS_SOURCE_DIR": str(tmp_path / "own_acados")}, "run head_on", tmp_path)
    assert ended.returncode == 2
    assert str(tmp_path / "own_acados") in ended.stderr


def test_an_install_keeps_its_command_extras_and_files():
    setup = configparser.ConfigParser()
    setup.read(ROOT / "setup.cfg", "utf-8")
    assert "tlca = tlca_mpc.cli.main:main" in setup["options.entry_points"]["console_scripts"].splitlines()
    assert {"ros", "px4", "export", "sweep", "bench", "test"} <= set(setup["options.extras_require"])
    files = {"fastdds_wifi.xml", "swarm.rviz", "scenario.schema.json"}
    assert files <= {file.name for file in (ROOT / "config").iterdir()}
