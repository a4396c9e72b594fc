"""Writes and reads the two CSV files of a results folder: the trajectory, and the cost of each step."""

import csv
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from tlca_mpc.text import spreadsheet_text
from tlca_mpc.world.flight import Flight
from tlca_mpc.world.input_problems import quoted
from tlca_mpc.world.plan import STEP_S
from tlca_mpc.world.types import Array

TRAJECTORY_COLUMNS = ("t", "name", "x", "y", "z", "vx", "vy", "vz", "tracking_error")
YAW_COLUMN = "yaw"  # follows them in a flight with a heading
STEP_COLUMNS = ("t", "step_ms", "solver_ms", "rounds", "contraction")


def write_trajectory(flight: Flight, path: Path) -> None:
    """Write a row for each sample and drone, at full precision."""
    names = [_csv_cell(spreadsheet_text(drone.name)) for drone in flight.scenario.drones]
    states = flight.positions, flight.velocities, flight.tracking_errors
    yaws = {} if flight.yaws is None else {YAW_COLUMN: flight.yaws}
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(",".join([*TRAJECTORY_COLUMNS, *yaws]) + "\n")
        for sample, time in enumerate(flight.times.tolist()):
            columns = [each[sample] for each in (*states, *yaws.values())]
            for name, row in zip(names, np.column_stack(columns).tolist(), strict=True):
                file.write(f"{time},{name},{','.join(map(repr, row))}\n")


def write_steps(flight: Flight, path: Path) -> None:
    """Write a row for each control step."""
    times = _step_times(len(flight.step_ms))
    rows = np.column_stack([times, flight.step_ms, flight.solver_ms, flight.rounds, flight.contraction])
    lines = [",".join(STEP_COLUMNS), *(",".join(map(repr, row)) for row in rows.tolist())]
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")


def read_trajectory(path: Path, roster: Sequence[str]) -> Array:
    """Read all columns but the name, shape (samples, drones, 8 or 9). Damage raises ValueError."""
    names, table = _read(path, TRAJECTORY_COLUMNS, YAW_COLUMN)
    samples = len(names) // len(roster)
    # Version 1 includes files in which no name has the apostrophe of `spreadsheet_text`.
    if not names or names not in ([*map(spreadsheet_text, roster)] * samples, [*roster] * samples):
        raise ValueError(f"{path.name} does not list the drones of the scenario in order at every time")
    table = table.reshape(samples, len(roster), -1)
    for times in table[..., 0]:
        if len(different := np.unique(times)) > 1:
            raise ValueError(f"{path.name} has the times {different[0]} and {different[-1]} in one sample")
    return table


def read_steps(path: Path) -> Array:
    """Read all columns, shape (steps, 5). Raises ValueError if the file is damaged."""
    _, table = _read(path, STEP_COLUMNS)
    if not np.array_equal(table[:, 0], _step_times(len(table))):
        raise ValueError(f"the times in {path.name} do not rise from 0 in steps of {STEP_S:g} s")
    return table


def _step_times(steps: int) -> Array:
    return np.round(np.arange(steps) * STEP_S, 6)


def _csv_cell(text: str) -> str:
    """Quote all but a plain word, so that `01` or `a,b` reads back as the same text."""
    return text if re.fullmatch(r"[A-Za-z_][\w-]*", text) else '"' + text.replace('"', '""') + '"'


def _read(path: Path, columns: tuple[str, ...], optional: str | None = None) -> tuple[list[str], Array]:
    """The names, if there is such a column, and the numbers of all other columns. `optional` may follow."""
    names: list[str] = []
    numeric = [index for index, column in enumerate(columns) if column != "name"]

    def numbers(row: list[str]) -> list[float]:
        # A decimal comma splits a cell, and would shift every number after it into the wrong column.
        if len(row) <= numeric[-1] or any(row[len(header) :]):
            raise ValueError(f"it has {len(row)} cells, and the header has {len(header)}")
        if "name" in columns:
            names.append(row[columns.index("name")])
        return [float(row[index]) for index in numeric]

    with path.open(encoding="utf-8-sig", newline="") as file:
        reader = csv.reader(file)
        rows = (row for row in reader if "".join(row).strip())
        try:
            header = next(rows, [])
            if header[len(columns) : len(columns) + 1] == [optional]:
                numeric.append(len(columns))
            if tuple(header[: len(columns)]) == columns:
                return names, np.fromiter(map(numbers, rows), np.dtype((float, len(numeric))))
        except UnicodeDecodeError:
            raise ValueError(f"{path.name} is not saved as UTF-8") from None
        except (ValueError, csv.Error) as error:
            raise ValueError(f"line {reader.line_num} of {path.name} cannot be read: {error}") from None
    found = quoted(",".join(header))
    raise ValueError(f"{path.name} does not begin with the header {','.join(columns)} but with {found}")
