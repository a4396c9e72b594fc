"""Obstacles and no-fly zones that are set, moved and removed by name during a flight."""

import math
import zlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from pydantic import Field
from typing_extensions import assert_never

from tlca_mpc.errors import InputError
from tlca_mpc.text import format_names, format_point
from tlca_mpc.world.drawing import primitive
from tlca_mpc.world.input_problems import closest, explained, quoted
from tlca_mpc.world.names import Name
from tlca_mpc.world.shapes import Box, Cylinder, Obstacle, Sphere
from tlca_mpc.world.types import Model

# A removed name is remembered, so that no old message brings it back. This bounds the size of a table.
MAX_NAMES = 500
_HALF_WORD = 2**16


class NamedObstacle(Model):
    """The obstacle that a name stands for, or None once it is removed."""

    name: Name
    obstacle: Obstacle | None

    @classmethod
    def read(cls, name: object, obstacle: object) -> "NamedObstacle":
        """Check a user's name, and a shape with a scenario's keys or None. Raises InputError."""
        with explained(data := {"name": name, "obstacle": obstacle}):
            return cls.model_validate(data)

    def describe(self) -> str:
        """Say what happens."""
        match self.obstacle:
            case None:
                return f"the obstacle {self.name} is removed"
            case Box(min=low, max=high):
                what = f"a box from {format_point(low)} to {format_point(high)}"
            case Sphere(center=center, radius=radius):
                what = f"a sphere of radius {radius:g} m round {format_point(center)}"
            case Cylinder(center=axis, radius=radius, z=(bottom, top)):
                what = f"a cylinder of radius {radius:g} m round {format_point(axis)}"
                what += f", from {bottom:g} m to {top:g} m high"
            case _:
                assert_never(self.obstacle)
        return f"the obstacle {self.name} is set to {what}"


class StampedChange(NamedObstacle):
    """A change as the nodes pass it on."""

    stamp: int = Field(ge=0, lt=2**63 - 2**32)  # of two changes of a name, the higher one stands
    number: int = Field(ge=1, lt=2**31)  # counts the changes of all names, from 1

    @cached_property
    def rank(self) -> tuple[int, bytes]:
        """Orders any two changes of one name alike on every node."""
        return self.stamp, self.model_dump_json().encode()


class TimedChange(NamedObstacle):
    """A change as a flight records it."""

    time: float  # s of flight


@dataclass(frozen=True, eq=False)
class ObstacleTable:
    """The latest known change of each name. Tables that are merged in any order give the same table."""

    changes: Mapping[str, StampedChange] = field(default_factory=dict)

    @cached_property
    def in_force(self) -> dict[str, Obstacle]:
        """The obstacles that have not been removed, in the order of their names."""
        return {name: x.obstacle for name, x in sorted(self.changes.items()) if x.obstacle}

    @cached_property
    def version(self) -> int:
        """32 bits: the number of the latest change, and a checksum of all. It is 0 for an empty table."""
        if not self.changes:
            return 0
        checksum = zlib.crc32(b"".join(change.rank[1] for _, change in sorted(self.changes.items())))
        return self._count % _HALF_WORD * _HALF_WORD + checksum % _HALF_WORD or 1

    @property
    def _count(self) -> int:
        return max((change.number for change in self.changes.values()), default=0)

    def may_lack(self, version: int) -> bool:
        """Whether the table of that version differs from this one, and is not just an earlier state of it."""
        if version in (0, self.version):
            return False
        lead = (version // _HALF_WORD - self.version // _HALF_WORD) % _HALF_WORD
        return not self.changes or lead < _HALF_WORD // 2

    def merged(self, other: "ObstacleTable") -> "ObstacleTable":
        """The table with the later change of each name. It is this very object if `other` adds nothing."""
        own = self.changes
        news = {name: x for name, x in other.changes.items() if name not in own or x.rank > own[name].rank}
        return ObstacleTable({**own, **news}) if news else self

    def changed(self, change: NamedObstacle, stamp: int = 0) -> "ObstacleTable":
        """The table after one more change, whose stamp is `stamp` or else just above all others.

        Raises InputError if the change removes an unknown name, or adds one too many.
        """
        name, known = change.name, self.changes.get(change.name)
        if known and known.obstacle == change.obstacle:
            return self
        if not known and change.obstacle is None:
            raise InputError(f"no obstacle {quoted(name)} has been set; {self._hint(name)}")
        if not known and len(self.changes) >= MAX_NAMES:
            raise InputError(f"{MAX_NAMES} names have been used, which is the limit; use one of them again")
        stamp = max([stamp, *(each.stamp + 1 for each in self.changes.values())])
        stamped = StampedChange(name=name, obstacle=change.obstacle, stamp=stamp, number=self._count + 1)
        return ObstacleTable({**self.changes, name: stamped})

    def _hint(self, name: str) -> str:
        if match := closest(name, self.in_force):
            return f"write {match!r} if that is meant"
        if self.in_force:
            return f"name one of: {format_names([*self.in_force])}"
        return "only what was set in flight can be removed"


NO_OBSTACLES = ObstacleTable()


@dataclass(frozen=True, eq=False)
class ObstacleNews:
    """The message in which a node passes on its whole table."""

    sender: str
    table: ObstacleTable


class Placement(NamedTuple):
    """A named obstacle in one place, from `since` until `until`, in s of flight."""

    name: str
    obstacle: Obstacle
    since: float
    until: float = math.inf


def placements(changes: Iterable[TimedChange]) -> list[Placement]:
    """Where each obstacle was and when, in the order of `since`. `changes` are in the order of time."""
    found: list[Placement] = []
    standing: dict[str, int] = {}  # the index of each name's present placement
    for change in changes:
        if (index := standing.pop(change.name, None)) is not None:
            found[index] = found[index]._replace(until=change.time)
        if change.obstacle:
            standing[change.name] = len(found)
            found.append(Placement(change.name, change.obstacle, change.time))
    return [each for each in found if each.since < each.until]


def surface_shift(old: Obstacle, new: Obstacle) -> float:
    """How far a move has shifted an obstacle's surface at most, in m."""
    before, after = primitive(old), primitive(new)
    if before.kind == after.kind:
        grown = math.dist(before.size, after.size)
    else:
        grown = max(math.hypot(*before.size), math.hypot(*after.size))
    return math.dist(before.center, after.center) + grown / 2
