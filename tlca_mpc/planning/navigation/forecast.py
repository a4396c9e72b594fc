"""Where one intruder is expected to fly, and how far a drone keeps from that."""

import math
import pkgutil
from collections.abc import Callable

import numpy as np

from tlca_mpc.errors import InputError
from tlca_mpc.planning.native.layouts import KNOTS
from tlca_mpc.planning.native.packed_plan import PackedPlan
from tlca_mpc.planning.native.rows import pack_capsules, pack_soft_constraints
from tlca_mpc.planning.navigation.track_history import TrackHistory
from tlca_mpc.planning.planning_limits import PlanningLimits
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.plan import STEP_S, Plan, Sighting
from tlca_mpc.world.trouble import NO_TROUBLE, Trouble
from tlca_mpc.world.types import Array, Point

# From a sighting and times on the shared clock, shape (n,), to positions (n, 3) and their errors in m (n,).
Predictor = Callable[[Sighting, Array], tuple[Array, Array]]

ERROR_SHARE = 0.1  # the default predictor's error grows by this share of the distance flown
ERROR_M_S = 0.03  # and at this rate even if the intruder hovers
# A drone keeps the room to escape a sudden change of an intruder's velocity as large as its recent top speed,
# such as a turn of 60° or a start after a stop, if it reacts within this many seconds.
REACTION_S = 0.25
# Each stage of a plan stays out of the path that an intruder will fly within this many steps after it.
WARNING_STEPS = 5
# The share of that change, of that warning and of its forecast's error that a fully regular intruder needs.
REGULAR_SHARE = 0.25
# A drone gives up the rest of the first two only as the intruder delays it, and all of it once the delay is
# this many times as long as it takes to fly clear of the intruder.
DELAY_CLEARINGS = 2.0
# An intruder that patrols can bar a path for ever, so paths cost more along its track history.
TRACK_COST = 2.0  # of such a path, relative to a free one
TRACK_STEPS = 5  # of an intruder's flight that one capsule of the history covers
# The avoidance radius has a soft outer layer, the room to escape, and a core that no pull may use up.
STIFFNESS = 40.0  # of the outer layer, relative to the pull of the goal
CORE_STIFFNESS = 600.0  # of the core, which holds the intruder and the prediction's error
CORE_RADII = 0.15  # added to the core, since even a stiff constraint gives a little
TOUCHING = 1.2  # share of the distance to be kept within which an intruder counts as in the way


def constant_velocity(sighting: Sighting, times: Array) -> tuple[Array, Array]:
    """The prediction for an intruder without a pattern: straight on, with an error that grows with time."""
    state = sighting.state
    ahead = np.maximum(times - state.time, 0)
    growth = ERROR_M_S + ERROR_SHARE * float(np.linalg.norm(state.velocity))
    return state.position + ahead[:, None] * state.velocity, growth * ahead


def load_predictor(name: str | None) -> Predictor | None:
    """The function that `module:function` names, or None without a name."""
    if name is None:
        return None
    try:
        predictor = pkgutil.resolve_name(name)
    except (ImportError, AttributeError, ValueError) as error:
        raise InputError(
            f"The predictor {name!r} cannot be loaded ({error}). Give it as module:function."
        ) from error
    if not callable(predictor):
        raise InputError(f"The predictor {name!r} is not a function. Give it as module:function.")
    return predictor


def _checked(predict: Predictor, sighting: Sighting, times: Array) -> tuple[Array, Array]:
    positions, errors = (np.asarray(each, dtype=float) for each in predict(sighting, times))
    if positions.shape != (len(times), 3) or errors.shape != times.shape:
        raise ValueError("it must return positions of shape (n, 3) and errors of shape (n,)")
    if not (np.isfinite(positions).all() and np.isfinite(errors).all() and errors.min() >= 0):
        raise ValueError("it must return finite positions and errors of at least 0")
    return positions, errors


def _escape_room(change: float, limits: PlanningLimits) -> float:
    """The m that a drone loses before it has matched a sudden `change` of an intruder's velocity, in m/s."""
    return change * REACTION_S + change**2 / (2 * limits.u_max)


class Forecast:
    """One intruder's predicted path from `step` on, and the avoidance radius that a drone keeps from it."""

    def __init__(
        self,
        sighting: Sighting,
        history: TrackHistory,
        delay: float,
        predict: Predictor | None,
        step: int,
        spacing: int,
        limits: PlanningLimits,
    ) -> None:
        """Without `predict`, the intruder is expected to keep to the pattern in its `history`.

        `delay` is the time in s that this intruder has cost the drone so far.
        """
        steps = max(KNOTS * spacing, limits.horizon + WARNING_STEPS)
        self._step, self._limits = step, limits
        self.trouble = NO_TROUBLE
        times = (step + np.arange(steps + 1, dtype=np.float64)) * STEP_S
        trust = (1 - REGULAR_SHARE) * history.regularity
        self._positions, errors = constant_velocity(sighting, times)
        if predict:
            try:
                self._positions, errors = _checked(predict, sighting, times)
            except Exception as error:  # A user's code must not bring the drone down.
                text = f"its predictor failed ({error}), so it takes intruders to fly straight on"
                self.trouble, trust = Trouble("predictor_failed", text), 0.0
        elif (pattern := history.ahead(steps)) is not None:
            self._positions, errors = pattern, (1 - trust) * errors
        # The speed at which the drone expects to get clear, so that a slow intruder is heeded sooner.
        self._pace = min(math.hypot(*sighting.state.velocity) + ERROR_M_S, limits.v_max)
        room = sighting.radius + limits.zone.r_min + _escape_room(history.top_speed, limits)
        clearing = room / limits.v_max + limits.v_max / limits.u_max
        given_up = trust * min(delay / (DELAY_CLEARINGS * clearing), 1)
        self._warning_steps = math.ceil(WARNING_STEPS * (1 - given_up))
        self._escape = _escape_room((1 - given_up) * history.top_speed, limits)
        self._radii = sighting.radius + CORE_RADII * limits.zone.r_min + errors + self._escape
        self.avoidance_radius = float(self._radii[limits.horizon])  # m from its centre to a zone
        zone = Limits(r_min=self.avoidance_radius, alpha=0.0)
        # To the sketch it is one more drone, whose own sketch is the prediction.
        knots = self._knots = self._positions[: KNOTS * spacing + 1 : spacing]
        self.packed = PackedPlan(
            Plan.at_rest(step, self._positions[0]), zone, sketch=knots, step=step, spacing=spacing
        )

    def soft_constraints(self, plan: Plan, weight: float) -> tuple[Array, Array]:
        """The soft constraints for the MPC, a row each, and by how many m the plan violates each."""
        zone, stages = self._limits.zone, np.arange(1, self._limits.horizon + 1)
        own = plan.window(self._step, self._limits.horizon)[1:]
        # The plan rests at its last stage, which therefore always gets the full warning.
        warnings = np.where(stages < self._limits.horizon, self._warning_steps, WARNING_STEPS)
        window = stages[:, None] + np.minimum(np.arange(WARNING_STEPS), warnings[:, None] - 1)
        offsets = (own[:, None, :3] - self._positions[window]) / (1, 1, zone.downwash)
        distances = np.linalg.norm(offsets, axis=2)
        depths = self._radii[window] + zone.radius(np.linalg.norm(own[:, 3:], axis=1))[:, None] - distances
        worst = (stages - 1, depths.argmax(axis=1))
        normals = offsets[worst] / (distances[worst][:, None] + 1e-9) / (1, 1, zone.downwash)
        outer = (normals * own[:, :3]).sum(axis=1) + depths[worst]
        layers = ((outer, STIFFNESS), (outer - self._escape, CORE_STIFFNESS))
        rows = [pack_soft_constraints(normals, at, firm * weight, stages) for at, firm in layers]
        return np.vstack(rows), np.append(depths[worst], depths[worst] - self._escape)

    def track_capsule(self) -> Array:
        """The next stretch of its path, as a capsule that the route search would rather not cross."""
        radius = self.avoidance_radius + self._limits.zone.r_min
        return pack_capsules(self._positions[[0]], self._positions[[TRACK_STEPS]], radius, TRACK_COST)

    def is_near(self, position: Point) -> bool:
        """Whether any plan from `position` could come within the avoidance radius."""
        limits = self._limits
        soon = slice(limits.horizon + WARNING_STEPS + 1)
        gaps = (
            np.linalg.norm(self._positions[soon] - position, axis=1) / limits.zone.downwash
            - self._radii[soon]
        )
        return bool(gaps.min() < limits.reach + limits.zone.r_static)

    def is_due(self, position: Point, remaining: float) -> bool:
        """Whether it comes near before the drone could fly its `remaining` m and then get clear.

        An intruder may turn before a later meeting, so that is no reason yet to leave a goal.
        """
        limits = self._limits
        clear = remaining + self.avoidance_radius + limits.zone.r_static
        time = REACTION_S + limits.v_max / limits.u_max + clear / self._pace
        offsets = self._positions[: math.ceil(time / STEP_S) + 1] - position
        return bool(np.linalg.norm(offsets / (1, 1, limits.zone.downwash), axis=1).min() < clear)

    def touches(self, sketch: Array) -> bool:
        """Whether a sketch, with knots (KNOTS + 1, 3) from this step on, comes up to the avoidance radius."""
        zone = self._limits.zone
        distances = np.linalg.norm((sketch - self._knots) / (1, 1, zone.downwash), axis=1)
        return bool(distances.min() < TOUCHING * (self.avoidance_radius + zone.r_static))
