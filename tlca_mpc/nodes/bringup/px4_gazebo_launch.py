"""`gazebo.launch.py`: PX4 SITL in Gazebo, and the swarm's nodes."""

import shutil
import subprocess
from dataclasses import replace
from functools import partial
from pathlib import Path

from tlca_mpc.autopilots.px4.gazebo import prepare_simulation
from tlca_mpc.autopilots.settings import DESCRIPTIONS
from tlca_mpc.errors import SetupError
from tlca_mpc.nodes.bringup import arguments as parts
from tlca_mpc.nodes.bringup.arguments import Given, argument, is_on
from tlca_mpc.nodes.bringup.launch_plan import LaunchFile, LaunchPlan, Process
from tlca_mpc.nodes.bringup.px4_launch import AUTOPILOT, BACKENDS, PORT_OFFSET, plan_px4_swarm
from tlca_mpc.nodes.bringup.vehicle_arguments import read_flight
from tlca_mpc.operations.pads import lay_out_pads

GZ_TIMEOUT_S = 60.0  # for `gz` to list its commands, on a slow machine


def gazebo_file(log_folder: Path) -> LaunchFile:
    """Gazebo with a world made from the scenario, a PX4 SITL for each drone, and the nodes of the swarm.

    The world and PX4's own files are written below `log_folder`.
    """
    arguments = [
        argument("px4_dir", "~/PX4-Autopilot", "where `make px4_sitl` has been run"),
        argument("gui", True, "show Gazebo's window"),
        argument("backend", "px4_mavlink", "the link to PX4", *BACKENDS),
        argument("trust_link", False, DESCRIPTIONS["trust_link"]),
        PORT_OFFSET,
        parts.discovery_argument(),
        *parts.ground_arguments(),
        *parts.flight_arguments("cube_roomy_08"),
    ]
    return LaunchFile(arguments, partial(_plan_gazebo, log_folder / "gazebo"))


def _plan_gazebo(folder: Path, given: Given) -> LaunchPlan:
    given = {
        **given,
        "use_sim_time": "true",
        "spread_pads": "true",
        "links": "",
        "px4_parameters": "recommended",
        "motion_capture": "",
        "trust_estimate": "true",  # Gazebo's GNSS claims an error of a metre, which it does not have.
    }
    scenario, options = read_flight(given, AUTOPILOT)
    programs = prepare_simulation(
        Path(given["px4_dir"]).expanduser().absolute(),
        folder,
        scenario,
        list(lay_out_pads(scenario, options, spread=True, autopilot=AUTOPILOT).values()),
        dds=given["backend"] == "px4_dds",
        gui=is_on(given, "gui"),
    )
    for program in programs:
        if not shutil.which(program.command[0]):
            raise SetupError(f"{program.command[0]} was not found. Install it as PX4's user guide describes.")
    _check_gazebo_simulates()
    bridge = ["parameter_bridge", "/clock@rosgraph_msgs/msg/Clock[gz.msgs.Clock"]
    clock = Process("clock", bridge, programs[0].environment, package="ros_gz_bridge")
    processes = (
        Process(each.label, each.command, each.environment, is_simulation=each is programs[0])
        for each in programs
    )
    return replace(plan_px4_swarm(given), processes=[clock, *processes])


def _check_gazebo_simulates() -> None:
    """On Jazzy, `ros_gz_bridge` alone brings a `gz` that lacks the command `sim`."""
    try:
        listed = subprocess.run(
            ["gz", "--commands"], capture_output=True, text=True, timeout=GZ_TIMEOUT_S
        ).stdout
    except (OSError, subprocess.TimeoutExpired) as error:
        raise SetupError(
            f"gz does not run: {error}. Install Gazebo as PX4's user guide describes."
        ) from error
    if "sim" not in listed.split():
        raise SetupError("gz has no command sim. On Jazzy, run: sudo apt install ros-jazzy-ros-gz")
