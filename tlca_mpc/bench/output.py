"""The benchmark's results as text, Markdown and JSON."""

import json
import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from itertools import groupby
from typing import Any

from tlca_mpc.bench.measure import RowResult
from tlca_mpc.bench.trial import Trial
from tlca_mpc.text import spreadsheet_text

FORMAT = "tlca_mpc benchmark"
VERSION = 1
COLUMNS = ("row", "figure", "measured", "target", "verdict", "note")

Lines = list[tuple[str, ...]]


def as_text(machine: Mapping[str, str], results: Sequence[RowResult]) -> str:
    """Format the results for a terminal."""
    return _page(machine, results, _text_section, str)


def as_markdown(machine: Mapping[str, str], results: Sequence[RowResult]) -> str:
    """Format the results for a page of the manual."""
    return _page(machine, results, _markdown_section, _escaped)


def as_json(machine: Mapping[str, str], results: Sequence[RowResult], complete: bool) -> str:
    """Format every figure and every flight as JSON. `complete` is false while rows are still to come."""
    rows = [
        {
            "section": result.section,
            "row": result.row,
            "figures": [asdict(figure) | {"verdict": figure.verdict} for figure in result.figures],
            "flights": [[_flight(trial) for trial in trials] for trials in result.trials],
        }
        for result in results
    ]
    document = {"format": FORMAT, "version": VERSION, "complete": complete, "machine": machine, "rows": rows}
    return json.dumps(document, indent=1, allow_nan=False) + "\n"


def _flight(trial: Trial) -> dict[str, Any]:
    return asdict(trial) | {"steps": len(trial.step_ms), "step_ms": sum(trial.step_ms)}


def _page(
    machine: Mapping[str, str],
    results: Sequence[RowResult],
    section: Callable[[str, Lines], str],
    escape: Callable[[str], str],
) -> str:
    parts = [escape("; ".join(f"{name}: {value}" for name, value in machine.items()))]
    for name, group in groupby(results, lambda result: result.section):
        table: Lines = [
            ("" if index else result.row, figure.name, *figure.cells(), spreadsheet_text(figure.note))
            for result in group
            for index, figure in enumerate(result.figures)
        ]
        parts.append(section(name, [COLUMNS, *(tuple(map(escape, line)) for line in table)]))
    verdicts = Counter(figure.verdict for result in results for figure in result.figures)
    parts.append(f"Targets met: {verdicts['met']} of {verdicts['met'] + verdicts['short']}.")
    if verdicts["not measured"]:
        parts[-1] += f" Rows not measured: {verdicts['not measured']}."
    if verdicts["short"]:
        parts[-1] += " These fall short:"
        parts.append("\n".join(f"- {escape(line)}" for line in _shortfalls(results)))
    return "\n\n".join(parts)


def _shortfalls(results: Sequence[RowResult]) -> list[str]:
    return [
        "{} {}, {}: {}, against {}".format(result.section, result.row, figure.name, *figure.cells()[:2])
        for result in results
        for figure in result.figures
        if figure.verdict == "short"
    ]


def _text_section(name: str, table: Lines) -> str:
    """A row's name gets a line of its own, which keeps the table narrow."""
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    lines = [name.upper()]
    for index, (row, *cells) in enumerate(table):
        lines += [row] if index and row else []
        lines.append("  " + "  ".join(map(str.ljust, cells, widths[1:])).rstrip())
    return "\n".join(lines)


def _markdown_section(name: str, table: Lines) -> str:
    head, *lines = (f"| {' | '.join(line)} |" for line in table)
    return "\n".join([f"### {name}", "", head, "|---" * len(COLUMNS) + "|", *lines])


def _escaped(text: str) -> str:
    return re.sub(r"([\\|<*`\[])", r"\\\1", " ".join(text.split()))
