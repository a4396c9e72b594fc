"""From when the audit holds each drone to an obstacle that was set in flight.

That is at once, unless the obstacle *caught* the drone: it was put on top of it, or too near ahead to stop.
A drone that was caught is excused until it is clear, or until the time that a prompt exit takes is up.
Small moves excuse it only as deep as they have shifted the obstacle.
"""

import math
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tlca_mpc.report.motion import FleetLimits, length, obstacle_clearance, wall_clearance
from tlca_mpc.report.solids import fixed_solids
from tlca_mpc.world.flight import Flight
from tlca_mpc.world.obstacle_changes import Placement, placements, surface_shift
from tlca_mpc.world.options import Options
from tlca_mpc.world.plan import STEP_S
from tlca_mpc.world.shapes import Obstacle
from tlca_mpc.world.tracking_profile import POINT_MASS, trackable
from tlca_mpc.world.types import Array

NOTICE_S = 0.5  # for a change to reach a drone's plans over a perfect link
UNLUCKY = 1e-3  # the chance that a lossy link takes longer than the audit allows
BRAKING_SHARE = 0.7  # of its acceleration limit, with which a drone must be able to stop among its peers
SLOWNESS = 2.0  # times the time that a lone drone needs to leave, for zones that grow and peers in the way
GRACE_S = 3.0  # on top of that, for the neighbours to make room
CLEAR_S = 1.0  # a drone that could stop clear for this long has left, and may not come back
BRAKING_POINTS, RAY_POINTS = 32, 200  # at which a braking path and a way out are checked
SIGHT_SHARE = 0.9  # of a zone's radius that must fit along a straight way out
ROUNDING_S = 1e-6
_RAYS = np.array([each for each in product(range(-2, 3), repeat=3) if math.gcd(*each) == 1], dtype=float)
_RAYS /= length(_RAYS)[:, None]


class Judged(NamedTuple):
    """An obstacle in one place, and how the audit holds the drones to it."""

    placement: Placement
    since: Array  # (drones,), the time in s from which each must keep clear
    give: float = 0.0  # m by which a zone may reach into it


def notice_time(options: Options) -> float:
    """How long a drone may take to act on a change, in s. The change is repeated in every step."""
    repeats = math.log(UNLUCKY) / math.log(options.loss) if 0 < options.loss < 1 else 0.0
    return NOTICE_S + options.delay + options.jitter + repeats * STEP_S


def judged_from(
    flight: Flight, fleet: FleetLimits, times: Array, positions: Array, velocities: Array
) -> list[Judged]:
    """Each placement, and then the part of each obstacle that stood all through a run of small moves."""
    if not (placed := placements(flight.obstacle_changes)):
        return []
    excuses = _Excuses(flight, fleet, times, positions, velocities)
    deadlines = excuses.deadlines(placed)
    found = []
    alone = [([index], 0.0) for index in range(len(placed))]
    for run, give in alone + _small_moves(placed, float(fleet.rest_radius.min())):
        whole = placed[run[0]]._replace(until=placed[run[-1]].until)
        since = [
            excuses.release(whole, drone, max(own.get(x, 0) for x in run)) if run[0] in own else whole.since
            for drone, own in enumerate(deadlines)
        ]
        found.append(Judged(whole, np.array(since), give))
    return found


def _small_moves(placed: Sequence[Placement], most: float) -> list[tuple[list[int], float]]:
    """Each run of placements within `most` m of its first one: their indices, and the largest shift in m."""
    runs: list[list[tuple[int, float]]] = []
    latest: dict[str, list[tuple[int, float]]] = {}
    for index, new in enumerate(placed):
        run = latest.get(new.name)
        if (
            run
            and placed[run[-1][0]].until == new.since
            and (shift := surface_shift(placed[run[0][0]].obstacle, new.obstacle)) <= most
        ):
            run.append((index, shift))
        else:
            latest[new.name] = [(index, 0.0)]
            runs.append(latest[new.name])
    return [([index for index, _ in run], max(shift for _, shift in run)) for run in runs if len(run) > 1]


class _Excuses:
    """Finds the drones that each placement caught, and how long they had to get clear."""

    def __init__(
        self, flight: Flight, fleet: FleetLimits, times: Array, positions: Array, velocities: Array
    ) -> None:
        scenario = self._scenario = flight.scenario
        self._fleet, self._times, self._positions, self._velocities = fleet, times, positions, velocities
        self._notice, self._solids = notice_time(flight.options), fixed_solids(flight)
        is_ideal = flight.options.vehicle == "point-mass"
        flown = [
            trackable(scenario.limits(x), POINT_MASS if is_ideal else scenario.airframe_of(x).tracking)
            for x in scenario.drones
        ]
        self._speed, self._braking = np.array(flown).T * [[1.0], [BRAKING_SHARE]]

    def deadlines(self, placed: Sequence[Placement]) -> list[dict[int, float]]:
        """For each drone, by when it must be clear of each placement that caught it, by index."""
        deadlines: list[dict[int, float]] = [{} for _ in self._speed]
        for index, new in enumerate(placed):
            caught = self._is_threatened(new.obstacle, self._rows(new.since, new.since + self._notice))
            for drone in np.flatnonzero(caught.any(axis=0)).tolist():
                own, row = deadlines[drone], self._rows(new.since, new.since)
                standing = [x.obstacle for x in placed if x.since <= new.since < x.until]
                deadline = new.since + self._notice + self._time_to_leave(drone, row.start, standing)
                unresolved = [
                    earlier
                    for earlier in own
                    if placed[earlier].until >= new.since
                    and self._is_threatened(placed[earlier].obstacle, row)[0, drone]
                ]
                # A small move must not give a drone that lingers the whole time anew.
                for earlier in (each for each in unresolved if placed[each].name == new.name):
                    shift = surface_shift(placed[earlier].obstacle, new.obstacle)
                    deadline = min(deadline, own[earlier] + SLOWNESS * shift / self._speed[drone])
                # The new obstacle may lengthen the way out of another.
                own |= {each: max(own[each], deadline) for each in unresolved if own[each] > new.since}
                own[index] = deadline
        return deadlines

    def release(self, placement: Placement, drone: int, deadline: float) -> float:
        """When the excuse of a drone that was caught ends, in s."""
        rows = self._rows(placement.since + self._notice, min(deadline, placement.until))
        times = self._times[rows]
        threats = np.append(times[self._is_threatened(placement.obstacle, rows)[:, drone]], times[-1])
        starts = np.append(times[0], threats[:-1])
        clear = np.flatnonzero(threats - starts > CLEAR_S)
        return float(starts[clear[0]] + CLEAR_S) if len(clear) else deadline

    def _rows(self, first: float, last: float) -> slice:
        """The samples from one time to another, and at least one."""
        begin, end = np.searchsorted(self._times, [first - ROUNDING_S, last + ROUNDING_S]).tolist()
        begin = min(begin, len(self._times) - 1)
        return slice(begin, max(end, begin + 1))

    def _is_threatened(self, obstacle: Obstacle, rows: slice) -> NDArray[np.bool_]:
        """Whether each zone would touch the obstacle if it braked from each sample, shape (rows, drones)."""
        velocities, shares = self._velocities[rows], np.linspace(0, 1, BRAKING_POINTS)[:, None, None, None]
        paths = self._positions[rows] + shares * self._stopping(velocities)
        radii = self._fleet.radii(np.sqrt(1 - shares) * velocities)
        return np.asarray((obstacle_clearance(obstacle, paths) < radii).any(axis=0))

    def _stopping(self, velocities: Array) -> Array:
        """The way that each drone needs to stop, in m, for `velocities` of shape (..., drones, 3)."""
        return velocities * (length(velocities) / (2 * self._braking))[..., None]

    def _time_to_leave(self, drone: int, row: int, standing: Sequence[Obstacle]) -> float:
        """The time in s that a drone gets to stop, and to fly to where it is clear of all these obstacles."""
        speed, braking = self._speed[drone], self._braking[drone]
        flown = float(length(self._velocities[row, drone])) * (self._notice + speed / (2 * braking))
        way = flown + self._way_out(self._positions[row, drone], self._fleet.rest_radius[drone], standing)
        return float(GRACE_S + speed / braking + SLOWNESS * (way / speed + speed / braking))

    def _way_out(self, start: Array, radius: float, standing: Sequence[Obstacle]) -> float:
        """The length in m of the shortest straight way to a free place, or else of the whole airspace."""
        airspace = self._scenario.airspace
        longest = float(length(np.ptp(airspace.bounds(), axis=0)))
        reaches = np.append(0, np.geomspace(radius / 10, longest, RAY_POINTS))
        points = start + reaches[:, None, None] * _RAYS
        zones = np.min([obstacle_clearance(each, points) for each in standing], axis=0)
        fixed = wall_clearance(airspace, points)
        inside = points[fixed > 0]
        nearest = fixed[fixed > 0]
        for solids in self._solids:
            pairs, rows = solids.tree.within(inside, np.full(len(inside), radius))
            np.minimum.at(nearest, pairs, solids.clearance(rows, inside[pairs]))
        fixed[fixed > 0] = nearest
        is_open = np.minimum.accumulate(fixed) >= SIGHT_SHARE * radius
        exits = (is_open & (np.minimum(zones, fixed) >= radius)).any(axis=1)
        return float(reaches[exits.argmax()]) if exits.any() else longest
