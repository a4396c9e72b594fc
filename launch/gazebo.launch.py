"""PX4 SITL in Gazebo, with a world made from the scenario, and the swarm's nodes."""

from launch import LaunchDescription
from tlca_mpc.nodes.bringup.px4_gazebo_launch import gazebo_description


def generate_launch_description() -> LaunchDescription:
    return gazebo_description()
