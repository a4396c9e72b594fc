"""The missions and worlds of the LSC, LSC-DR and DLSC-GC planners."""

from pathlib import Path
from typing import Any

from pydantic import Field

from tlca_mpc.errors import InputError
from tlca_mpc.importers.foreign import Conversion, Foreign, box, dropped_keys, tidy
from tlca_mpc.importers.lsc_movers import DURATION_S, Mover
from tlca_mpc.importers.paths import CHORD_ERROR_M
from tlca_mpc.importers.table import read_table
from tlca_mpc.world.aircraft import Downwash, Limit
from tlca_mpc.world.input_problems import InputProblem, InputProblemError, explained, suggestion
from tlca_mpc.world.names import Name
from tlca_mpc.world.scenario import MAX_DRONES, MAX_INTRUDERS
from tlca_mpc.world.types import Coordinate, Point

WORLD_COLUMNS = 6


class _Quadrotor(Foreign):
    unused = ("nominal_velocity",)
    max_vel: tuple[Limit, Limit, Limit]
    max_acc: tuple[Limit, Limit, Limit]
    radius: Limit
    downwash: Downwash = 1.0

    def limits(self) -> dict[str, float]:
        """Limits with a fixed zone, and the largest norms that keep within every per-axis bound."""
        norms = {"v_max": min(self.max_vel), "u_max": min(self.max_acc)}
        return {"r_min": self.radius, "alpha": 0.0} | norms | {"downwash": self.downwash}


class _Agent(Foreign):
    unused = ("nominal_velocity",)
    type: Name
    cid: int | None = None
    start: Point
    goal: Point
    radius: Limit | None = None
    size: Limit | None = None
    downwash: Downwash | None = None

    def overrides(self) -> dict[str, float]:
        """The limits in which this drone differs from its type."""
        own = {"r_min": max(self.radius or 0, self.size or 0), "downwash": self.downwash}
        return {key: value for key, value in own.items() if value}


class _World(Foreign):
    dimension: tuple[Coordinate, Coordinate, Coordinate, Coordinate, Coordinate, Coordinate]


class _Mission(Foreign):
    quadrotors: dict[Name, _Quadrotor] = Field(min_length=1)
    world: tuple[_World]
    agents: tuple[_Agent, ...] = Field(min_length=1, max_length=MAX_DRONES)
    obstacles: tuple[Mover, ...] = Field(default=(), max_length=MAX_INTRUDERS)


def convert(data: dict[str, Any]) -> Conversion:
    """Convert the content of an LSC mission."""
    with explained(data):
        mission = _Mission.model_validate(data)
    types = _types_in_use(mission)
    fleet = [types[agent.type] | agent.overrides() for agent in mission.agents]
    # A mission bounds a drone's centre and we bound its zone. The smallest radius lets no centre out.
    reach = min(limits["r_min"] for limits in fleet)
    corners = mission.world[0].dimension
    airspace = {"min": [tidy(c - reach) for c in corners[:3]], "max": [tidy(c + reach) for c in corners[3:]]}
    drones = [
        {"name": name, "start": agent.start, "goal": agent.goal, "type": agent.type} | agent.overrides()
        for name, agent in zip(_names(mission), mission.agents, strict=True)
    ]
    intruders = [_intruder(index, mover, fleet) for index, mover in enumerate(mission.obstacles)]
    notes = [
        f"{name}: per-axis limits became norms of {limits['v_max']:g} m/s and {limits['u_max']:g} m/s², "
        "which are tighter on diagonals"
        for name, limits in types.items()
    ]
    notes.append(f"the world bounds a drone's centre, so the airspace is {reach:g} m larger on every side")
    if intruders:
        notes.append(
            f"moving obstacles became intruders on straight legs, with {CHORD_ERROR_M:g} m more radius to "
            f"cover the curves; those that repeat stop after {DURATION_S:g} s"
        )
    return Conversion(
        {"airspace": airspace, "types": types, "intruders": intruders, "drones": drones},
        notes + dropped_keys(mission),
        {"airspace": "world", "drones": "agents", "intruders": "obstacles", "r_min": "radius"},
    )


def _types_in_use(mission: _Mission) -> dict[str, dict[str, float]]:
    for index, agent in enumerate(mission.agents):
        if agent.type not in mission.quadrotors:
            problem = f"agent {index + 1} has the unknown type {agent.type!r}"
            remedy = suggestion(agent.type, mission.quadrotors)
            raise InputProblemError(InputProblem(("agents", index, "type"), f"{problem}; {remedy}"))
    return {agent.type: mission.quadrotors[agent.type].limits() for agent in mission.agents}


def _names(mission: _Mission) -> list[str]:
    """Name the drones by their Crazyflie ids if each has its own, and otherwise by number."""
    ids = [agent.cid for agent in mission.agents]
    if None in ids or len(set(ids)) < len(ids):
        return [f"agent{number}" for number in range(1, len(ids) + 1)]
    return [f"cf{cid}" for cid in ids]


def _intruder(index: int, mover: Mover, fleet: list[dict[str, float]]) -> dict[str, Any]:
    # An intruder has no downwash of its own here, so its radius gives the height that the mission asks for.
    tall = max((own["r_min"] + mover.downwash * mover.size) / own["downwash"] - own["r_min"] for own in fleet)
    try:
        path = mover.path()
    except InputError as error:
        raise InputProblemError(
            InputProblem(("obstacles", index), f"obstacle {index + 1}: {error}")
        ) from None
    return {
        "name": f"{mover.type}{index + 1}",
        "radius": tidy(max(mover.size, tall) + CHORD_ERROR_M),
        "path": path,
    }


def read_world(path: Path) -> tuple[list[dict[str, Any]], list[str]]:
    """Read the boxes of a world file as obstacles. Also returns notes."""
    table = read_table(path)
    table.require(WORLD_COLUMNS, "a box's centre x, y, z and its full size x, y, z")
    boxes = []
    for line, row in table.rows.items():
        if min(row[3:]) < 0:
            raise InputError(
                f"{path}:{line}: the size {min(row[3:]):g} is negative; give the box's full size"
            )
        boxes.append(box(row[:3], tuple(size / 2 for size in row[3:])))
    return boxes, table.notes
