"""`tlca bench`: measure the project's figures, and print them beside their targets."""

import argparse
import sys
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

from tlca_mpc.bench import (
    air,
    changes,
    faults,
    jams,
    liveness,
    map_files,
    maps,
    network,
    peers,
    physics,
    ros,
    scale,
    sensing,
    speed,
    stopping,
    traffic,
)
from tlca_mpc.bench.machine import describe_machine
from tlca_mpc.bench.measure import RowResult, Section, measure
from tlca_mpc.bench.output import FORMAT, as_json, as_markdown, as_text
from tlca_mpc.errors import InputError
from tlca_mpc.nodes.rig.network import missing_for_namespaces
from tlca_mpc.nodes.rig.trials import fly_in_namespaces, fly_nodes
from tlca_mpc.planning.factory import prepare_solvers
from tlca_mpc.world.atomic import write_error, write_text
from tlca_mpc.world.options import Options

SECTIONS = (
    Section("speed", "alone", speed.rows()),
    Section("liveness", "all cores", liveness.rows()),
    Section("traffic", "all cores", traffic.rows()),
    Section("jams", "all cores", jams.rows()),
    Section("map-files", "all cores", map_files.rows()),
    Section("network", "all cores", network.rows()),
    Section("faults", "all cores", faults.rows()),
    Section("changes", "all cores", changes.rows()),
    Section("stopping", "all cores", stopping.rows()),
    Section("scale", "alone", scale.rows()),
    Section("sensing", "all cores", sensing.rows()),
    Section("scans", "alone", sensing.cost_rows()),
    Section("maps", "alone", maps.rows()),
    Section("ros", "here", ros.rows(fly_nodes)),
    Section("air", "here", air.rows(fly_in_namespaces, missing_for_namespaces)),
    Section("peers", "alone", peers.rows()),
    Section("physics", "here", physics.rows()),
)
NAMES = [section.name for section in SECTIONS]
FORMATS = {"text": as_text, "markdown": as_markdown}
MAX_SEEDS = 10_000
HEAD_BYTES = 100  # of a benchmark's JSON file, which begins with its format


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument(
        "sections", nargs="*", metavar="SECTION", help=f"any of {', '.join(NAMES)} (default: speed)"
    )
    parser.add_argument("--all", action="store_true", help="every section")
    parser.add_argument(
        "--rows", nargs="+", metavar="PATTERN", help="only the rows with such names, as in 'static-*'"
    )
    parser.add_argument("--seeds", type=int, metavar="N", help="flights of each row (default: see --list)")
    parser.add_argument("--first-seed", type=int, default=0, metavar="K", help="of each row (default: 0)")
    parser.add_argument("--list", action="store_true", help="name the chosen rows, and fly nothing")
    parser.add_argument(
        "--format", choices=tuple(FORMATS), default="text", help="of the printed tables (default: text)"
    )
    parser.add_argument("--json", type=Path, metavar="FILE", help="also write every figure and flight here")


def run(arguments: argparse.Namespace) -> int:
    """Run the benchmark.

    Returns 1 if a flight crashed or broke a zone or a limit; a missed target gives 0.
    """
    sections = _choose(arguments)
    if arguments.list:
        for section in sections:
            print("\n".join(f"{section.name} {row.name} (seeds: {row.seeds})" for row in section.rows))
        return 0
    machine = describe_machine()
    results: list[RowResult] = []

    def save() -> None:
        if arguments.json:
            complete = len(results) == sum(len(section.rows) for section in sections)
            write_text(arguments.json, as_json(machine, results, complete))

    if arguments.json:
        _check_writable(arguments.json.resolve())
    prepare_solvers(Options(architecture="centralized"))  # which needs the drones' solver too
    try:
        for result in _measure(sections):
            results.append(result)
            save()
    finally:
        if results:  # also after Ctrl-C or an error
            print(FORMATS[arguments.format](machine, results))
    return int(any(result.is_faulty for result in results))


def _choose(arguments: argparse.Namespace) -> list[Section]:
    for name in arguments.sections:
        if name not in NAMES:
            raise InputError(f"There is no section {name!r}. Name any of: {', '.join(NAMES)}.")
    if arguments.seeds is not None and not 1 <= arguments.seeds <= MAX_SEEDS:
        raise InputError(f"--seeds is {arguments.seeds}. Give a number from 1 to {MAX_SEEDS}.")
    if arguments.first_seed < 0:
        raise InputError(f"--first-seed is {arguments.first_seed}. Give a number from 0 on.")
    names = NAMES if arguments.all else arguments.sections or (NAMES if arguments.rows else ["speed"])
    sections = [section for section in SECTIONS if section.name in names]
    patterns = arguments.rows or ["*"]
    for pattern in patterns:
        if not any(fnmatchcase(row.name, pattern) for section in sections for row in section.rows):
            raise InputError(
                f"No chosen row is called {pattern!r}. `tlca bench --all --list` names the rows."
            )
    chosen = []
    for section in sections:
        rows = [row for row in section.rows if any(fnmatchcase(row.name, pattern) for pattern in patterns)]
        rows = [replace(x, seeds=arguments.seeds or x.seeds, first_seed=arguments.first_seed) for x in rows]
        chosen.append(replace(section, rows=rows))
    return [section for section in chosen if section.rows]


def _check_writable(path: Path) -> None:
    """Raise InputError before any flight if `path` cannot take the results. Changes nothing."""
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is not a plain file. Give --json the name of one.")
    try:
        tempfile.TemporaryFile(dir=path.parent).close()
        if path.exists():
            with path.open("rb") as file:
                head = file.read(HEAD_BYTES)
            if head and FORMAT.encode() not in head:
                raise InputError(f"{path} holds something other than a benchmark. Give --json another name.")
    except OSError as error:
        raise write_error(path, error) from error


def _measure(sections: Sequence[Section]) -> Iterator[RowResult]:
    """Yield the rows' results, with a progress bar on a terminal and a line for each row elsewhere."""
    console = Console(stderr=True)
    columns = "{task.description}", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    total = sum(row.seeds * len(row.flights) for section in sections for row in section.rows)
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("", total=total)
        for section in sections:
            bar.update(task, description=section.name)
            for result in measure(section, lambda flights: bar.advance(task, flights)):
                if not console.is_terminal:
                    flown = f"{bar.tasks[0].completed:.0f} of {total} flights"
                    print(f"{section.name} {result.row}: {flown}", file=sys.stderr, flush=True)
                yield result
