"""One drone's planner and bridge, on its companion computer."""

from launch import LaunchDescription
from tlca_mpc.nodes.bringup.vehicle_launch import drone_description


def generate_launch_description() -> LaunchDescription:
    return drone_description()
