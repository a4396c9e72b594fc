"""`tlca import`: convert another tool's file into a scenario."""

import argparse
import sys
from pathlib import Path

from tlca_mpc.cli.scenario_output import add_output_arguments, emit
from tlca_mpc.importers.convert import import_scenario


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument(
        "file",
        type=Path,
        metavar="FILE",
        help="a TLCAmpc JSON file, an LSC mission, a Crazyswarm fleet file or MovingAI trips (.scen)",
    )
    parser.add_argument(
        "--world",
        type=Path,
        metavar="WORLD",
        help="the obstacles: an LSC world, a map file such as an OctoMap (.bt), or a MovingAI map (.map)",
    )
    parser.add_argument("--drones", type=int, metavar="N", help="take the first N of the MovingAI trips")
    parser.add_argument(
        "--intruder", type=Path, metavar="CSV", help="a Crazyswarm trajectory for an intruder"
    )
    parser.add_argument(
        "--offset", type=float, nargs=3, metavar=("X", "Y", "Z"), help="moves that trajectory, in m"
    )
    add_output_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    """Convert the file, and say what was approximated or dropped."""
    offset = tuple(arguments.offset) if arguments.offset else None
    imported = import_scenario(arguments.file, arguments.world, arguments.intruder, offset, arguments.drones)
    notes = [f"- {note}" for note in imported.notes]
    map_file = None if imported.scenario.map is None else arguments.world
    emit(imported.scenario, [f"Imported from {arguments.file.name}.", *notes], arguments, map_file)
    print(*notes, sep="\n", file=sys.stdout if arguments.out else sys.stderr)
    return 0
