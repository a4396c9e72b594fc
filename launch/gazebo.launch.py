"""PX4 SITL in Gazebo, with a world made from the scenario, and the swarm's nodes."""

from pathlib import Path

from launch.logging import launch_config

from launch import LaunchDescription
from tlca_mpc.nodes.bringup.launch_actions import describe
from tlca_mpc.nodes.bringup.px4_gazebo_launch import gazebo_file


def generate_launch_description() -> LaunchDescription:
    return describe(gazebo_file(Path(launch_config.log_dir)))
