"""A row of the benchmark, and the figures that several sections share."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import fmean, median

from tlca_mpc.bench.figure import Figure
from tlca_mpc.bench.trial import Trial

Trials = Sequence[Trial]
LISTED_SEEDS = 8


@dataclass(frozen=True)
class Row:
    """Flights that are judged together. Each of `flights` is flown once for each seed."""

    name: str
    seeds: int
    flights: tuple[Callable[[int], Trial], ...]
    figures: Callable[..., list[Figure]]  # takes the trials of each of `flights`
    needs: tuple[str, str] | None = None  # an optional module, and the extra that brings it
    first_seed: int = 0
    lack: str | Callable[[], str] = ""  # any other reason why it cannot be flown here, or how to find it


def arrivals(trials: Trials, share: float | None = 1.0) -> Figure:
    """Count the flights that passed their audit. The target is `share` of them, or none if that is None."""
    return Figure(
        "flights that arrive",
        sum(trial.outcome == "arrived" for trial in trials),
        f"of {len(trials)}",
        at_least=None if share is None else math.ceil(share * len(trials) - 1e-9),
        note=seeds_by_outcome([trial for trial in trials if trial.outcome != "arrived"]),
    )


def breaches(trials: Trials, at_most: int | None = 0) -> Figure:
    """Count the flights that broke a zone or a limit."""
    margins = [trial.min_margin_m for trial in trials if trial.min_margin_m is not None]
    broken = [trial for trial in trials if trial.outcome == "broken"]
    least = f"least margin {round(min(margins), 4) + 0.0:.4f} m" if margins else ""
    return Figure(
        "flights that break a zone or limit",
        len(broken) if margins else None,
        f"of {len(margins)}",
        at_most=at_most,
        note="; ".join(filter(None, (least, seeds_by_outcome(broken)))),
    )


def arrival_times(trials: Trials) -> list[float]:
    """Each flight's arrival time in s. It is infinite if the flight failed, so that it still counts."""
    return [math.inf if trial.arrival_s is None else trial.arrival_s for trial in trials]


def median_arrival(trials: Trials, at_most: float | None = None) -> Figure:
    """The median arrival time, counting failed flights as never arriving."""
    times = arrival_times(trials)
    note = f"slowest {max(times):.1f} s" if len(times) > 1 and math.isfinite(max(times)) else ""
    return Figure("median arrival", finite(median(times)), "s", at_most, note=note)


def mean_step_ms(trials: Trials) -> float:
    """The whole swarm's mean CPU time for a step in ms, over all steps of all flights."""
    return fmean(cost for trial in trials for cost in trial.step_ms)


def finite(value: float) -> float | None:
    """The value if it is finite, else None."""
    return value if math.isfinite(value) else None


def seeds_by_outcome(trials: Trials) -> str:
    """List the seeds of each outcome, as in `unfinished: seed 3, 7`."""
    seeds = defaultdict(list)
    for trial in trials:
        seeds[trial.outcome].append(str(trial.seed))
    return "; ".join(
        f"{outcome}: seed {', '.join(each[:LISTED_SEEDS])}{', …' * (len(each) > LISTED_SEEDS)}"
        for outcome, each in seeds.items()
    )
