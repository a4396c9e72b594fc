"""Draws the paper's plots from a sweep's records."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from statistics import fmean

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Patch, Rectangle
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, StrMethodFormatter
from typing_extensions import assert_never

from tlca_mpc.experiments.design import CONFIGS, PASSAGES, Config
from tlca_mpc.experiments.table import Group
from tlca_mpc.experiments.trial import Record, RunOutcome
from tlca_mpc.world.atomic import draft_of
from tlca_mpc.world.drawing import Primitive, primitive

# Colours that stay apart for colour-blind readers, and markers that stay apart where curves coincide.
STYLES = {
    "A": ("#0072b2", "o", 12),
    "B": ("#009e73", "s", 8),
    "C": ("#d55e00", "^", 6),
    "D": ("#cc79a7", "v", 4),
}
RATES: dict[RunOutcome, str] = {
    "deadlock": "deadlock or timeout, %",
    "broken": "zone broken, %",
    "unplaced": "could not be placed, %",
}
DPI = 130


def write_figures(groups: Sequence[Group], method: str, folder: Path) -> list[Path]:
    """Write each plot that the groups have data for as a PNG file, and return the paths."""
    paths = []
    for name, figure in _figures(groups):
        figure.suptitle(f"method {method}")
        paths.append(folder / f"{name}.png")
        with draft_of(paths[-1]) as draft:
            figure.savefig(draft, dpi=DPI)
    return paths


def _figures(groups: Sequence[Group]) -> Iterator[tuple[str, Figure]]:
    if cubes := [group for group in groups if group.experiment not in PASSAGES]:
        yield "outcomes", _against_drones(cubes, {label: _rate(outcome) for outcome, label in RATES.items()})
        costs = {
            "CPU time of a step, ms": _spread("step_ms", logarithmic=True),
            "arrival, s": _spread("arrival_s"),
            "rounds in a step": _spread("rounds"),
        }
        yield "scaling", _against_drones(cubes, costs)
    for experiment in PASSAGES:
        shown = [x for group in groups if group.experiment == experiment for x in group.records if x.paths]
        if shown:
            yield experiment, _top_views(shown)


Curve = Callable[[Axes, Config, Sequence[Group]], None]


def _against_drones(groups: Sequence[Group], rows: dict[str, Curve]) -> Figure:
    experiments = list(dict.fromkeys(group.experiment for group in groups))
    figure = Figure((2 + 4.5 * len(experiments), 2.6 * len(rows)), layout="constrained")
    grid = figure.subplots(len(rows), len(experiments), sharex=True, sharey="row", squeeze=False)
    for column, experiment in zip(grid.T, experiments, strict=True):
        for axes, draw in zip(column, rows.values(), strict=True):
            for config in CONFIGS:
                if series := [x for x in groups if (x.experiment, x.config) == (experiment, config)]:
                    draw(axes, config, series)
            axes.grid(alpha=0.3)
        column[0].set_title(f"{experiment} goals")
        column[-1].set_xlabel("drones")
        column[-1].xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    for axes, label in zip(grid[:, 0], rows, strict=True):
        axes.set_ylabel(label)
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure


def _line(axes: Axes, config: Config, groups: Sequence[Group], values: Sequence[float]) -> None:
    colour, marker, size = STYLES[config]
    drones = [group.drones for group in groups]
    axes.plot(
        drones, values, color=colour, marker=marker, markersize=size, fillstyle="none", label=_title(config)
    )


def _rate(outcome: RunOutcome) -> Curve:
    def draw(axes: Axes, config: Config, series: Sequence[Group]) -> None:
        # Deadlocks and broken zones are shares of the flights, so what was never flown leaves a gap.
        totals = [len(x.records) - (outcome != "unplaced") * x.counts["unplaced"] for x in series]
        shares = [100 * x.counts[outcome] / n if n else np.nan for x, n in zip(series, totals, strict=True)]
        _line(axes, config, series, shares)
        axes.set_ylim(-8, 108)

    return draw


def _spread(field: str, logarithmic: bool = False) -> Curve:
    def draw(axes: Axes, config: Config, series: Sequence[Group]) -> None:
        _line(axes, config, series, [fmean(x.values(field) or [np.nan]) for x in series])
        runs = [(group.drones, value) for group in series for value in group.values(field)]
        if runs:
            drones, values = np.transpose(runs)
            axes.scatter(drones, values, s=6, color=STYLES[config][0], alpha=0.4, linewidths=0)
        if runs and logarithmic:
            axes.set_yscale("log")
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axes.yaxis.set_minor_formatter(NullFormatter())
            axes.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))

    return draw


def _top_views(records: Sequence[Record]) -> Figure:
    """Paths from above, with the zones as they are when the last drone is nearest to the opening."""
    scenario = records[0].run.scenario()
    low, high = scenario.airspace.bounds()
    solids = [x for x in map(primitive, scenario.obstacles) if abs(x.center[2]) < x.size[2] / 2]  # at z = 0
    opening = fmean(solid.center[0] for solid in solids)
    columns, rows = min(len(records), 2), (len(records) + 1) // 2
    height = 5.5 * (high[1] - low[1]) / (high[0] - low[0]) + 0.8
    figure = Figure((6 * columns, height * rows + 0.4), layout="constrained")
    for index, record in enumerate(records, 1):
        axes = figure.add_subplot(rows, columns, index, aspect="equal", xlabel="x, m", ylabel="y, m")
        for solid in solids:
            axes.add_patch(footprint(solid))
        paths = np.array(record.paths)
        moment = np.hypot(paths[..., 0] - opening, paths[..., 1]).argmin(axis=1).max()
        for number, path in enumerate(paths):
            axes.plot(path[:, 0], path[:, 1], color=f"C{number}", linewidth=1, marker="o", markevery=[0])
            x, y, radius = path[moment]
            axes.add_patch(Circle((x, y), radius, color=f"C{number}", alpha=0.3))
        arrival = "" if record.arrival_s is None else f", at the goals in {record.arrival_s:.1f} s"
        axes.set_title(f"{_title(record.run.config)}: {record.outcome}{arrival}", fontsize="medium")
        axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    return figure


def footprint(solid: Primitive) -> Patch:
    """The outline of an obstacle seen from above, as a matplotlib patch."""
    (x, y, _), (width, depth, _) = solid.center, solid.size
    match solid.kind:
        case "CUBE":
            return Rectangle((x - width / 2, y - depth / 2), width, depth, color="0.6")
        case "SPHERE" | "CYLINDER":
            return Circle((x, y), width / 2, color="0.6")
        case _:
            assert_never(solid.kind)


def _title(config: Config) -> str:
    return f"{config} ({CONFIGS[config]['zones']}, {CONFIGS[config]['architecture']})"
