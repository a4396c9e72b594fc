import json

import pytest

from tlca_mpc.bench.measure import Section
from tlca_mpc.bench.row import Row, breaches
from tlca_mpc.bench.trial import Trial
from tlca_mpc.cli import bench_command
from tlca_mpc.cli.main import main


def listed(capsys, *words):
    assert main(["bench", *words, "--list"]) == 0
    return [line.split()[:2] for line in capsys.readouterr().out.splitlines()]


def use_rows(monkeypatch, *flights):
    rows = [Row(str(i), 1, (flight,), lambda x: [breaches(x)]) for i, flight in enumerate(flights)]
    monkeypatch.setattr(bench_command, "SECTIONS", [Section("speed", "here", rows)])


def test_choosing_rows(capsys):
    assert {section for section, _ in listed(capsys)} == {"speed"}
    everything = listed(capsys, "--all")
    assert {section for section, _ in everything} == set(bench_command.NAMES)
    assert len({row for _, row in everything}) == len(everything)
    assert listed(capsys, "--rows", "hall", "u_*") == [["liveness", "u_trap"], ["scale", "hall"]]


def test_real_flights_in_workers_are_printed_and_stored(tmp_path, capsys):
    file = tmp_path / "bench.json"
    words = ["--rows", "solo-2m", "--seeds", "2", "--json", str(file), "--format", "markdown"]
    assert main(["bench", *words]) == 0
    out, err = capsys.readouterr()
    assert "| solo-2m | slowest arrival over the optimal |" in out
    assert "2 of 2 flights" in err
    stored = json.loads(file.read_text())
    assert (stored["format"], stored["version"], stored["complete"]) == ("tlca_mpc benchmark", 1, True)
    (flights,) = stored["rows"][0]["flights"]
    assert [(flight["seed"], flight["outcome"]) for flight in flights] == [(0, "arrived"), (1, "arrived")]


def test_a_broken_zone_fails_the_command(monkeypatch):
    use_rows(monkeypatch, lambda seed: Trial(seed, "broken", None, -0.1))
    assert main(["bench"]) == 1


def test_ctrl_c_keeps_the_finished_rows(monkeypatch, tmp_path, capsys):
    def interrupted(seed):
        raise KeyboardInterrupt

    use_rows(monkeypatch, lambda seed: Trial(seed, "arrived", 1.0, 0.1), interrupted)
    assert main(["bench", "--json", str(tmp_path / "x.json")]) == 130
    stored = json.loads((tmp_path / "x.json").read_text())
    assert (stored["complete"], len(stored["rows"])) == (False, 1)
    assert "Targets met: 1 of 1." in capsys.readouterr().out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["sped"], "no section 'sped'"),
        (["speed", "--rows", "hall"], "No chosen row is called 'hall'"),
        (["--seeds", "0"], "--seeds is 0"),
        (["--json", "."], "not a plain file"),
        (["--json", "absent/x.json"], "cannot write"),
    ],
)
def test_bad_input_is_refused_before_flying(words, message, capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    assert main(["bench", *words]) == 2
    assert message in capsys.readouterr().err


def test_only_a_benchmark_is_replaced(tmp_path, monkeypatch, capsys):
    use_rows(monkeypatch, lambda seed: Trial(seed, "arrived", 1.0, 0.1))
    words = ["bench", "--json", str(tmp_path / "x.json")]
    assert [main(words), main(words)] == [0, 0]
    (tmp_path / "x.json").write_text("mine")
    assert main(words) == 2
    assert "something other than a benchmark" in capsys.readouterr().err
    assert (tmp_path / "x.json").read_text() == "mine"
