"""Plans one drone's yaw. Zones are round, so this needs no other drone, and no other drone needs this."""

import math
from dataclasses import dataclass

import numpy as np

from tlca_mpc.world.heading import Heading, YawPlan, wrapped
from tlca_mpc.world.plan import STEP_S, Plan
from tlca_mpc.world.types import Array

# A quadrotor turns by the difference of its rotors' thrusts, which it then lacks for tracking its plan.
MAX_RATE_RAD_S = 1.0
MAX_ACCELERATION_RAD_S2 = 1.0
FORWARD_M_S = 0.3  # a slower level motion has no direction worth facing
AHEAD_STEPS = 50  # enough for half a turn from rest to rest
HISTORY_STEPS = 10  # that a plan keeps, since a vehicle may still be flying them
ASTRAY_RAD = 0.3  # a held vehicle that is further off its yaw was carried or flown there

_MAX_TURN = MAX_RATE_RAD_S * STEP_S  # rad in one step
_MAX_CHANGE = MAX_ACCELERATION_RAD_S2 * STEP_S**2  # rad, between the turns of two steps
_SETTLED_RAD = 1e-9  # what rounding leaves of a finished turn


@dataclass(frozen=True)
class YawRate:
    """Turn counter-clockwise at `rad_s` until the time `until`, in s on the shared clock."""

    rad_s: float
    until: float


@dataclass(frozen=True, eq=False)
class YawTrajectory:
    """Yaws in rad at rising times in s, both of shape (points,). Between two it turns the shortest way."""

    times: Array
    yaws: Array


class HeadingPlanner:
    """Turns the heading that was asked for into a `YawPlan` within the limits above.

    While `wanted` is None nobody has asked, so there is no plan and the heading is left to the vehicle.
    """

    def __init__(self, wanted: Heading | None = None) -> None:
        self.wanted: Heading | YawRate | YawTrajectory | None = wanted
        self.measured = 0.0  # rad, the vehicle's yaw; keep it up to date
        self.plan: YawPlan | None = None

    def end_stream(self) -> None:
        """Stop following a yaw rate or a trajectory. Any other heading stands."""
        if isinstance(self.wanted, YawRate | YawTrajectory):
            self.wanted = "hold"

    def give_up(self) -> None:
        """Drop any turn that is under way. A drone that faces the way of flight goes on doing so."""
        if self.wanted not in (None, "forward"):
            self.wanted = "hold"

    def update(
        self, step: int, motion: Plan, held: bool = False, look: float | None = None
    ) -> YawPlan | None:
        """Plan from `step` on, for a drone that flies `motion`. Returns the plan if it is a new one.

        A drone that is `held` stops turning, and resumes when it is released. One that faces forward turns
        to the yaw `look` if there is one, since its lidar must see a way before it can fly it.
        """
        if self.wanted is None:
            return None
        old = self.plan
        if old is None or (held and abs(wrapped(old.sample(step * STEP_S)[0] - self.measured)) > ASTRAY_RAD):
            old = YawPlan(step, np.array([self.measured]))
        yaws = old.window(step - HISTORY_STEPS, HISTORY_STEPS).tolist()
        turn = yaws[-1] - yaws[-2]
        wanted_turns, targets = self._reference(step, motion, look) if not held else ([], [])
        for wanted, target in zip(wanted_turns, targets, strict=True):
            approach = 0.0 if math.isnan(target) else _approach(wrapped(target - yaws[-1]))
            turn = _limited(wanted + approach, turn)
            yaws.append(yaws[-1] + turn)
        while abs(turn := _limited(0.0, turn)) > _SETTLED_RAD:
            yaws.append(yaws[-1] + turn)
        while len(yaws) > HISTORY_STEPS + 1 and abs(yaws[-1] - yaws[-2]) <= _SETTLED_RAD:
            yaws.pop()
        new = YawPlan(step - HISTORY_STEPS, np.array(yaws))
        steps = max(new.last_step, old.last_step) - step
        if old is self.plan and np.abs(new.window(step, steps) - old.window(step, steps)).max() < 1e-6:
            return None
        self.plan = new
        return new

    def _reference(self, step: int, motion: Plan, look: float | None) -> tuple[list[float], list[float]]:
        """For each step ahead, the turn to feed forward and the yaw to have at its start, or NaN for any."""
        wanted, times = self.wanted, (step + np.arange(AHEAD_STEPS + 1)) * STEP_S
        if isinstance(wanted, YawRate):
            turns = np.where(times[:-1] < wanted.until, wanted.rad_s * STEP_S, 0.0)
            return turns.tolist(), [math.nan] * AHEAD_STEPS
        if isinstance(wanted, YawTrajectory):
            targets = np.interp(times, wanted.times, np.unwrap(wanted.yaws))
        elif wanted == "forward" and look is not None:
            targets = np.full(len(times), look)
        elif wanted == "forward":
            east, north = motion.window(step, AHEAD_STEPS)[:, 3:5].T
            targets = np.where(np.hypot(east, north) >= FORWARD_M_S, np.arctan2(north, east), math.nan)
        elif isinstance(wanted, int | float):
            targets = np.full(len(times), float(wanted))
        else:
            return [], []
        turns = (np.diff(targets) + math.pi) % math.tau - math.pi
        # A target that turns faster than the drone may has jumped, as when the flight reverses.
        return np.where(np.abs(turns) <= _MAX_TURN, turns, 0.0).tolist(), targets[:-1].tolist()


def _approach(error: float) -> float:
    """The largest turn in this step after which braking ends exactly `error` further on, both in rad."""
    steps = math.floor((math.sqrt(1 + 8 * abs(error) / _MAX_CHANGE) - 1) / 2)
    return math.copysign(abs(error) / (steps + 1) + _MAX_CHANGE * steps / 2, error)


def _limited(turn: float, last: float) -> float:
    """The nearest to `turn` that the limits allow after a step that turned by `last`, in rad."""
    return min(max(turn, last - _MAX_CHANGE, -_MAX_TURN), last + _MAX_CHANGE, _MAX_TURN)
