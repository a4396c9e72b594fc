"""Real flights: a process for each node, and DDS between them."""

import json
import signal
import subprocess
import sys
from contextlib import suppress

import numpy as np
import psutil
import pytest
from ros_processes import PATIENCE_S, ROOT, is_alive, needs_ros, nodes_of, wait_until, write_swap

from tlca_mpc import Options, fly
from tlca_mpc.report.outputs import load_flight

pytestmark = needs_ros


def test_nodes_fly_a_swap_past_an_intruder(tmp_path):
    intruder = "intruders: [{name: x 0, radius: 0.2, path: [[0, 6, 0, 0.2], [8, 6, 8, 0.2]]}]"
    result = fly(write_swap(tmp_path, intruder), Options(transport="ros", max_time=30), tmp_path / "out")
    assert result.audit.passed, result.verdict
    # Had the clock run ahead of a plan, the vehicle would have left it.
    assert result.flight.tracking_errors.max() < 1e-6
    assert (result.flight.step_ms > 0).all()
    assert np.array_equal(load_flight(tmp_path / "out").positions, result.flight.positions)


@pytest.mark.slow
def test_a_bad_radio_slows_the_swap_and_breaks_no_zone(tmp_path):
    options = Options(transport="ros", loss=0.2, delay=0.1, jitter=0.05, update="gauss-seidel", max_time=60)
    result = fly(write_swap(tmp_path), options)
    assert result.audit.passed, result.verdict


@pytest.mark.slow
def test_the_clock_goes_on_when_every_message_is_lost(tmp_path):
    flight = fly(write_swap(tmp_path), Options(transport="ros", loss=1, max_time=1)).flight
    assert (flight.ending, flight.times[-1]) == ("timeout", 1.0)
    assert np.array_equal(flight.positions[-1], flight.positions[0])


@pytest.fixture
def endless(tmp_path):
    """`tlca run` and its nodes, in a real-time flight that is under way and cannot end by itself."""
    scenario = write_swap(tmp_path)
    flags = ["--transport", "ros", "--real-time", "--loss", "1", "--max-time", "1e6"]
    command = [sys.executable, "-m", "tlca_mpc", "run", scenario, "--out", tmp_path / "out", *flags]
    with subprocess.Popen(
        command, cwd=ROOT, stderr=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as run:
        nodes = []
        try:
            assert any("at their goals" in line for line in run.stderr)
            nodes = nodes_of(run)
            assert len(nodes) == 3
            yield run, nodes
        finally:
            for process in (run, *nodes):
                with suppress(psutil.NoSuchProcess):
                    process.kill()


def ending_of(folder):
    summary = json.loads((folder / "summary.json").read_text())
    assert summary["steps"] > 0
    assert (folder / "report.html").is_file()
    return summary["ending"]


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_keeps_the_results_and_leaves_no_process(endless, tmp_path, number):
    run, nodes = endless
    run.send_signal(number)
    assert run.wait(PATIENCE_S) == 1
    assert not any(map(is_alive, nodes))
    assert ending_of(tmp_path / "out") == "interrupted"


@pytest.mark.slow
@pytest.mark.parametrize("victim", [0, 1], ids=["simulator", "drone"])
def test_a_crashed_node_ends_the_flight_and_is_named(endless, tmp_path, victim):
    run, nodes = endless
    nodes[victim].kill()
    assert run.wait(PATIENCE_S) == 1
    assert not any(map(is_alive, nodes))
    assert ending_of(tmp_path / "out") == "crashed"
    assert ("simulator was killed" if victim == 0 else "was killed") in run.stderr.read()


@pytest.mark.slow
def test_nodes_do_not_outlive_a_killed_supervisor(endless, tmp_path):
    run, nodes = endless
    run.kill()
    wait_until(lambda: not any(map(is_alive, nodes)))
    assert ending_of(tmp_path / "out") == "interrupted"
