"""`gazebo.launch.py`: PX4 SITL in Gazebo, and the swarm's nodes."""

import shutil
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
    bridge = ["parameter_bridge", "/clock@rosgraph_msgs/msg/Clock[gz.msgs.Clock"]
    clock = Process("clock", bridge, programs[0].environment, package="ros_gz_bridge")
    processes = (
        Process(each.label, each.command, each.environment, is_simulation=each is programs[0])
        for each in programs
    )
    return replace(plan_px4_swarm(given), processes=[clock, *processes])
