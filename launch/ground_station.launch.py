"""The ground station and the monitor, for drones that run elsewhere."""

from launch import LaunchDescription
from tlca_mpc.nodes.px4_launching import ground_description


def generate_launch_description() -> LaunchDescription:
    return ground_description()
