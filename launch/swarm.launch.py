"""A simulator and a node for each drone. `--show-args` lists the arguments."""

from launch import LaunchDescription
from tlca_mpc.nodes.launching import swarm_description


def generate_launch_description() -> LaunchDescription:
    return swarm_description()
