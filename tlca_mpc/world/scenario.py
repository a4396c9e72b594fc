"""The scenario: an airspace, what is in it, and where each drone flies."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from tlca_mpc.world.limits import Limits
from tlca_mpc.world.shapes import Airspace, Obstacle
from tlca_mpc.world.types import Array, Model, NonNegative, Point, Positive

ARRIVAL_M = 0.1
ARRIVAL_M_S = 0.1
WAYPOINT_M = 0.5


class LimitOverrides(Model):
    """Any of a drone's limits. Those left out come from the layer below."""

    r_min: Positive | None = None
    alpha: NonNegative | None = None
    v_max: Positive | None = None
    u_max: Positive | None = None
    downwash: Annotated[float, Field(ge=1)] | None = None

    def overrides(self) -> dict[str, float]:
        """The limits that this layer sets."""
        return self.model_dump(include=set(LimitOverrides.model_fields), exclude_none=True)


class Drone(LimitOverrides):
    """One cooperating drone and its mission."""

    name: str
    start: Point
    goal: Point
    waypoints: tuple[Point, ...] = ()
    type: str | None = None
    fleet: str | None = None


class Intruder(Model):
    """An aircraft that gives way to nobody. It flies straight between rows `[t, x, y, z]`."""

    name: str
    radius: Positive
    path: tuple[tuple[float, float, float, float], ...]

    def position(self, time: float | Array) -> Array:
        """Where it is at `time`, shape (..., 3). It rests before and after its path."""
        path = np.array(self.path)
        return np.stack([np.interp(time, path[:, 0], path[:, axis]) for axis in (1, 2, 3)], axis=-1)

    def velocity(self, time: float) -> Array:
        """How it moves just after `time`."""
        path = np.array(self.path)
        leg = int(np.searchsorted(path[:, 0], time, side="right"))
        if not 0 < leg < len(path):
            return np.zeros(3)
        change = path[leg] - path[leg - 1]
        return change[1:] / change[0]


class Scenario(Model):
    """Everything about a flight except how it is planned and simulated."""

    version: Literal[1]
    airspace: Airspace
    defaults: LimitOverrides = LimitOverrides()
    types: dict[str, LimitOverrides] = Field(default_factory=dict)
    obstacles: tuple[Obstacle, ...] = ()
    intruders: tuple[Intruder, ...] = ()
    drones: tuple[Drone, ...]

    def limits(self, drone: Drone) -> Limits:
        """The drone's limits: its own over its type's over the defaults."""
        of_type = {} if drone.type is None else self.types[drone.type].overrides()
        return Limits(**(self.defaults.overrides() | of_type | drone.overrides()))
