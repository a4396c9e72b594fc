"""Summarises a sweep's records over their seeds, as a table."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from statistics import fmean
from typing import get_args

from tlca_mpc.experiments.design import Config, Experiment
from tlca_mpc.experiments.trial import Record, RunOutcome

OUTCOMES: tuple[RunOutcome, ...] = get_args(RunOutcome)


@dataclass(frozen=True)
class Group:
    """The runs that differ in their seed alone."""

    experiment: Experiment
    config: Config
    drones: int
    records: tuple[Record, ...]

    @property
    def counts(self) -> Counter[RunOutcome]:
        """How many runs had each outcome."""
        return Counter(record.outcome for record in self.records)

    def values(self, field: str) -> list[float]:
        """The values of one field of the records, leaving out the runs that lack it."""
        return [value for record in self.records if (value := getattr(record, field)) is not None]


def group_records(records: Iterable[Record]) -> list[Group]:
    """Group the records, sorted by experiment, then swarm size, then configuration."""
    found = defaultdict(list)
    for record in sorted(records, key=lambda record: record.run.seed):
        found[record.run.experiment, record.run.config, record.run.drones].append(record)
    groups = (Group(*key, tuple(group)) for key, group in found.items())
    return sorted(groups, key=lambda x: (get_args(Experiment).index(x.experiment), x.drones, x.config))


def markdown(groups: Iterable[Group]) -> str:
    """A Markdown table with a row for each group. `at goals` includes flights that broke a zone."""
    figures = ("at goals", "arrival s", "least margin m", "step ms", "rounds")
    rows = [("experiment", "drones", "config", "runs", *OUTCOMES, *figures), *map(_row, groups)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, tuple("-" * (width - 1) + ":" for width in widths))
    return "".join(f"| {' | '.join(map(str.rjust, row, widths))} |\n" for row in rows)


def _row(group: Group) -> tuple[str, ...]:
    def mean(field: str) -> str:
        return f"{fmean(values):.1f}" if (values := group.values(field)) else ""

    margins = group.values("min_margin_m")
    counts = (len(group.records), *(group.counts[x] for x in OUTCOMES), len(group.values("arrival_s")))
    return (
        *(group.experiment, str(group.drones), group.config, *map(str, counts)),
        *(
            mean("arrival_s"),
            f"{round(min(margins), 4) + 0.0:.4f}" if margins else "",
            mean("step_ms"),
            mean("rounds"),
        ),
    )
