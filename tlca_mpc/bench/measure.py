"""Flies the rows of a section, and judges them."""

import importlib.util
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from typing import Literal

from tlca_mpc.bench.figure import Figure
from tlca_mpc.bench.row import Row
from tlca_mpc.bench.trial import Trial
from tlca_mpc.errors import TlcaError
from tlca_mpc.experiments.workers import local_workers, usable_cores

# On all cores at once; one at a time, each in a new process; or one at a time in this process.
Where = Literal["all cores", "alone", "here"]


@dataclass(frozen=True)
class Section:
    """A named group of rows, and where their flights run."""

    name: str
    where: Where
    rows: Sequence[Row]


@dataclass(frozen=True)
class RowResult:
    """The figures of a finished row, and the flights behind them."""

    section: str
    row: str
    figures: Sequence[Figure]
    trials: Sequence[Sequence[Trial]] = ()  # for each of the row's flights, by seed

    @property
    def is_faulty(self) -> bool:
        """Whether a flight crashed, or one of ours broke a zone or a limit."""
        # The figures whose bound is zero count just these.
        return any(figure.at_most == 0 and figure.value for figure in self.figures)


def measure(section: Section, on_flown: Callable[[int], None]) -> Iterator[RowResult]:
    """Fly a section, and yield each row's result in order.

    `on_flown` gets the count of newly ended flights.
    """
    with ExitStack() as stack:
        pool = stack.enter_context(local_workers(usable_cores())) if section.where == "all cores" else None

        def start(flight: Callable[[int], Trial], seed: int) -> Callable[[], Trial]:
            if pool:
                return pool.submit(flight, seed).result
            return partial(flight, seed) if section.where == "here" else partial(_fly_alone, flight, seed)

        started = [
            {
                seed: [start(flight, seed) for flight in row.flights]
                for seed in range(row.first_seed, row.first_seed + row.seeds)
                if not _lacks(row)
            }
            for row in section.rows
        ]
        for row, seeds in zip(section.rows, started, strict=True):
            if lack := _lacks(row):
                on_flown(row.seeds * len(row.flights))
                yield RowResult(section.name, row.name, [Figure("all", None, note=lack, measured=False)])
                continue
            flown = [[_finish(x, seed, on_flown) for x in flights] for seed, flights in seeds.items()]
            trials = list(zip(*flown, strict=True))
            yield RowResult(section.name, row.name, _judge(row, trials), trials)


def _lacks(row: Row) -> str:
    if row.needs is None or importlib.util.find_spec(row.needs[0]):
        return row.lack() if callable(row.lack) else row.lack
    return f"{row.needs[0]} is missing; install tlca_mpc with its extra [{row.needs[1]}]"


def _fly_alone(flight: Callable[[int], Trial], seed: int) -> Trial:
    with local_workers(1) as worker:
        return worker.submit(flight, seed).result()


def _finish(result: Callable[[], Trial], seed: int, on_flown: Callable[[int], None]) -> Trial:
    try:
        return result()
    except TlcaError:
        raise  # a problem with the set-up, which the other flights would meet too
    except Exception as error:
        return Trial(seed, "crashed", error=repr(error))
    finally:
        on_flown(1)


def _judge(row: Row, trials: Sequence[Sequence[Trial]]) -> list[Figure]:
    crashed = [trial for each in trials for trial in each if trial.outcome == "crashed"]
    if not crashed:
        return row.figures(*trials)
    note = f"seed {crashed[0].seed}: {crashed[0].error or 'a node died'}"
    return [Figure("flights that crash", len(crashed), f"of {sum(map(len, trials))}", at_most=0, note=note)]
