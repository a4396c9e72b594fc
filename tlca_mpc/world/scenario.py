"""The scenario: an airspace, what is in it, and where each drone flies."""

import unicodedata
from collections.abc import Iterator
from typing import Any, Literal

from pydantic import Field, ValidatorFunctionWrapHandler, model_validator

from tlca_mpc.world.aircraft import Drone, Intruder, LimitOverrides
from tlca_mpc.world.faults import Fault, FaultError, Section, explained, suggestion
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.names import COORDINATOR, Name, ros_name
from tlca_mpc.world.placement import WAYPOINT_M as WAYPOINT_M
from tlca_mpc.world.placement import placement_faults
from tlca_mpc.world.shapes import Airspace, Obstacle

ARRIVAL_M = 0.1
ARRIVAL_M_S = 0.1

MAX_DRONES = 10_000
MAX_OBSTACLES = 10_000
MAX_INTRUDERS = 1_000


class Scenario(Section):
    """Everything about a flight except how it is planned and simulated."""

    version: Literal[1]
    airspace: Airspace = Field(description="every zone stays inside it")
    defaults: LimitOverrides = Field(default=LimitOverrides(), description="limits of every drone")
    types: dict[Name, LimitOverrides] = Field(default_factory=dict, description="limits of kinds of drone")
    obstacles: tuple[Obstacle, ...] = Field(default=(), max_length=MAX_OBSTACLES)
    intruders: tuple[Intruder, ...] = Field(default=(), max_length=MAX_INTRUDERS)
    drones: tuple[Drone, ...] = Field(min_length=1, max_length=MAX_DRONES)

    @model_validator(mode="wrap")
    @classmethod
    def _can_be_flown(cls, data: Any, validate_parts: ValidatorFunctionWrapHandler) -> "Scenario":
        with explained(data):
            scenario: Scenario = validate_parts(data)
        for fault in scenario._faults():
            raise FaultError(fault)
        return scenario

    def limits(self, drone: Drone) -> Limits:
        """The drone's limits: its own over its type's over the defaults."""
        of_type = {} if drone.type is None else self.types[drone.type].overrides()
        return Limits(**(self.defaults.overrides() | of_type | drone.overrides()))

    def _faults(self) -> Iterator[Fault]:
        yield from self._name_faults()
        for index, drone in enumerate(self.drones):
            if drone.type is not None and drone.type not in self.types:
                remedy = suggestion(drone.type, self.types) if self.types else "define it under types"
                yield Fault(
                    ("drones", index, "type"),
                    f"drone {drone.name!r} has the unknown type {drone.type!r}; {remedy}",
                )
        yield from placement_faults(self, [self.limits(drone) for drone in self.drones])

    def _name_faults(self) -> Iterator[Fault]:
        owners = {ros_name(COORDINATOR): "the coordinator"}
        names = {"drone": [d.name for d in self.drones], "intruder": [i.name for i in self.intruders]}
        for kind in names:
            for index, name in enumerate(names[kind]):
                # Names that look alike, or that ROS could not tell apart, count as the same.
                key = ros_name(unicodedata.normalize("NFC", name))
                if key in owners:
                    yield Fault(
                        (f"{kind}s", index, "name"),
                        f"duplicate name: {name!r} is used by {owners[key]} and by {kind} {index + 1}; "
                        "give each a name of its own",
                    )
                owners[key] = f"{kind} {index + 1}"
