"""The places of absent drones, as obstacles for one drone."""

from collections.abc import Iterable

import numpy as np

from tlca_mpc.planning.protocol.acknowledgements import AcknowledgingTable, Parting
from tlca_mpc.planning.protocol.commitment import Commitment
from tlca_mpc.planning.view import Absence
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.plan import STEP_S
from tlca_mpc.world.shapes import Cylinder, Sphere
from tlca_mpc.world.types import Point

SKEW_STEPS = 2  # by which a peer's plan may end late, on our clock
RESTING_M = 0.01  # a plan that ends this near to where it is now has come to rest

Region = Sphere | Cylinder


def center_of(region: Region) -> Point:
    """Where the drone of that region was last known to come to rest."""
    return region.center if isinstance(region, Sphere) else (*region.center, sum(region.z) / 2)


class KeepOut:
    """Turns records into regions, and lets each take the place of the planes with that drone.

    The place of a drone that has left is avoided too, since its vehicle may still hover there. But nothing
    is owed to it, so it can be waived.
    """

    def __init__(self, table: AcknowledgingTable, commitment: Commitment, zone: Limits) -> None:
        self.regions: dict[str, Region] = {}  # by the drone's name
        self.binding: list[Region] = []  # the drone has yet to get out of the others
        self.vacated: dict[str, Region] = {}  # those of the regions that can be waived
        self._suspected: list[Absence] = []
        self._waived: set[Absence] = set()
        self._table, self._commitment, self._zone = table, commitment, zone

    def update(self, step: int) -> None:
        """Drop the planes with former peers that are no longer needed, and work out the regions."""
        table = self._table
        for key, parting in list(table.partings.items()):
            if self._is_over(parting, table.absent.get(key), step):
                del table.partings[key]
        records = [*table.absent.values(), *self._suspected]
        self._waived.intersection_update(records)
        self.regions, self.binding, self.vacated = {}, [], {}
        for absence in records:
            if absence.kind == "forgotten" or absence in self._waived:
                continue
            region, name = self._region(absence), absence.name
            if self.regions.get(name) == region:
                continue  # An earlier instance shares the record of the last one.
            while name in self.regions:
                name += ", elsewhere"
            self.regions[name] = region
            if absence.kind == "left":
                self.vacated[name] = region
            if (absence.name, absence.instance) not in table.partings:
                self.binding.append(region)

    def suspect(self, places: list[Absence], step: int) -> None:
        """Treat these places as vacated ones too, in place of those given before."""
        if places != self._suspected:
            self._suspected = places
            self.update(step)

    def waive(self, regions: Iterable[Region], step: int) -> None:
        """Stop avoiding those of the vacated places."""
        regions = list(regions)
        left = (x for x in (*self._table.absent.values(), *self._suspected) if x.kind == "left")
        self._waived.update(absence for absence in left if self._region(absence) in regions)
        self.update(step)

    def intruded(self) -> list[str]:
        """The evicted drones whose regions its zone reaches into, with no planes by which to leave them."""
        table = self._table
        evicted = (
            each for key, each in table.absent.items() if each.kind == "evicted" and key not in table.partings
        )
        return sorted({absence.name for absence in evicted if not self._is_clear_of(self._region(absence))})

    def _is_over(self, parting: Parting, absence: Absence | None, step: int) -> bool:
        if absence is None:
            return True
        plan = parting.last.plan
        if parting.until is None:
            # A drone that left unheard may have made a later plan. None is longer than its others.
            is_final = absence.kind != "left" or parting.last.has_left
            rest = plan.window(step, len(plan.states))[:, :3]
            rests = parting.last.has_left and np.ptp(rest, axis=0).max() < RESTING_M
            latest = step + len(plan.states)
            parting.until = (
                step if rests else (min(plan.last_step, latest) if is_final else latest) + SKEW_STEPS
            )
        return step >= parting.until and (
            absence.kind != "evicted" or self._is_clear_of(self._region(absence))
        )

    def _is_clear_of(self, region: Region) -> bool:
        states, zone = self._commitment.plan.states, self._commitment.zone
        speed = float(np.linalg.norm(states[:, 3:], axis=1).max())
        return bool(region.distance(states[:, :3]).min() > zone.radius(speed) + speed * STEP_S)

    def _region(self, absence: Absence) -> Region:
        """The record's ball, made taller by what downwash adds to both zones."""
        (x, y, z), radius = absence.center, absence.radius
        downwash = max(self._zone.downwash, absence.downwash)
        if downwash == 1:
            return Sphere(center=(x, y, z), radius=radius)
        height = radius + (downwash - 1) * (self._zone.r_static + absence.zone_radius)
        return Cylinder(center=(x, y), radius=radius, z=(z - height, z + height))
