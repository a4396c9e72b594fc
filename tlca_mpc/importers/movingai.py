"""The grid maps (`.map`) and the lists of trips (`.scen`) of the MovingAI path-finding benchmarks."""

import re
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

import numpy as np

from tlca_mpc.errors import InputError
from tlca_mpc.world.grid import GRID_LIMITS, Cell, Walls, grid_scenario, wall_rectangles
from tlca_mpc.world.input_problems import quoted
from tlca_mpc.world.scenario import MAX_DRONES, MAX_OBSTACLES, Scenario
from tlca_mpc.world.text_file import read_text

_FREE = ".GS"  # ground, ground and swamp
_WALL = "@OTW"  # out of bounds twice, trees, and water, which cannot be entered from the ground
_NOTES = {"S": "swamp (S) is free air", "W": "water (W) is a wall"}
_VERSION = re.compile(r"\s*version[ \t]+(\d[\d.]*)[ \t]*$", re.IGNORECASE | re.MULTILINE)
_MAP_HEAD = re.compile(r"\s*type[ \t]+octile\b", re.IGNORECASE)
_NUMBER = re.compile(r"\d{1,9}", re.ASCII)
_COLUMNS = "bucket, map, map width, map height, start x, start y, goal x, goal y and length"


@dataclass(frozen=True)
class _Trip:
    line: int
    map_name: str
    map_size: Cell
    start: Cell
    goal: Cell


def is_movingai(path: Path) -> bool:
    """Whether the file is named like one of MovingAI's, or begins like one."""
    text = read_text(path)
    return path.suffix.lower() in (".scen", ".map") or bool(_VERSION.match(text) or _MAP_HEAD.match(text))


def convert(path: Path, world: Path | None, drones: int | None) -> tuple[Scenario, tuple[str, ...]]:
    """Convert the first `drones` trips of a file, in the map `world`. Also returns notes.

    Without `world`, the map that the trips name is read from their folder.
    """
    trips = _read_trips(path)
    most = min(len(trips), MAX_DRONES)
    if drones is None or not 1 <= drones <= most:
        given = "" if drones is None else f", not {drones}"
        raise InputError(f"{path} has {len(trips)} trips; give --drones a number from 1 to {most}{given}")
    chosen, named = trips[:drones], PureWindowsPath(trips[0].map_name).name
    if world is None:
        world = path.parent / named
        if not any(each.name == named for each in path.parent.glob("*.map")):
            raise InputError(f"{path} is for the map {quoted(named)}; give that file with --world")
    walls, notes = _read_map(world)
    _check_trips(path, chosen, world, walls)
    if (boxes := len(wall_rectangles(walls))) > MAX_OBSTACLES:
        raise InputError(
            f"the walls of {world} make {boxes:,} boxes, and a scenario holds {MAX_OBSTACLES:,}; "
            "use a smaller map"
        )
    assumed = ", ".join(f"{key} {value:g}" for key, value in GRID_LIMITS.overrides().items())
    notes += [
        f"took the first {drones} of {len(trips)} trips; their buckets and lengths are dropped",
        "a cell is a cube of 1 m, with x the map's column and y its row; the airspace is one cell high",
        f"the files have no limits: assumed {assumed}",
    ]
    if world.name != named:
        notes.append(f"the trips name the map {quoted(named)}, and are flown in {quoted(world.name)}")
    return grid_scenario(walls, [(trip.start, trip.goal) for trip in chosen]), tuple(notes)


def _lines(text: str) -> list[tuple[int, str]]:
    """The lines that are not blank, trimmed, with their numbers."""
    return [(number, line.strip()) for number, line in enumerate(text.split("\n"), 1) if line.strip()]


def _read_trips(path: Path) -> list[_Trip]:
    text = read_text(path)
    if _MAP_HEAD.match(text):
        raise InputError(f"{path} is a map, and holds no trips; import a .scen file, with this as --world")
    lines = _lines(text)
    if version := _VERSION.match(text):
        number, _ = lines.pop(0)
        if version[1] not in ("1", "1.0"):
            raise InputError(f"{path}:{number}: has version {version[1]}, and only version 1 can be read")
    if not lines:
        raise InputError(f"{path} has no trips; each needs a line with {_COLUMNS}")
    return [_read_trip(path, number, line) for number, line in lines]


def _read_trip(path: Path, number: int, line: str) -> _Trip:
    # Where tabs separate the columns, the map's name may have spaces.
    cells = [cell.strip() for cell in line.split("\t" if "\t" in line else None)]
    if len(cells) != 9:
        raise InputError(
            f"{path}:{number}: has {len(cells)} columns and needs 9, with tabs or spaces between: {_COLUMNS}"
        )
    for column, cell in enumerate(cells[2:8], 3):
        if not _NUMBER.fullmatch(cell):
            raise InputError(
                f"{path}:{number}: column {column} needs a whole number from 0 on, not {quoted(cell)}"
            )
    width, height, start_x, start_y, goal_x, goal_y = map(int, cells[2:8])
    return _Trip(number, cells[1], (width, height), (start_x, start_y), (goal_x, goal_y))


def _read_map(path: Path) -> tuple[Walls, list[str]]:
    """Read which cells are walls. Also returns notes."""
    lines = _lines(read_text(path))
    head = [line.lower().split() for _, line in lines[:4]]
    sizes = {words[0]: int(words[1]) for words in head if len(words) == 2 and _NUMBER.fullmatch(words[1])}
    width, height = sizes.get("width"), sizes.get("height")
    if not width or not height or head[3:] != [["map"]]:
        raise InputError(
            f"{path} is not a MovingAI map, which begins with the lines `type octile`, `height H`, `width W` "
            "and `map`; give --world a .map file"
        )
    rows = lines[4:]
    for number, row in rows:
        if unknown := re.search(f"[^{_FREE}{_WALL}]", row, re.IGNORECASE | re.ASCII):
            raise InputError(
                f"{path}:{number}: column {unknown.start() + 1} has the unknown terrain {unknown[0]!r}; "
                f"use one of {' '.join(_FREE)} for a free cell, or of {' '.join(_WALL)} for a wall"
            )
        if len(row) != width:
            raise InputError(f"{path}:{number}: has {len(row)} cells, and the map's width is {width}")
    if len(rows) != height:
        raise InputError(f"{path} has {len(rows)} rows of cells, and its height is {height}")
    letters = "".join(row for _, row in rows).upper()
    cells = np.frombuffer(letters.encode(), np.uint8).reshape(height, width).T
    return np.isin(cells, list(_WALL.encode())), [note for key, note in _NOTES.items() if key in letters]


def _check_trips(path: Path, trips: list[_Trip], world: Path, walls: Walls) -> None:
    """Raise InputError for the first trip that does not fit the map, or shares an end with an earlier one."""
    size = "{} by {}".format(*walls.shape)
    first_use: dict[tuple[str, Cell], int] = {}
    for count, trip in enumerate(trips):
        where = f"{path}:{trip.line}:"
        if trip.map_name != trips[0].map_name:
            raise InputError(
                f"{where} this trip is for the map {quoted(trip.map_name)} and the first is for "
                f"{quoted(trips[0].map_name)}; remove it, or give --drones {count} at most"
            )
        if trip.map_size != walls.shape:
            raise InputError(
                f"{where} this trip is for a map of {trip.map_size[0]} by {trip.map_size[1]} cells, and "
                f"{world} has {size}; give --world the map {quoted(trip.map_name)}"
            )
        for end, cell in (("start", trip.start), ("goal", trip.goal)):
            if cell[0] >= walls.shape[0] or cell[1] >= walls.shape[1]:
                raise InputError(f"{where} the {end} {cell} is outside the {size} cells, which count from 0")
            if walls[cell]:
                raise InputError(f"{where} the {end} {cell} is a wall in {world}; is it the right map?")
            if (line := first_use.setdefault((end, cell), trip.line)) != trip.line:
                raise InputError(
                    f"{where} the {end} {cell} is also that of line {line}, and a cell holds one drone; "
                    f"remove one of them, or give --drones {count} at most"
                )
