"""A swarm on standby whose nodes were started by hand, so that no launch reports a crash."""

import time

import pytest
from ros_processes import HAS_ROS, NO_ROS, write_swap

if not HAS_ROS:
    pytest.skip(NO_ROS, allow_module_level=True)

from live_swarm import live_domain

from tlca_mpc.nodes.simulator.node import LAST_WORD_S
from tlca_mpc.recording.journal import read_journal
from tlca_mpc.report.audit import audit
from tlca_mpc.report.outputs import RECORD, load_flight

pytestmark = pytest.mark.slow


def test_a_flight_with_a_dead_planner_fails_although_all_are_in_place(tmp_path):
    out, shared = tmp_path / "out", {"scenario": str(write_swap(tmp_path)), "roster": ["01"], "standby": True}
    with live_domain() as ros:
        planner = ros.start("drone", drone="01", use_sim_time=True, **shared)
        simulator = ros.start("simulator", out=str(out), **shared)
        ros.until(
            lambda: (out / RECORD).exists() and [x[0] for x in read_journal(out / RECORD)].count("step") > 3
        )
        ros.processes.remove(planner)
        planner.kill()
        planner.wait()
        killed_at = time.time()
        ros.until(lambda: time.time() > max(killed_at, (out / RECORD).stat().st_mtime) + 2 * LAST_WORD_S)
        assert ros.end(simulator) == 1
    found = audit(load_flight(out))
    assert (found.safe, found.stragglers, found.passed) == (True, (), False)
    assert "01: its planner is no longer heard" in found.incidents[0]
