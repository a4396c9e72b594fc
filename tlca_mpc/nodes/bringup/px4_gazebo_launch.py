"""The description of `gazebo.launch.py`: PX4 SITL in Gazebo, and the swarm's nodes."""

import shutil
from pathlib import Path
from typing import Any

from launch.actions import ExecuteProcess, OpaqueFunction
from launch.logging import launch_config
from launch_ros.actions import Node

from launch import LaunchContext, LaunchDescription
from tlca_mpc.autopilots.px4.gazebo import prepare_simulation
from tlca_mpc.autopilots.settings import DESCRIPTIONS
from tlca_mpc.errors import SetupError
from tlca_mpc.nodes.bringup import arguments as parts
from tlca_mpc.nodes.bringup.arguments import argument, is_on
from tlca_mpc.nodes.bringup.px4_launch import AUTOPILOT, BACKENDS, end_with_simulation, start_px4_swarm
from tlca_mpc.nodes.bringup.vehicle_arguments import read_flight
from tlca_mpc.operations.pads import lay_out_pads


def gazebo_description() -> LaunchDescription:
    """Gazebo with a world made from the scenario, a PX4 SITL for each drone, and the nodes of the swarm."""
    arguments = [
        argument("px4_dir", "~/PX4-Autopilot", "where `make px4_sitl` has been run"),
        argument("gui", True, "show Gazebo's window"),
        argument("backend", "px4_mavlink", "the link to PX4", *BACKENDS),
        argument("trust_link", False, DESCRIPTIONS["trust_link"]),
        parts.discovery_argument(),
        *parts.ground_arguments(),
        *parts.flight_arguments("cube_roomy_08"),
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=_start_gazebo)])


def _start_gazebo(context: LaunchContext) -> list[Any]:
    given = context.launch_configurations
    given.update(use_sim_time="true", spread_pads="true", stand_in="false", links="")
    given.update(px4_parameters="recommended", port_offset=given.get("port_offset", "0"))
    scenario, options = read_flight(given, AUTOPILOT)
    programs = prepare_simulation(
        Path(given["px4_dir"]).expanduser().absolute(),
        Path(launch_config.log_dir, "gazebo"),
        scenario,
        list(lay_out_pads(scenario, options, spread=True, autopilot=AUTOPILOT).values()),
        dds=given["backend"] == "px4_dds",
        gui=is_on(given, "gui"),
    )
    for program in programs:
        if not shutil.which(program.command[0]):
            raise SetupError(f"{program.command[0]} was not found. Install it as PX4's user guide describes.")
    swarm = start_px4_swarm(context)
    clock = Node(
        package="ros_gz_bridge",
        executable="parameter_bridge",
        arguments=["/clock@rosgraph_msgs/msg/Clock[gz.msgs.Clock"],
        additional_env={**programs[0].environment, "ROS_AUTOMATIC_DISCOVERY_RANGE": given["discovery_range"]},
    )
    processes = [
        ExecuteProcess(
            cmd=list(program.command),
            name=program.label,
            additional_env=dict(program.environment),
            output="screen",
            on_exit=end_with_simulation if program is programs[0] else None,
        )
        for program in programs
    ]
    return [clock, *processes, *swarm]
