"""`tlca export`: turn a results folder into a picture, an animation or a ROS 2 bag."""

import argparse
from pathlib import Path

from tlca_mpc.report.export import export_flight
from tlca_mpc.report.outputs import load_flight


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("results", type=Path, metavar="RESULTS_DIR", help="a folder that `tlca run` wrote")
    parser.add_argument(
        "-o", "--out", type=Path, required=True, metavar="FILE", help="a .mcap (ROS 2 bag), .gif or .png file"
    )
    parser.add_argument("--force", action="store_true", help="replace FILE if it exists")


def run(arguments: argparse.Namespace) -> int:
    """Write the file."""
    export_flight(load_flight(arguments.results), arguments.out, force=arguments.force)
    print(f"Wrote {arguments.out}")
    return 0
