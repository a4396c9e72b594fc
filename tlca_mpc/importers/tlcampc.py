"""The JSON files of the paper's own simulator, TLCAmpc."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field, field_validator, model_validator

from tlca_mpc.importers.foreign import Conversion, Foreign, box, dropped_keys, tidy
from tlca_mpc.world.aircraft import Alpha, Limit
from tlca_mpc.world.input_problems import InputProblem, InputProblemError, explained, suggestion
from tlca_mpc.world.names import Name
from tlca_mpc.world.plan import STEP_S
from tlca_mpc.world.scenario import MAX_DRONES
from tlca_mpc.world.types import Length, NonNegative, Point, Positive

# Where a file has no room, the simulator leaves this much round all points, in m.
_PADDING_M = 1.0
_Braking = Annotated[float, Field(le=-0.001)]


class _Bounds(Foreign):
    v_max: Limit = 5.0
    u_min: tuple[_Braking, _Braking, _Braking] = (-3.0, -3.0, -3.0)
    u_max: tuple[Limit, Limit, Limit] = (3.0, 3.0, 3.0)

    @field_validator("u_min", "u_max", mode="before")
    @classmethod
    def _per_axis(cls, value: Any) -> Any:
        return [value] * 3 if isinstance(value, str) else value

    def limits(self) -> dict[str, float]:
        """The speed limit, and the largest acceleration norm that keeps within every per-axis bound."""
        return {"v_max": self.v_max, "u_max": min(map(abs, self.u_min + self.u_max))}


class _Physics(Foreign):
    id: Name | None = None
    type: str = ""
    params: _Bounds = _Bounds()


class _Room(Foreign):
    min: Point | None = None
    max: Point | None = None
    r: Length | None = None

    @model_validator(mode="after")
    def _has_one_shape(self) -> "_Room":
        if self.model_fields_set & {"min", "max", "r"} not in ({"min", "max"}, {"r"}):
            raise ValueError("is neither a box nor a sphere; give it min and max, or r")
        return self


class _Obstacle(Foreign):
    center: Point
    half_extents: tuple[NonNegative, NonNegative, NonNegative] | None = None
    radius: Length | None = None

    @model_validator(mode="after")
    def _has_one_shape(self) -> "_Obstacle":
        if (self.half_extents is None) == (self.radius is None):
            raise ValueError("is neither a box nor a sphere; give it half_extents or radius")
        return self


class _Drone(Foreign):
    unused = (
        "radius", "controller", "type", "safety_zone_mode", "drone_color", "safety_color", "trace_color",
        "drone_model", "drone_model_path",
    )  # fmt: skip
    drone_id: Name
    start: Point
    target: Point
    waypoints: tuple[Point, ...] = ()
    physics: Name | None = None
    safety_zone: Limit = 1.0
    cons_stop: NonNegative = 0.0
    alpha: Alpha = 0.0


class _Coordinator(Foreign):
    type: str = ""
    params: dict[str, Any] = Field(default_factory=dict)


class _File(Foreign):
    unused = ("controller",)
    dt: Positive = STEP_S
    room: _Room | None = None
    physics: tuple[_Physics, ...] = Field(default=(_Physics(),), min_length=1)
    coordinator: _Coordinator = _Coordinator()
    comm_radius: Positive | None = None
    obstacles: tuple[_Obstacle, ...] = ()
    drones: tuple[_Drone, ...] = Field(min_length=1, max_length=MAX_DRONES)

    @field_validator("physics", mode="before")
    @classmethod
    def _as_list(cls, value: Any) -> Any:
        return [value] if isinstance(value, dict) else value


def convert(data: dict[str, Any]) -> Conversion:
    """Convert the content of a TLCAmpc file."""
    with explained(data):
        file = _File.model_validate(data)
    defaults = _limits(file, 0)
    drones = [
        {"name": drone.drone_id, "start": drone.start, "goal": drone.target, "waypoints": drone.waypoints}
        | {key: value for key, value in _limits(file, index).items() if value != defaults[key]}
        for index, drone in enumerate(file.drones)
    ]
    obstacles = [
        box(solid.center, solid.half_extents)
        if solid.half_extents
        else {"shape": "sphere", "center": solid.center, "radius": solid.radius}
        for solid in file.obstacles
    ]
    tolerant = "room_wall_tolerance" in file.coordinator.params
    return Conversion(
        {"airspace": _airspace(file), "defaults": defaults, "obstacles": obstacles, "drones": drones},
        _notes(file),
        {"airspace": "room", "name": "drone_id", "goal": "target", "r_min": "safety_zone"},
        "room_wall_tolerance is not applied: no zone may cross a wall here" if tolerant else "",
    )


def _limits(file: _File, index: int) -> dict[str, float]:
    drone = file.drones[index]
    named = {physics.id: physics for physics in file.physics if physics.id}
    if drone.physics and named and drone.physics not in named:
        problem = f"drone {drone.drone_id!r} has the unknown physics {drone.physics!r}"
        raise InputProblemError(
            InputProblem(("drones", index, "physics"), f"{problem}; {suggestion(drone.physics, named)}")
        )
    physics = named.get(drone.physics or "", file.physics[0])
    return {
        "r_min": tidy(drone.safety_zone + drone.cons_stop),
        "alpha": drone.alpha,
    } | physics.params.limits()


def _airspace(file: _File) -> dict[str, Any]:
    if file.room and file.room.r:
        return {"center": [0, 0, 0], "radius": file.room.r}
    if file.room:
        return {"min": file.room.min, "max": file.room.max}
    points = np.array([p for drone in file.drones for p in (drone.start, drone.target, *drone.waypoints)])
    low, high = points.min(axis=0) - _PADDING_M, points.max(axis=0) + _PADDING_M
    return {"min": [*map(tidy, low.tolist())], "max": [*map(tidy, high.tolist())]}


def _notes(file: _File) -> list[str]:
    norms = " or ".join(dict.fromkeys(f"{physics.params.limits()['u_max']:g}" for physics in file.physics))
    notes = [f"per-axis acceleration bounds became a norm of {norms} m/s², which is tighter on diagonals"]
    if any(drone.cons_stop for drone in file.drones):
        notes.append("cons_stop is added to r_min, so it also counts against walls and obstacles")
    if file.room is None:
        notes.append(f"there is no room, so the airspace is the box round all points plus {_PADDING_M:g} m")
    if file.dt != STEP_S:
        notes.append(f"dt {file.dt:g} is dropped: the control step is {STEP_S:g} s")
    if file.coordinator.type:
        architecture = "centralized" if "central" in file.coordinator.type else "distributed"
        settings = ", ".join(file.coordinator.params) or "no settings"
        notes.append(f"the coordinator ({settings}) is dropped; the nearest is --architecture {architecture}")
    if file.comm_radius:
        notes.append(f"comm_radius is an option of a flight here: --comm-radius {file.comm_radius:g}")
    return notes + dropped_keys(file)
