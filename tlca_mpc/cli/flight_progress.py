"""A flight's progress on standard error: a bar on a terminal, and a line now and then elsewhere."""

import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn

from tlca_mpc.nodes.core.progress import OnProgress, progress_line

LINE_PERIOD_S = 5.0  # of flight time


@contextmanager
def flight_progress(drones: int) -> Iterator[OnProgress]:
    """Yield a callback for `fly` that shows the progress of so many drones."""
    console = Console(stderr=True)
    if not console.is_terminal:
        yield _line_printer(drones)
        return
    columns = SpinnerColumn(), BarColumn(), TextColumn("{task.description}")
    with Progress(*columns, console=console, transient=True) as bar:
        task = bar.add_task("starting", total=drones)
        yield lambda time, arrived: bar.update(
            task, completed=arrived, description=progress_line(time, arrived, drones)
        )


def _line_printer(drones: int) -> OnProgress:
    due = 0.0

    def show(time: float, arrived: int) -> None:
        nonlocal due
        if time >= due:
            due = (math.floor(time / LINE_PERIOD_S) + 1) * LINE_PERIOD_S
            print(progress_line(time, arrived, drones), file=sys.stderr, flush=True)

    return show
