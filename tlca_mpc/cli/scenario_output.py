"""Prints or writes the scenario that `tlca scenario` or `tlca import` has made."""

import argparse
import sys
import zlib
from collections.abc import Mapping, Sequence
from pathlib import Path

from tlca_mpc.errors import InputError
from tlca_mpc.world.atomic import write_error, write_text
from tlca_mpc.world.scenario import Scenario
from tlca_mpc.world.scenario_file import scenario_text
from tlca_mpc.world.text_file import MAX_BYTES


def add_output_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare `-o` and `--force`."""
    parser.add_argument(
        "-o", "--out", type=Path, metavar="SCENARIO", help="file to write; else it is printed"
    )
    parser.add_argument(
        "--force", action="store_true", help="replace SCENARIO even if it holds your own work"
    )


def emit(
    scenario: Scenario, comments: Sequence[str], arguments: argparse.Namespace, map_file: Path | None = None
) -> None:
    """Print the scenario or write it to `-o`, naming `map_file` if its map was read from that.

    Without `--force`, only an unedited file of ours is replaced.
    """
    if map_file is not None:
        map_file = map_file.absolute()
        # A map beside the scenario or below it can move with it.
        if arguments.out and map_file.is_relative_to(arguments.out.absolute().parent):
            map_file = map_file.relative_to(arguments.out.absolute().parent)
    text = scenario_text(scenario, comments, map_file)
    if arguments.out is None:
        sys.stdout.buffer.write(text.encode())  # a scenario is UTF-8 whatever the terminal is
        return
    write_generated({arguments.out: text}, arguments.force)
    counts = ", ".join(
        f"{key}: {len(getattr(scenario, key))}" for key in ("drones", "obstacles", "intruders")
    )
    if scenario.map is not None:
        counts += f", boxes of the map: {len(scenario.map.boxes)}"
    print(f"Wrote {arguments.out} ({counts})")


def write_generated(texts: Mapping[Path, str], force: bool) -> None:
    """Write the files, or without `force` raise InputError if one of them holds the user's own work."""
    for path in texts:
        if not force and _holds_own_work(path):
            raise InputError(
                f"{path} was edited or not written by this command; choose another name or add --force"
            )
    for path, text in texts.items():
        write_text(path, _checksum_line(text.encode()) + text)


def _checksum_line(content: bytes) -> str:
    return (
        f"# Edit freely: tlca will not overwrite this file once it differs from {zlib.crc32(content):08x}.\n"
    )


def _holds_own_work(path: Path) -> bool:
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            first, rest = file.readline(MAX_BYTES), file.read(MAX_BYTES)
    except OSError as error:
        raise write_error(path, error) from error
    return bool(first) and first != _checksum_line(rest).encode()
