"""The paper's configuration B: adaptive zones, distributed with Gauss-Seidel updates."""

from pathlib import Path

from launch.actions import IncludeLaunchDescription

from launch import LaunchDescription

CHOICES = {"zones": "adaptive", "architecture": "distributed", "update": "gauss-seidel"}


def generate_launch_description() -> LaunchDescription:
    swarm = str(Path(__file__).with_name("swarm.launch.py"))
    return LaunchDescription([IncludeLaunchDescription(swarm, launch_arguments=CHOICES.items())])
