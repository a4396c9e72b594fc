"""The ground station and the monitor, for drones that run elsewhere."""

from launch import LaunchDescription
from tlca_mpc.nodes.bringup.vehicle_launch import ground_description


def generate_launch_description() -> LaunchDescription:
    return ground_description()
