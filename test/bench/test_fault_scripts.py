"""The section on random fault scripts, and the replay of one of its flights."""

import json
import shlex

import pytest

from tlca_mpc.bench import faults
from tlca_mpc.bench.measure import Section, measure
from tlca_mpc.bench.row import Row
from tlca_mpc.bench.trial import Trial
from tlca_mpc.cli.main import main


def test_the_printed_command_replays_the_flight_of_the_benchmark(tmp_path, capsys):
    row = Row("two", 2, (faults.fly_script,), faults.script_figures, first_seed=14)
    (result,) = measure(Section("faults", "here", [row]), lambda _: None)
    (trials,) = result.trials
    assert [(trial.seed, trial.outcome) for trial in trials] == [(14, "arrived"), (15, "arrived")]
    assert main(["scenario", "faults", "--seed", "15", "-o", str(tmp_path / "a b.yaml")]) == 0
    command = shlex.split(capsys.readouterr().out.splitlines()[-1])
    assert main([*command[1:], "--out", str(tmp_path / "out")]) == 0
    summary = json.loads((tmp_path / "out" / "summary.json").read_text(encoding="utf-8"))
    assert (summary["arrival_s"], summary["min_margin_m"]) == (trials[1].arrival_s, trials[1].min_margin_m)


def test_the_figures_name_the_seeds_that_fail():
    extra = {"faults": 3, "faults_end_s": 6.0, "process_ms": 400.0}
    trials = [
        Trial(7, "arrived", 9.5, 0.1, extra=extra),
        Trial(8, "unfinished", None, 0.1, extra=extra),
        Trial(9, "broken", None, -0.1, extra=extra),
    ]
    broken, arrived, recovery, *_ = faults.script_figures(trials)
    assert (broken.value, arrived.value, recovery.value) == (1, 1, pytest.approx(3.5))
    assert arrived.note.startswith(
        "unfinished: seed 8; broken: seed 9; to replay: tlca scenario faults --seed 8"
    )
