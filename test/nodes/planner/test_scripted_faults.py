"""A fault script does to real nodes what it does in one process."""

import os
import signal
import subprocess
import sys

import pytest
from ros_processes import needs_ros
from scenes import scene

from tlca_mpc import Options, fly

SWAP = scene(((2, 2, 2), (8, 2, 2)), ((8, 6, 2), (2, 6, 2)), size=(10, 8, 4))
SCRIPT = [
    {"at": 0.5, "kill": "d0"},
    {"at": 0.6, "goal": "d0", "to": [6, 2, 2]},
    {"at": 1.0, "restart": "d0"},
    {"at": 0.5, "leave": "d1"},
    {"at": 0.8, "join": "d1"},
    {"at": 1.0, "until": 3.0, "cut": ["d0", "d1"]},
    {"at": 3.5, "until": 5.5, "clock": "d1", "offset": -7.34},
]


@needs_ros
@pytest.mark.slow
def test_nodes_are_killed_cut_and_restarted_at_the_same_steps_as_in_one_process():
    local, ros = (fly(SWAP, Options(faults=SCRIPT, transport=transport)) for transport in ("local", "ros"))
    assert local.audit.passed, local.verdict
    assert ros.audit.passed, ros.verdict
    assert ros.flight.options.faults == local.flight.options.faults
    assert ros.flight.positions[-1, 0] == pytest.approx([6, 2, 2], abs=0.1)
    expected = {(0.5, "d0", "killed"), (0.5, "d1", "left"), (1.0, "d0", "starting"), (3.5, "d1", "starting")}
    for flight in (local.flight, ros.flight):
        assert expected <= {(event.time, event.name, event.code) for event in flight.events}
        assert any(event.code == "clock_skew" for event in flight.events)
        assert all(event.code for event in flight.events if 1.0 <= event.time < 3.0), (
            "nobody flies in the cut"
        )


NODE = """
import os, signal, sys
from pathlib import Path
from tlca_mpc.nodes.core.respawn import kill_this_node
lives = Path(sys.argv[-1])
lives.write_text(lives.read_text() + f"{os.getpid()}\\n")
kill_this_node() if len(lives.read_text().split()) < 3 else os.kill(os.getpid(), signal.SIGKILL)
"""


def test_only_a_scripted_death_is_followed_by_a_new_process(tmp_path):
    (lives := tmp_path / "lives").touch()
    (node := tmp_path / "node.py").write_text(NODE)
    parent = "import sys; from tlca_mpc.nodes.core.respawn import run_lives; print(run_lives(sys.argv[1:]))"
    command = [sys.executable, "-c", parent, sys.executable, node, lives]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    assert int(subprocess.check_output(command, env=environment, text=True)) == -signal.SIGKILL
    assert len(set(lives.read_text().split())) == 3
