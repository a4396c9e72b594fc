"""A node for each drone, and a simulator or the bridges to PX4. `--show-args` lists the arguments."""

from launch import LaunchDescription
from tlca_mpc.nodes.bringup import px4_launch
from tlca_mpc.nodes.bringup.swarm_launch import swarm_description


def generate_launch_description() -> LaunchDescription:
    return swarm_description(px4_launch.BACKENDS, px4_launch.backend_actions())
