"""The paper's configuration B: adaptive zones, distributed with Gauss-Seidel updates."""

from launch import LaunchDescription
from tlca_mpc.nodes.bringup.crazyswarm_launch import crazyswarm_backend
from tlca_mpc.nodes.bringup.launch_actions import describe
from tlca_mpc.nodes.bringup.px4_launch import px4_backend
from tlca_mpc.nodes.bringup.swarm_launch import swarm_file

CHOICES = {"zones": "adaptive", "architecture": "distributed", "update": "gauss-seidel"}


def generate_launch_description() -> LaunchDescription:
    return describe(swarm_file([px4_backend(), crazyswarm_backend()], CHOICES))
