"""Keeping clear of aircraft that do not cooperate. This is best effort: they promise nothing."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from tlca_mpc.planning.native.pairs import words
from tlca_mpc.planning.native.rows import NO_CAPSULES, normals_of
from tlca_mpc.planning.navigation.forecast import TRACK_STEPS, Forecast, load_predictor
from tlca_mpc.planning.navigation.track_history import LONGEST_GAP_STEPS, TrackHistory
from tlca_mpc.planning.planning_limits import PlanningLimits
from tlca_mpc.planning.vec3 import ZERO, point_of
from tlca_mpc.world.plan import STEP_S, Plan, Sighting
from tlca_mpc.world.trouble import NO_TROUBLE
from tlca_mpc.world.types import Array, Point

TRACK_CAPSULES = 64  # of all intruders' tracks, that the path search is given
DODGE_PUSH_PER_M = 10.0  # dodging an intruder outranks any goal
IN_THE_WAY_S = 5.0  # for which an intruder still counts as in the way, since a circling one comes and goes
UNDELAYED_SHARE = 0.5  # of its top speed, at which a drone that nears its goal loses no time


@dataclass
class _Record:
    """What a drone remembers of one intruder."""

    history: TrackHistory = field(default_factory=TrackHistory)
    met_at: float = -math.inf  # the step in which it last turned the drone's plan or sketch aside
    delay: float = 0.0  # s that the drone has lost while it was in the way


class IntruderAvoidance:
    """Follows all intruders for one drone, and gives its path search, sketch and MPC what they must avoid."""

    def __init__(self, predictor: str | None, spacing: int, limits: PlanningLimits) -> None:
        """`spacing` is the number of steps between two knots of the drone's sketch."""
        self.tracks = NO_CAPSULES  # where intruders have lately been; paths cost more there
        self.trouble = NO_TROUBLE
        self._predict, self._spacing, self._limits = load_predictor(predictor), spacing, limits
        self._records: dict[str, _Record] = {}
        self._seen: list[tuple[_Record, Forecast]] = []
        self._step = 0
        self._remaining = self._gained = 0.0  # m to the goal, and by how much the last step shortened that

    @property
    def in_the_way(self) -> list[str]:
        """The sorted names of the intruders that have lately turned the drone's plan or sketch aside."""
        since = self._step - IN_THE_WAY_S / STEP_S
        return sorted(name for name, record in self._records.items() if record.met_at >= since)

    def observe(self, sightings: Sequence[Sighting], step: int) -> None:
        """Forecast each intruder from `step` on. Call it once a step, before the other methods."""
        if not sightings and not self._records:
            return
        lost = max(STEP_S - self._gained / (UNDELAYED_SHARE * self._limits.v_max), 0)
        self._step, self._seen, self._gained, self.trouble = step, [], 0.0, NO_TROUBLE
        self._records = {
            name: each
            for name, each in self._records.items()
            if 0 <= step - each.history.step <= LONGEST_GAP_STEPS
        }
        for sighting in sightings:
            record = self._records.get(sighting.name)
            # A second sighting under one name has no part in the first one's history.
            if record is None or any(record is each for each, _ in self._seen):
                record = _Record()
                self._records.setdefault(sighting.name, record)
            record.history.note(sighting, step)
            record.delay += lost * (record.met_at == step - 1)
            forecast = Forecast(
                sighting, record.history, record.delay, self._predict, step, self._spacing, self._limits
            )
            self._seen.append((record, forecast))
            self.trouble = self.trouble or forecast.trouble
        if step % TRACK_STEPS == 0:
            tracks = np.vstack([self.tracks, *(forecast.track_capsule() for _, forecast in self._seen)])
            self.tracks = tracks[-TRACK_CAPSULES:]

    def packed_plans(self, position: Point, remaining: float, sketch: Array) -> bytes:
        """The addresses of the forecasts that the `sketch` of a drone with `remaining` m to go must avoid."""
        self._remaining, self._gained = remaining, max(self._remaining - remaining, 0)
        addresses = []
        for record, forecast in self._seen:
            if forecast.is_due(position, remaining):
                addresses.append(forecast.packed.address)
                if forecast.touches(sketch):
                    record.met_at = self._step
        return words(addresses)

    def dodge(self, plan: Plan, position: Point, weight: float) -> tuple[Array | None, Point]:
        """The soft constraints for an MPC whose target has that `weight`, and the push on those in the way.

        The push is zero unless `plan` comes within an avoidance radius.
        """
        found = []
        for record, forecast in self._seen:
            if forecast.is_near(position):
                rows, depths = forecast.soft_constraints(plan, weight)
                found.append((rows, depths))
                if depths.max() > 0:
                    record.met_at = self._step
        if not found:
            return None, ZERO
        rows, depths = map(np.concatenate, zip(*found, strict=True))
        return rows, point_of(DODGE_PUSH_PER_M * max(depths.max(), 0) * normals_of(rows)[depths.argmax()])
