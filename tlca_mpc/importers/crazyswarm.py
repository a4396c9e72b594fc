"""The fleet files of Crazyswarm and Crazyswarm2, and their polynomial trajectories."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.polynomial import polynomial
from pydantic import Field

from tlca_mpc.errors import InputError
from tlca_mpc.importers.foreign import Conversion, Foreign, dropped_keys, tidy
from tlca_mpc.importers.paths import CHORD_ERROR_M, straight_legs
from tlca_mpc.importers.table import read_table
from tlca_mpc.world.input_problems import InputProblem, InputProblemError, explained
from tlca_mpc.world.names import Name
from tlca_mpc.world.scenario import MAX_DRONES
from tlca_mpc.world.types import Array, Point

POLYNOMIAL_COLUMNS = 33  # a duration, and 8 coefficients each for x, y, z and yaw

# A fleet file states no limits, goals or room. These suit a Crazyflie indoors.
_CRAZYFLIE = {"r_min": 0.12, "alpha": 0.5, "v_max": 1.0, "u_max": 2.0, "downwash": 2.5}
_BIG_RADIUS_M = 0.24  # r_min of a type that is marked as a big quad
_CLIMB_M = 1.0  # from each start up to its goal
_ROOM_M = 1.0  # from the starts and goals to the walls and the ceiling
# Pieces that meet further apart than this, in m, are not one flight.
_JUMP_M = 0.002


class _Crazyflie(Foreign):
    unused = ("channel",)
    id: Name
    initialPosition: Point
    type: str = ""


class _Robot(Foreign):
    unused = ("uri",)
    enabled: bool = True
    initial_position: Point
    type: str = ""


class _RobotType(Foreign):
    big_quad: bool = False
    connection: str = "crazyflie"  # any other is an object that is only tracked


class _Fleet(Foreign):
    crazyflies: tuple[_Crazyflie, ...] = Field(default=(), max_length=MAX_DRONES)
    robots: dict[Name, _Robot] = Field(default_factory=dict, max_length=MAX_DRONES)
    robot_types: dict[str, _RobotType] = Field(default_factory=dict)


def convert(data: dict[str, Any]) -> Conversion:
    """Convert a fleet file, which has no goals, into a scenario in which each drone climbs straight up."""
    with explained(data):
        fleet = _Fleet.model_validate(data)
    entries = [(f"cf{entry.id}", entry.initialPosition, entry.type) for entry in fleet.crazyflies]
    tracked = {name for name, kind in fleet.robot_types.items() if kind.connection != "crazyflie"}
    flying = {name: own for name, own in fleet.robots.items() if own.enabled and own.type not in tracked}
    entries += [(name, own.initial_position, own.type) for name, own in flying.items()]
    if not entries:
        raise InputProblemError(InputProblem(("robots",), "no drone is listed and enabled; enable one"))
    big = {"medium", "large"} | {name for name, kind in fleet.robot_types.items() if kind.big_quad}
    drones = [
        {"name": name, "start": (x, y, z), "goal": (x, y, tidy(z + _CLIMB_M))}
        | ({"r_min": _BIG_RADIUS_M} if kind in big else {})
        for name, (x, y, z), kind in entries
    ]
    starts = np.array([start for _, start, _ in entries])
    radius = _BIG_RADIUS_M if any(kind in big for _, _, kind in entries) else _CRAZYFLIE["r_min"]
    low = starts.min(axis=0) - (_ROOM_M, _ROOM_M, radius)
    high = starts.max(axis=0) + np.array([_ROOM_M, _ROOM_M, _CLIMB_M + _ROOM_M])
    airspace = {"min": [*map(tidy, low.tolist())], "max": [*map(tidy, high.tolist())]}
    assumed = ", ".join(f"{key} {value:g}" for key, value in _CRAZYFLIE.items())
    notes = [
        f"the file has no goals: each drone climbs {_CLIMB_M:g} m above its start; edit the goals",
        f"the file has no room: the airspace reaches {_ROOM_M:g} m beyond the starts and goals, and "
        f"{radius:g} m below the lowest start, to hold its zone; set it to your room",
        f"the file has no limits: assumed {assumed}, and r_min {_BIG_RADIUS_M:g} for a big quad; check them",
        "every drone has the airframe crazyflie; give any other vehicle its own, from `tlca calibrate`",
    ]
    if disabled := [name for name, robot in fleet.robots.items() if not robot.enabled]:
        notes.append(f"dropped, being disabled: {', '.join(disabled)}")
    if objects := [name for name, robot in fleet.robots.items() if robot.enabled and name not in flying]:
        notes.append(f"dropped, being only tracked: {', '.join(objects)}")
    return Conversion(
        {"airspace": airspace, "defaults": _CRAZYFLIE | {"airframe": "crazyflie"}, "drones": drones},
        notes + dropped_keys(fleet),
        {"drones": "robots" if fleet.robots else "crazyflies"},
    )


def read_intruder(path: Path, offset: Point | None) -> tuple[dict[str, Any], list[str]]:
    """Read a piecewise polynomial as an intruder of a Crazyflie's size. Also returns notes."""
    table = read_table(path)
    table.require(POLYNOMIAL_COLUMNS, "a duration, then 8 rising coefficients each for x, y, z and yaw")
    rows: list[list[float]] = []
    for line, (duration, *coefficients) in table.rows.items():
        try:
            rows = _extend(rows, duration, np.reshape(coefficients, (4, 8))[:3].T)
        except InputError as error:
            raise InputError(f"{path}:{line}: {error}") from None
    notes = [
        f"{path.name} became an intruder on straight legs, assumed {_CRAZYFLIE['r_min']:g} m in radius, "
        f"with {CHORD_ERROR_M + _JUMP_M:g} m more to cover the curves; its yaw is dropped"
    ]
    if offset is None and not any(row[3] for row in rows):
        offset = (0, 0, _CLIMB_M + _ROOM_M)
        notes.append(f"{path.name} stays at height 0, so it is raised by {offset[2]:g} m; --offset places it")
    moved = (np.array(rows) + np.r_[0, offset or (0, 0, 0)]).round(6) + 0.0
    radius = tidy(_CRAZYFLIE["r_min"] + CHORD_ERROR_M + _JUMP_M)
    return {"name": path.stem, "radius": radius, "path": moved.tolist()}, table.notes + notes


def _extend(rows: list[list[float]], duration: float, coefficients: Array) -> list[list[float]]:
    if duration < 0.001:
        raise InputError(f"the duration {duration:g} is out of range; it must be at least 0.001")
    bends = polynomial.polyval(np.linspace(0, duration, 200), polynomial.polyder(coefficients, 2))
    # Some acceleration is assumed in any case, so that a straight piece keeps both its ends.
    sharpest = max(float(np.linalg.norm(bends, axis=0).max()), 1e-6)
    piece = straight_legs(
        lambda times: np.asarray(polynomial.polyval(times, coefficients), float).T, duration, sharpest
    )
    if not rows:
        return piece
    jump = float(np.linalg.norm(np.subtract(piece[0], rows[-1])[1:]))
    if jump > _JUMP_M:
        raise InputError(f"this piece begins {jump:.3g} m from the end of the one before; make them meet")
    return rows + [[rows[-1][0] + time, *position] for time, *position in piece[1:]]
