"""What a drone tells the others of the swarm's membership. docs/concepts/membership.md has the rules.

An instance is one membership of a drone, under a random number. It ends when the drone's planner restarts,
when it leaves, or when it starts over after an eviction.
"""

import math
import secrets
from collections.abc import Mapping
from types import MappingProxyType
from typing import Literal, NamedTuple

from tlca_mpc.world.scenario import MAX_DRONES
from tlca_mpc.world.types import Point

# The lowest bits of an instance count how often its planner has started over. The others name the planner.
_COUNT_BITS, _PLANNER_BITS = 6, 26
# evicted: its zone stays in the ball. waiting: it hovers in the ball until its handshake is done.
# left: it said goodbye, and came to rest in the ball. forgotten: the operator said that it is gone.
Kind = Literal["evicted", "waiting", "left", "forgotten"]
KINDS: tuple[Kind, ...] = ("evicted", "waiting", "left", "forgotten")
GONE = ("left", "forgotten")
MOST_ABSENT = 4 * MAX_DRONES  # a name may have several instances on record
LARGEST = 1e9  # no number of a flight comes near this, and its square is still finite


def new_instance() -> int:
    """The first instance of a planner that has just started. It has 32 bits, and is never 0."""
    return (1 + secrets.randbelow(2**_PLANNER_BITS - 1)) << _COUNT_BITS


def next_instance(instance: int) -> int:
    """The instance under which the same planner starts over. Once the count is used up, it is a new one."""
    return instance + 1 if is_same_planner(instance, instance + 1) else new_instance()


def is_same_planner(first: int, second: int) -> bool:
    """Whether two instances share one memory, and so one vote."""
    return first >> _COUNT_BITS == second >> _COUNT_BITS


class Absence(NamedTuple):
    """The record of an instance that cannot be planned with, and of the ball in which it may be."""

    name: str
    instance: int  # 0 for a forgotten drone that nobody has heard
    kind: Kind
    center: Point = (0.0, 0.0, 0.0)  # m
    radius: float = 0.0  # m
    downwash: float = 1.0
    zone_radius: float = 0.0  # m, the largest that its zone gets
    is_heard: bool = False  # it was evicted, and its messages arrive
    is_voter: bool = False  # it was evicted, but a peer still hears it, so it stays in the electorate

    def is_well_formed(self) -> bool:
        """Whether its numbers are finite and in range."""
        sizes = (self.radius, self.downwash - 1, self.zone_radius)
        return (
            self.kind in KINDS
            and len(self.center) == 3
            and math.hypot(*self.center) < LARGEST
            and all(0 <= size < LARGEST for size in sizes)
            and (self.radius > 0 or self.kind == "forgotten")
        )


class View(NamedTuple):
    """A drone's view of the swarm. While it stays the same, each broadcast carries the same object."""

    ready: bool = False  # it has finished its handshake; until then it hovers
    # The instance of each peer that it acknowledges.
    instances: Mapping[str, int] = MappingProxyType({})
    lost: tuple[str, ...] = ()  # the peers whose eviction it asks for
    votes: tuple[tuple[int, int], ...] = ()  # the requests that it backs: (asking instance, lost instance)
    absent: tuple[Absence, ...] = ()  # its records; its own is among them once it has left
    skewed: tuple[str, ...] = ()  # the peers whose messages prove that their clock is ahead of its own

    def is_well_formed(self) -> bool:
        """Whether its sizes are bounded, its records sound, and all lost peers are among its instances."""
        return (
            max(len(self.instances), len(self.lost), len(self.skewed)) <= MAX_DRONES
            and len(self.votes) <= MAX_DRONES**2
            and len(self.absent) <= MOST_ABSENT
            and all(name in self.instances for name in self.lost)
            and all(absence.is_well_formed() for absence in self.absent)
        )

    def voters(self) -> dict[str, int]:
        """The names and instances that make up its electorate, beside the drone itself."""
        return {each.name: each.instance for each in self.absent if each.is_voter} | dict(self.instances)

    def has_ended(self, instance: int) -> bool:
        """Whether it has that instance on record as evicted or gone."""
        return any(absence.instance == instance and absence.kind != "waiting" for absence in self.absent)

    def names(self, *kinds: str) -> list[str]:
        """The sorted names on its records of those kinds."""
        return sorted({absence.name for absence in self.absent if absence.kind in kinds})
