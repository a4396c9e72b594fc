"""Reads Crazyswarm2's crazyflies.yaml, and checks that its robots can be flown through the server."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import BaseModel, Field

from tlca_mpc.autopilots.crazyflie.controllers import NAMES, controller_problem
from tlca_mpc.importers import crazyswarm
from tlca_mpc.world.document import Document, read_document
from tlca_mpc.world.input_problems import explained
from tlca_mpc.world.types import Point

# In Hz. A bridge holds after 0.2 s without a pose, and after 3 s without a status.
LEAST_POSE_RATE = 10
LEAST_STATUS_RATE = 1


@dataclass(frozen=True)
class Robot:
    """One enabled Crazyflie, with the settings that it has from `all`, its type and its own entry."""

    name: str
    pad: Point  # its initial_position
    controller: str  # one of `controllers.NAMES`, or empty in the simulator, which has its own
    own_frame: bool  # its estimate counts from where it was switched on, and not from the room's origin
    logs_odom: bool


@dataclass(frozen=True)
class Fleet:
    """The robots of one file."""

    path: Path
    simulated: bool  # the server is Crazyswarm2's simulator
    robots: dict[str, Robot]
    disabled: tuple[str, ...]
    assumed: dict[str, Any]  # the keys of a scenario with the room and the limits that `tlca import` assumes


class _Topic(BaseModel):
    frequency: float


class _Logging(BaseModel):
    enabled: bool | None = None
    default_topics: dict[str, _Topic] | None = None


class _Stabilizer(BaseModel):
    controller: int | None = None


class _FirmwareParameters(BaseModel):
    stabilizer: _Stabilizer | None = None


class _Level(BaseModel):
    firmware_logging: _Logging | None = None
    firmware_params: _FirmwareParameters | None = None
    reference_frame: str | None = None


class _Entry(_Level):
    enabled: bool = True
    type: str = ""


class _File(BaseModel):
    robots: dict[str, _Entry]
    robot_types: dict[str, _Level] = Field(default_factory=dict)
    all: _Level = _Level()


def read_fleet(path: Path, simulated: bool) -> Fleet:
    """Read the file. The simulator ignores logging and firmware parameters, so `simulated` skips them.

    Raises InputError, with the line, if the file is invalid or a robot cannot be flown as it is set up.
    """
    document = read_document(path)
    with document.locating():
        with explained(document.data):
            file = _File.model_validate(document.data)
        assumed = crazyswarm.convert(document.data).data
    # The import lowers the floor for drones that start on it. These start in the air.
    assumed["airspace"]["min"][2] = min(drone["start"][2] for drone in assumed["drones"])
    robots = {}
    for drone in assumed["drones"]:
        name, pad = drone["name"], drone["start"]
        robots[name] = Robot(name, pad, "", False, False) if simulated else _robot(document, file, name, pad)
    disabled = tuple(name for name, entry in file.robots.items() if not entry.enabled)
    return Fleet(path, simulated, robots, disabled, assumed)


def _robot(document: Document, file: _File, name: str, pad: Point) -> Robot:
    entry = file.robots[name]
    logging, controller = False, 0
    rates: dict[str, float] = {}
    for level in (file.all, file.robot_types.get(entry.type, _Level()), entry):
        if given := level.firmware_logging:
            logging = logging if given.enabled is None else given.enabled
            rates |= {key: topic.frequency for key, topic in (given.default_topics or {}).items()}
        stabilizer = level.firmware_params and level.firmware_params.stabilizer
        if stabilizer and stabilizer.controller is not None:
            controller = stabilizer.controller
    if problem := controller_problem(controller) or _logging_problem(rates if logging else {}):
        raise document.error(("robots", name), f"{name}: {problem}")
    shared = [other.reference_frame for key, other in file.robots.items() if key != name]
    own_frame = entry.reference_frame not in (None, file.all.reference_frame or "world", *shared)
    return Robot(name, pad, NAMES[controller], own_frame, "odom" in rates)


def _logging_problem(rates: dict[str, float]) -> str:
    remedy = "under all.firmware_logging set `enabled: true`, and in default_topics"
    if max(rates.get("pose", 0), rates.get("odom", 0)) < LEAST_POSE_RATE:
        return f"its pose is not logged at {LEAST_POSE_RATE} Hz or more; {remedy} `pose: {{frequency: 25}}`"
    if rates.get("status", 0) < LEAST_STATUS_RATE:
        return (
            f"its status is not logged at {LEAST_STATUS_RATE} Hz or more; {remedy} `status: {{frequency: 2}}`"
        )
    return ""
