"""Every example runs, the live ones over real DDS."""

import runpy

import numpy as np
import pytest
from ros_processes import PATIENCE_S, ROOT, needs_ros, write_swap

from tlca_mpc.report.audit import audit
from tlca_mpc.report.outputs import load_flight

LIVE = ("change_of_plan", "swap_places", "formation")
ELSEWHERE = ("own_vehicle",)  # flown by test/nodes/test_own_vehicles.py


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    def run(example):
        try:
            runpy.run_path(str(ROOT / "examples" / f"{example}.py"), run_name="__main__")
            code = 0
        except SystemExit as end:
            code = end.code
        assert not code
        return capsys.readouterr().out

    monkeypatch.chdir(tmp_path)
    return run


def test_no_example_is_left_out():
    assert {file.stem for file in (ROOT / "examples").glob("*.py")} == {"fly_locally", *LIVE, *ELSEWHERE}


def test_flying_locally(run, tmp_path):
    assert run("fly_locally").startswith("Passed.")
    assert audit(load_flight(tmp_path / "results/example")).passed


@needs_ros
@pytest.mark.slow
def test_commanding_a_live_swarm(run, tmp_path):
    from live_swarm import live_domain

    from tlca_mpc import Swarm

    with live_domain() as domain:
        simulator = domain.stand_by(write_swap(tmp_path), ["01", 'Süd, "no"'], tmp_path / "out")
        Swarm(
            PATIENCE_S
        ).close()  # An example gives the nodes less time to start than a loaded machine may need.
        said = {example: run(example) for example in LIVE}
        assert domain.end(simulator) == 0
    assert all("All 2 drones have arrived.\n" in text and "have landed" in text for text in said.values())
    assert "01 was given a newer goal." in said["change_of_plan"]

    flight = load_flight(tmp_path / "out")
    result, first = audit(flight), flight.scenario.drones[0]
    assert result.passed
    assert any(event.text == "gave up its goal (9, 4, 3)" for event in flight.events)
    turn = np.linalg.norm(flight.positions[:, 0] - first.waypoints[0], axis=1).argmin()
    assert np.linalg.norm(flight.velocities[turn, 0]) > 0.3, "the new goal did not come in mid-flight"
    assert np.linalg.norm(flight.positions[:, 0] - (9, 4, 3), axis=1).min() < 0.1
    assert np.linalg.norm(np.subtract(*flight.positions[-1])) == pytest.approx(2.8, abs=0.2)
    # They were all at their goals before, but the flight is over only at the last ones.
    assert result.arrival_s > flight.times[flight.positions[:, 0, 0].argmax()]
