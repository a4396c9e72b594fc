"""`tlca sweep`: run the paper's experiments, and write their table and figures."""

import argparse
import importlib.util
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import get_args

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from tlca_mpc.cli.option_flags import add_option_flags, read_option_flags
from tlca_mpc.errors import SetupError
from tlca_mpc.experiments.design import CONFIGS, SETTINGS, Experiment, Run, list_runs
from tlca_mpc.experiments.store import Store, open_store
from tlca_mpc.experiments.sweep import sweep
from tlca_mpc.experiments.table import group_records, markdown
from tlca_mpc.experiments.workers import dask_workers, local_workers, usable_cores
from tlca_mpc.operations.flown_drones import flown_drones
from tlca_mpc.operations.trip_checks import trip_warnings
from tlca_mpc.operations.validation import refuse_idle_options
from tlca_mpc.world.atomic import write_text
from tlca_mpc.world.generate import PlacementError
from tlca_mpc.world.options import Options
from tlca_mpc.world.scenario import MAX_DRONES

TABLE = "table.md"
LINES = 20  # of progress, where no bar can be drawn


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument(
        "--out",
        type=Path,
        metavar="DIR",
        help="a new folder, or a sweep to go on with (default: results/sweep-METHOD)",
    )
    experiments = get_args(Experiment)
    parser.add_argument(
        "--experiments",
        nargs="+",
        choices=experiments,
        default=experiments,
        help="mirrored and random are the cube's goals (default: all)",
    )
    parser.add_argument(
        "--configs",
        nargs="+",
        choices=tuple(CONFIGS),
        default=tuple(CONFIGS),
        help="the paper's configurations (default: all)",
    )
    parser.add_argument(
        "--drones",
        nargs="+",
        type=_counts,
        default=[range(2, 26)],
        metavar="N",
        help="swarm sizes in the cube, each N or FIRST-LAST (default: 2-25)",
    )
    parser.add_argument(
        "--seeds", type=_count, default=20, metavar="N", help="runs of each case (default: 20)"
    )
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--jobs", type=_count, metavar="N", help="processes (default: one a core)")
    where.add_argument("--scheduler", metavar="ADDRESS", help="fly on the Dask cluster at tcp://HOST:PORT")
    add_option_flags(parser, "settings, as in `tlca run`; one folder holds one set of them", SETTINGS)


def run(arguments: argparse.Namespace) -> int:
    """Fly the missing runs, and write the table and the plots. Returns 1 if a run crashed, else 0."""
    settings = read_option_flags(arguments)
    refuse_idle_options(*(settings.model_copy(update=CONFIGS[config]) for config in arguments.configs))
    if importlib.util.find_spec("matplotlib") is None:
        raise SetupError("a sweep needs matplotlib for its figures. Install tlca_mpc with its extra [sweep].")
    from tlca_mpc.experiments.figures import write_figures

    drones = [count for counts in arguments.drones for count in counts]
    runs = list_runs(arguments.experiments, arguments.configs, drones, arguments.seeds)
    out = arguments.out or Path("results", f"sweep-{settings.method}")
    with open_store(out, settings) as store:
        missing = [each for each in runs if each not in store.records]
        print(f"{len(runs) - len(missing)} of {len(runs)} runs are already in {out}.", file=sys.stderr)
        _warn(missing, settings)
        try:
            crashed = _fly(missing, settings, store, arguments) if missing else {}
        except KeyboardInterrupt:
            print(f"Stopped with {len(store.records)} runs kept. The same command goes on.", file=sys.stderr)
            raise
        groups = group_records(store.records.values())
        write_text(out / TABLE, table := markdown(groups))
        figures = write_figures(groups, settings.method, out)
    print(table)
    print(f"In {out.absolute()}: {', '.join([TABLE, *(path.name for path in figures)])}")
    if crashed:
        first, error = next(iter(crashed.items()))
        print(
            f"{len(crashed)} runs crashed, the first ({first}) with {error!r}. "
            "The same command tries them again.",
            file=sys.stderr,
        )
    return 1 if crashed else 0


def _warn(runs: Sequence[Run], settings: Options) -> None:
    """Check the trips of each experiment's first run."""
    firsts: dict[str, Run] = {}
    for each in runs:
        firsts.setdefault(each.experiment, each)
    for experiment, first in firsts.items():
        with suppress(PlacementError):  # The table will say so.
            scenario, options = first.scenario(), first.options(settings)
            for warning in trip_warnings(scenario, flown_drones(scenario, options), options):
                print(f"Warning: in {experiment}, {warning}", file=sys.stderr)


def _fly(
    runs: Sequence[Run], settings: Options, store: Store, arguments: argparse.Namespace
) -> dict[Run, BaseException]:
    cores = min(arguments.jobs or usable_cores(), len(runs))
    console = Console(stderr=True)
    bar = Progress(
        *Progress.get_default_columns(),
        MofNCompleteColumn(),
        console=console,
        transient=True,
        disable=not console.is_terminal,
    )
    task = bar.add_task("flying", total=len(runs))

    def advance() -> None:
        bar.advance(task)
        done = int(bar.tasks[0].completed)
        if not console.is_terminal and done % max(len(runs) // LINES, 1) == 0:
            print(f"flown {done} of {len(runs)}", file=sys.stderr, flush=True)

    with dask_workers(arguments.scheduler) if arguments.scheduler else local_workers(cores) as workers, bar:
        return sweep(runs, settings, store, workers, advance)


def _count(text: str) -> int:
    if not (text.isdecimal() and 1 <= int(text) <= MAX_DRONES):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1 to {MAX_DRONES}")
    return int(text)


def _counts(text: str) -> range:
    first, dash, last = text.partition("-")
    counts = range(_count(first), _count(last if dash else first) + 1)
    if not counts:
        raise argparse.ArgumentTypeError(f"{text!r} counts down; put the smaller number first")
    return counts
