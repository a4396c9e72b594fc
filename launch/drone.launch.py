"""One drone's planner and bridge, on its companion computer."""

from launch import LaunchDescription
from tlca_mpc.nodes.bringup.launch_actions import describe
from tlca_mpc.nodes.bringup.vehicle_launch import drone_file


def generate_launch_description() -> LaunchDescription:
    return describe(drone_file())
