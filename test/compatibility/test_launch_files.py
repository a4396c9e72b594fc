"""A `ros2 launch` line written against release 0.1.0 keeps working."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from compatibility.released import CHOICES, OPTIONS, RESPONSE
from ros_processes import ROOT

# An argument's default, and then its choices if it takes nothing else. The default None makes it required.
BOOLEANS = ("true", "false", "True", "False")
ON, OFF, EMPTY, REQUIRED = ("true", *BOOLEANS), ("false", *BOOLEANS), ("",), (None,)
FLIGHT = {
    **{
        name: ("" if default in (None, ()) else str(default).lower(), *CHOICES.get(name, ()))
        for name, default in OPTIONS.items()
        if name != "transport"
    },
    # Their defaults depend on the clock and on `standby`, so the nodes choose them.
    "max_time": EMPTY,
    "clock_skew": EMPTY,
    "standby": OFF,
    "roster": EMPTY,
    "trust_link": OFF,
}
GROUND = {"ground_station": ON, "monitor": ON, "auto_stop": OFF, "rviz": OFF}
DISCOVERY = {"discovery_range": ("LOCALHOST", "LOCALHOST", "SUBNET", "SYSTEM_DEFAULT")}
SWARM = {
    "scenario": ("cube_mirrored_08",),
    "backend": ("sim", "sim", "px4_dds", "px4_mavlink"),
    "out": ("results/launch",),
    "port_offset": ("0",),
    **dict.fromkeys(("links", "px4_parameters"), EMPTY),
    **dict.fromkeys(("stand_in", "spread_pads", "use_sim_time"), OFF),
    **FLIGHT,
    **GROUND,
    **DISCOVERY,
}
STATIC = {"zones": ("static",), "scenario": ("cube_static_08",)}
CENTRALIZED, GAUSS_SEIDEL = {"architecture": ("centralized",)}, {"update": ("gauss-seidel",)}
LAUNCH_FILES = {
    "swarm.launch.py": SWARM,
    "config_a.launch.py": SWARM | CENTRALIZED,
    "config_b.launch.py": SWARM | GAUSS_SEIDEL,
    "config_c.launch.py": SWARM | STATIC | CENTRALIZED,
    "config_d.launch.py": SWARM | STATIC | GAUSS_SEIDEL,
    "gazebo.launch.py": {
        "scenario": ("cube_roomy_08",),
        "backend": ("px4_mavlink", "px4_dds", "px4_mavlink"),
        "px4_dir": ("~/PX4-Autopilot",),
        "gui": ON,
        **FLIGHT,
        **GROUND,
        **DISCOVERY,
    },
    "drone.launch.py": {
        **dict.fromkeys(("scenario", "drone", "link"), REQUIRED),
        **dict.fromkeys(("system_id", "pad", "origin", "px4_parameters", *RESPONSE), EMPTY),
        **dict.fromkeys(("spread_pads", "use_sim_time"), OFF),
        **FLIGHT,
    },
    "ground_station.launch.py": {"scenario": REQUIRED, "use_sim_time": OFF, **FLIGHT, **GROUND},
}


@pytest.fixture(scope="module")
def declared():
    files = (ROOT / "launch").glob("*.launch.py")
    command = [sys.executable, Path(__file__).with_name("launch_double.py"), *files]
    search_path = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))
    return json.loads(subprocess.check_output(command, env=os.environ | {"PYTHONPATH": search_path}))


@pytest.mark.parametrize("file", LAUNCH_FILES)
def test_every_argument_keeps_its_default_and_its_choices(declared, file):
    today, released = declared[file], LAUNCH_FILES[file]
    assert released.keys() - today.keys() == set()
    assert [name for name in today.keys() - released.keys() if today[name]["default"] is None] == []
    for name, (default, *choices) in released.items():
        assert default is None or today[name]["default"] == default, name
        if today[name]["choices"] is not None:
            assert choices, f"{name} took any value"
            assert set(choices) <= set(today[name]["choices"]), name
