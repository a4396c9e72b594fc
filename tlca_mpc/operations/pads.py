"""Places from which drones can climb, and to which they can descend, all at the same time.

A drone's column runs from the ground to its hover point. Columns must be clear of one another and of
obstacles, so a drone that is above another one needs a place beside it.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tlca_mpc.autopilots.catalog import DEFAULT_AUTOPILOT, tracking_profile
from tlca_mpc.autopilots.presence import ALOFT, Presence
from tlca_mpc.errors import InputError
from tlca_mpc.operations.takeoff_landing import (
    COLUMN_SPEED,
    Solid,
    column_clearance,
    column_radius,
    solids_of,
)
from tlca_mpc.planning.planning_limits import planning_limits
from tlca_mpc.text import format_names
from tlca_mpc.world.nearby import within
from tlca_mpc.world.options import Options
from tlca_mpc.world.scenario import ARRIVAL_M, Scenario
from tlca_mpc.world.shapes import Airspace, ground_height
from tlca_mpc.world.types import Array, Point

GRID_M = 0.05  # between the places that are tried; a tape measure does no better
MOST_GRID_LINES = 400  # along each axis, which bounds the search in a large airspace


@dataclass(frozen=True, eq=False)
class _Column:
    name: str
    ground: float  # m, its height
    top: Array  # (3,)
    radius: float  # m
    fixed: bool = False  # its drone cannot be sent elsewhere


def lay_out_pads(
    scenario: Scenario, options: Options, spread: bool, autopilot: str = DEFAULT_AUTOPILOT
) -> dict[str, Point]:
    """Each drone's pad, by name: under its start, or with `spread` at the nearest free place.

    Raises InputError if a drone gets none.
    """
    ground, columns = ground_height(scenario.airspace), []
    for drone in scenario.drones:
        limits = scenario.limits(drone)
        zone = options.zone_limits(limits).widened(
            planning_limits(limits, options, tracking_profile(scenario, drone, options, autopilot)).margin
        )
        columns.append(_Column(drone.name, ground, np.array(drone.start), zone.radius(COLUMN_SPEED)))
    if not spread and (blocked := _blocked(columns, solids_of(scenario))):
        raise InputError(
            f"{format_names([column.name for column in blocked])} cannot climb from under the start: another "
            "drone or an obstacle is in the way. Move the starts, or add spread_pads:=true and stand the "
            "drones on the pads that it lists."
        )
    tops = {column.name: tuple(column.top.tolist()) for column in columns}
    tops |= _spread(columns, scenario.airspace, solids_of(scenario))
    return {name: (x, y, ground) for name, (x, y, _) in tops.items()}


def landing_spots(
    swarm: Iterable[Presence], airspace: Airspace, obstacles: Sequence[Solid]
) -> dict[str, Point]:
    """For each drone that cannot descend from where it rests, the point to fly to first."""
    columns = [
        _Column(
            drone.name,
            drone.column[0, 2],
            drone.column[1],
            column_radius(drone),
            fixed=drone.stray is not None or drone.phase not in ALOFT,
        )
        for drone in swarm
    ]
    return _spread(columns, airspace, obstacles)


def _blocked(columns: Sequence[_Column], obstacles: Sequence[Solid]) -> list[_Column]:
    """The columns that must move so that the others can stay."""
    kept = [column for column in columns if column.fixed]
    blocked: list[_Column] = []
    for column in (column for column in columns if not column.fixed):
        free = _is_free(column.top[None, :2], column, column.radius, kept, obstacles)[0]
        (kept if free else blocked).append(column)
    return blocked


def _spread(columns: Sequence[_Column], airspace: Airspace, obstacles: Sequence[Solid]) -> dict[str, Point]:
    blocked = _blocked(columns, obstacles)
    if not blocked:
        return {}
    grid = _grid(columns, airspace)
    staying = [column for column in columns if column not in blocked]
    moved, unplaced = _place(blocked, staying, grid, airspace, obstacles, nearest=True)
    if unplaced:
        # Those who stay leave gaps that are too narrow, so all are packed in rows, in the order they are in.
        movable = sorted((column for column in columns if not column.fixed), key=lambda column: column.top[0])
        fixed = [column for column in columns if column.fixed]
        moved, unplaced = _place(movable, fixed, grid, airspace, obstacles, nearest=False)
    if unplaced:
        raise InputError(
            f"The ground has no room for {format_names(sorted(unplaced))}: to climb or descend, drones "
            f"must be {2 * max(column.radius + ARRIVAL_M for column in columns):.2f} m apart seen from "
            "above, and clear of obstacles. Enlarge the airspace, lower r_min, or fly fewer drones."
        )
    return moved


def _place(
    movers: Sequence[_Column],
    staying: Sequence[_Column],
    grid: Array,
    airspace: Airspace,
    obstacles: Sequence[Solid],
    nearest: bool,
) -> tuple[dict[str, Point], list[str]]:
    """Give each mover in turn a free place: the nearest, or else the first on the grid.

    Returns the new tops of the columns by name, and the names of those that found no place.
    """
    taken, moved, unplaced = list(staying), {}, []
    for column in movers:
        radius = column.radius + ARRIVAL_M  # it may come to rest that far from its place
        tops = np.column_stack([grid, np.full(len(grid), column.top[2])])
        # A start may lie right on the floor's or the ceiling's limit, which moving sideways does not change.
        inside = airspace.depth(tops) >= min(radius, float(airspace.depth(column.top))) - 1e-9
        tops = tops[inside & _is_free(grid, column, radius, taken, obstacles)]
        if not len(tops):
            unplaced.append(column.name)
            continue
        top = tops[np.linalg.norm(tops - column.top, axis=1).argmin() if nearest else 0]
        taken.append(_Column(column.name, column.ground, top, radius))
        moved[column.name] = (float(top[0]), float(top[1]), float(top[2]))
    return moved, unplaced


def _is_free(
    places: Array, column: _Column, radius: float, taken: Sequence[_Column], obstacles: Sequence[Solid]
) -> NDArray[np.bool_]:
    room: Array = np.full(len(places), math.inf)
    for other in taken:
        room = np.minimum(room, np.linalg.norm(places - other.top[:2], axis=1) - other.radius)
    for obstacle in (obstacles[index] for index in within(obstacles, places, radius)):
        room = np.minimum(room, column_clearance(obstacle, places, column.ground, column.top[2], radius))
    return room >= radius


def _grid(columns: Sequence[_Column], airspace: Airspace) -> Array:
    """Candidate places round the swarm, shape (n, 2), west to east, with room for a zone beside the walls."""
    tops, radii = np.array([column.top[:2] for column in columns]), [column.radius for column in columns]
    reach = 2 * max(radii) * (math.sqrt(len(columns)) + 2)
    walls, gap = airspace.bounds()[:, :2], min(radii) + ARRIVAL_M
    low = np.maximum(tops.min(axis=0) - reach, walls[0] + gap)
    high = np.minimum(tops.max(axis=0) + reach, walls[1] - gap)
    first, last = np.ceil(low / GRID_M), np.floor(high / GRID_M)
    lines = [
        np.arange(a, b + 1, max(math.ceil((b - a) / MOST_GRID_LINES), 1))
        for a, b in zip(first, last, strict=True)
    ]
    return np.round(np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1).reshape(-1, 2) * GRID_M, 2)
