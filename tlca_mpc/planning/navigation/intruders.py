"""Keeping clear of aircraft that do not cooperate. This is best effort: they promise nothing."""

import math
import pkgutil
from collections.abc import Callable

import numpy as np

from tlca_mpc.errors import InputError
from tlca_mpc.planning.native.kernel import KNOTS
from tlca_mpc.planning.native.packed_plan import PackedPlan
from tlca_mpc.planning.native.rows import pack_capsules, pack_soft_constraints
from tlca_mpc.planning.planning_limits import PlanningLimits
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.plan import STEP_S, Plan, Sighting
from tlca_mpc.world.trouble import NO_TROUBLE, Trouble
from tlca_mpc.world.types import Array, Point

# From a sighting and times on the shared clock, shape (n,), to positions (n, 3) and their errors in m (n,).
Predictor = Callable[[Sighting, Array], tuple[Array, Array]]

# The default predictor's error grows by this share of the distance flown, plus this many m/s.
ERROR_SHARE, ERROR_M_S = 0.1, 0.03
# A drone keeps the room to escape a sudden change of an intruder's velocity as large as that velocity, a
# turn of 60°, if it reacts within this many seconds.
REACTION_S = 0.25
# Each stage of a plan stays out of the path that an intruder will fly within this many steps after it.
WARNING_STEPS = 5
# An intruder that patrols can bar a path for ever, so paths cost more along its beat. That is noted every so
# many steps, and so many notes are kept.
BEAT_COST, BEAT_STEPS, BEAT_NOTES = 2.0, 5, 64
STIFFNESS = 40.0  # of that room, relative to the pull of the goal
# No pull may use up what lies within: the intruder, its error, and this many radii for the give that is left.
CORE_STIFFNESS, CORE_RADII = 600.0, 0.15


def constant_velocity(sighting: Sighting, times: Array) -> tuple[Array, Array]:
    """The default predictor: straight on, with an error that grows with time."""
    state = sighting.state
    ahead = np.maximum(times - state.time, 0)
    growth = ERROR_M_S + ERROR_SHARE * float(np.linalg.norm(state.velocity))
    return state.position + ahead[:, None] * state.velocity, growth * ahead


def load_predictor(name: str | None) -> Predictor:
    """The function that `module:function` names, or the default."""
    if name is None:
        return constant_velocity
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


class Forecast:
    """Where one intruder is expected, and how wide a berth it gets."""

    def __init__(
        self, sighting: Sighting, predict: Predictor, step: int, spacing: int, planning_limits: PlanningLimits
    ) -> None:
        steps = max(KNOTS * spacing, planning_limits.horizon + WARNING_STEPS)
        self._step, self._planning_limits = step, planning_limits
        self.trouble = NO_TROUBLE
        times = (step + np.arange(steps + 1, dtype=np.float64)) * STEP_S
        try:
            self._positions, errors = _checked(predict, sighting, times)
        except Exception as error:  # A user's code must not bring the drone down.
            text = f"its predictor failed ({error}), so it takes intruders to fly straight on"
            self.trouble = Trouble("predictor_failed", text)
            self._positions, errors = constant_velocity(sighting, times)
        speed = math.hypot(*sighting.state.velocity)
        self._pace = min(
            speed + ERROR_M_S, planning_limits.v_max
        )  # of getting clear: a slow one is heeded sooner
        self._escape = speed * REACTION_S + speed**2 / (2 * planning_limits.u_max)
        self._radii = sighting.radius + CORE_RADII * planning_limits.zone.r_min + errors + self._escape
        self.berth = float(self._radii[planning_limits.horizon])  # m from its centre to a zone
        berth = Limits(r_min=self.berth, alpha=0.0)
        # To the sketch it is one more drone, whose own sketch is the prediction.
        knots = self._positions[: KNOTS * spacing + 1 : spacing]
        self.track = PackedPlan(
            Plan.at_rest(step, self._positions[0]), berth, sketch=knots, step=step, spacing=spacing
        )

    def cushions(self, plan: Plan, weight: float) -> tuple[Array, Array]:
        """Soft planes, a row each, and how deep the plan is in each."""
        zone, stages = self._planning_limits.zone, np.arange(1, self._planning_limits.horizon + 1)
        own = plan.window(self._step, self._planning_limits.horizon)[1:]
        window = stages[:, None] + np.arange(WARNING_STEPS)
        offsets = (own[:, None, :3] - self._positions[window]) / (1, 1, zone.downwash)
        distances = np.linalg.norm(offsets, axis=2)
        depths = self._radii[window] + zone.radius(np.linalg.norm(own[:, 3:], axis=1))[:, None] - distances
        worst = (stages - 1, depths.argmax(axis=1))
        normals = offsets[worst] / (distances[worst][:, None] + 1e-9) / (1, 1, zone.downwash)
        outer = (normals * own[:, :3]).sum(axis=1) + depths[worst]
        layers = ((outer, STIFFNESS), (outer - self._escape, CORE_STIFFNESS))
        rows = [pack_soft_constraints(normals, at, firm * weight, stages) for at, firm in layers]
        return np.vstack(rows), np.append(depths[worst], depths[worst] - self._escape)

    def beat(self) -> Array:
        """Where it flies until the next note of it is taken, as a costly capsule for the roadmap."""
        radius = self.berth + self._planning_limits.zone.r_min
        return pack_capsules(self._positions[[0]], self._positions[[BEAT_STEPS]], radius, BEAT_COST)

    def is_near(self, position: Point) -> bool:
        """Whether any plan from `position` could come within the berth."""
        planning_limits = self._planning_limits
        soon = slice(planning_limits.horizon + WARNING_STEPS + 1)
        gaps = (
            np.linalg.norm(self._positions[soon] - position, axis=1) / planning_limits.zone.downwash
            - self._radii[soon]
        )
        return bool(gaps.min() < planning_limits.reach + planning_limits.zone.r_static)

    def is_due(self, position: Point, way: float) -> bool:
        """Whether it comes near before the drone could fly its last `way` m and then get clear, unhurried.

        An intruder may turn before a later meeting, so that is no reason yet to leave a goal.
        """
        planning_limits = self._planning_limits
        clear = way + self.berth + planning_limits.zone.r_static
        time = REACTION_S + planning_limits.v_max / planning_limits.u_max + clear / self._pace
        offsets = self._positions[: math.ceil(time / STEP_S) + 1] - position
        return bool(np.linalg.norm(offsets / (1, 1, planning_limits.zone.downwash), axis=1).min() < clear)
