"""The scenario: an airspace, what is in it, and where each drone flies."""

import unicodedata
from collections.abc import Iterator
from typing import Annotated, Any, Literal

from pydantic import Field, ValidationInfo, ValidatorFunctionWrapHandler, model_validator

from tlca_mpc.world.aircraft import Drone, Intruder, LimitOverrides
from tlca_mpc.world.airframe import BUNDLED_AIRFRAMES, X500, Airframe
from tlca_mpc.world.geodetic import GeodeticPoint
from tlca_mpc.world.heading import FileHeading, Heading
from tlca_mpc.world.input_problems import (
    FileModel,
    InputProblem,
    InputProblemError,
    every_key,
    explained,
    suggestion,
)
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.maps.choice import MapChoice
from tlca_mpc.world.names import COORDINATOR, Name, ros_name
from tlca_mpc.world.placement import WAYPOINT_M as WAYPOINT_M
from tlca_mpc.world.placement import placement_problems
from tlca_mpc.world.shapes import Airspace, Obstacle

ARRIVAL_M = 0.1  # a drone has arrived within this distance of its goal,
ARRIVAL_M_S = 0.1  # if it is also no faster than this

# These bound the time and the memory that checking a file can take.
MAX_DRONES = 10_000
MAX_OBSTACLES = 10_000
MAX_INTRUDERS = 1_000
# As the context of a validation: the goals are those that drones were given in a flight, and need not fit.
WAS_FLOWN = {"was_flown": True}


class Scenario(FileModel):
    """Everything about a flight except how it is planned and simulated.

    Raises:
        InputError: A key or a value is invalid, two aircraft share a name, or a zone does not fit at a start,
            a goal or a waypoint.
        SetupError: It has a map file, and the extra `maps` is not installed.
    """

    version: Literal[1] = Field(description="version of the file format")
    airspace: Airspace = Field(description="every zone stays inside it")
    origin: Annotated[GeodeticPoint, every_key(GeodeticPoint)] | None = Field(
        default=None, description="where (0, 0, 0) lies on the globe, for vehicles with GNSS"
    )
    defaults: LimitOverrides = Field(default=LimitOverrides(), description="limits of every drone")
    types: dict[Name, LimitOverrides] = Field(default_factory=dict, description="limits of kinds of drone")
    heading: FileHeading | None = Field(default=None, description="of every drone that has none of its own")
    obstacles: tuple[Obstacle, ...] = Field(
        default=(), max_length=MAX_OBSTACLES, description="fixed solids that no zone may touch"
    )
    intruders: tuple[Intruder, ...] = Field(
        default=(), max_length=MAX_INTRUDERS, description="aircraft that give way to nobody"
    )
    drones: tuple[Drone, ...] = Field(min_length=1, max_length=MAX_DRONES, description="the swarm")
    # Last, since reading it needs the airspace and the drones.
    map: MapChoice = Field(default=None, description="fixed solids from a file")

    @model_validator(mode="wrap")
    @classmethod
    def _can_be_flown(
        cls, data: Any, validate_parts: ValidatorFunctionWrapHandler, info: ValidationInfo
    ) -> "Scenario":
        with explained(data):
            scenario: Scenario = validate_parts(data)
        for problem in scenario._problems(was_flown=info.context == WAS_FLOWN):
            raise InputProblemError(problem)
        return scenario

    def limits(self, drone: Drone) -> Limits:
        """Resolve a drone's limits: its own override its type's, which override the defaults.

        Args:
            drone: One of this scenario's `drones`.

        Returns:
            All five limits. Those that the scenario sets nowhere are the paper's.
        """
        of_type = {} if drone.type is None else self.types[drone.type].overrides()
        return Limits(**(self.defaults.overrides() | of_type | drone.overrides()))

    def airframe_of(self, drone: Drone, default: Airframe = X500) -> Airframe:
        """A drone's own airframe, or else its type's, or else that of the defaults, or else `default`."""
        of_type = None if drone.type is None else self.types[drone.type].airframe
        choice = drone.airframe or of_type or self.defaults.airframe or default
        return BUNDLED_AIRFRAMES[choice] if isinstance(choice, str) else choice

    def heading_of(self, drone: Drone) -> Heading | None:
        """A drone's own heading, or else the scenario's. None leaves it to the vehicle."""
        return self.heading if drone.heading is None else drone.heading

    def _problems(self, was_flown: bool) -> Iterator[InputProblem]:
        yield from self._name_problems()
        for index, drone in enumerate(self.drones):
            if drone.type is not None and drone.type not in self.types:
                remedy = suggestion(drone.type, self.types) if self.types else "define it under types"
                yield InputProblem(
                    ("drones", index, "type"),
                    f"drone {drone.name!r} has the unknown type {drone.type!r}; {remedy}",
                )
        if not was_flown:
            yield from placement_problems(self, [self.limits(drone) for drone in self.drones])

    def _name_problems(self) -> Iterator[InputProblem]:
        owners = {ros_name(COORDINATOR): "the coordinator"}
        names = {"drone": [d.name for d in self.drones], "intruder": [i.name for i in self.intruders]}
        for kind in names:
            for index, name in enumerate(names[kind]):
                # Names that look alike, or that ROS could not tell apart, count as the same.
                key = ros_name(unicodedata.normalize("NFC", name))
                if key in owners:
                    yield InputProblem(
                        (f"{kind}s", index, "name"),
                        f"duplicate name: {name!r} is used by {owners[key]} and by {kind} {index + 1}; "
                        "give each a name of its own",
                    )
                owners[key] = f"{kind} {index + 1}"
