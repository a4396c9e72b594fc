"""The ground station and the monitor, for drones that run elsewhere."""

from launch import LaunchDescription
from tlca_mpc.nodes.bringup.launch_actions import describe
from tlca_mpc.nodes.bringup.vehicle_launch import ground_file


def generate_launch_description() -> LaunchDescription:
    return describe(ground_file())
