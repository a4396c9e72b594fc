"""The paper's configuration D: static zones, distributed with Gauss-Seidel updates."""

from pathlib import Path

from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription

from launch import LaunchDescription

CHOICES = {"zones": "static", "architecture": "distributed", "update": "gauss-seidel"}


def generate_launch_description() -> LaunchDescription:
    swarm = str(Path(__file__).with_name("swarm.launch.py"))
    scenario = DeclareLaunchArgument(
        "scenario", default_value="cube_static_08", description="needs room for static zones"
    )
    return LaunchDescription([scenario, IncludeLaunchDescription(swarm, launch_arguments=CHOICES.items())])
