"""The part of a recorded flight from which an airframe can be fitted."""

from dataclasses import dataclass

import numpy as np

from tlca_mpc.errors import InputError
from tlca_mpc.world.flight import Flight
from tlca_mpc.world.plan import STEP_S, Plan
from tlca_mpc.world.types import Array

MOVING_M_S = 0.02  # a plan that is slower stands still
BEFORE_S, AFTER_S = 0.5, 2.0  # of the hover round the motion, in which the vehicle leans in and settles
SHORTEST_S = 5.0  # a shorter motion does not tell the feedback's gains apart
LONGEST_S = 60.0  # the rest of a flight adds only time to the fit
JUMP_M = 0.01  # a plan that moves this much more than its velocities explain has started over
LEAST_M_S = 0.2  # a plan must be this fast along the level, upward and downward
_ADVICE = "Fly the bundled scenario calibration or calibration_indoors with a quadrotor."


@dataclass(frozen=True, eq=False)
class Trial:
    """What one vehicle measured while it followed `plan`, from a hover on."""

    plan: Plan
    times: Array  # (samples,), s
    positions: Array  # (samples, 3), m
    velocities: Array  # (samples, 3), m/s

    @property
    def planned_velocities(self) -> Array:
        """The plan's velocity at each of its steps within the trial, shape (steps, 3)."""
        first, last = (round(time / STEP_S) for time in self.times[[0, -1]])
        return self.plan.window(first, last - first)[:, 3:]

    @property
    def largest_error(self) -> float:
        """The vehicle's greatest distance from its plan, in m."""
        planned = [self.plan.sample(time)[0] for time in self.times.tolist()]
        return float(np.linalg.norm(self.positions - planned, axis=1).max())


def trial_of(flight: Flight) -> Trial:
    """The longest stretch of a solo flight in the air. Raises InputError if nothing can be fitted to it."""
    if len(flight.scenario.drones) > 1:
        raise InputError(f"the flight has {len(flight.scenario.drones)} drones, and not one alone. {_ADVICE}")
    if flight.options.vehicle == "point-mass":
        raise InputError(f"a point mass flew, which has no airframe. {_ADVICE}")
    if not any(flight.plans):
        raise InputError(f"the results hold no plans. {_ADVICE}")
    plan = flight.commanded(0)
    finite = np.isfinite(np.hstack([flight.positions[:, 0], flight.velocities[:, 0]])).all(axis=1)
    speeds = np.linalg.norm([plan.sample(time)[1] for time in flight.times.tolist()], axis=1)
    aloft = flight.aloft[:, 0] & finite
    stretch = np.cumsum(~aloft)  # a number that the samples of one stretch in the air share
    moving = aloft & (speeds > MOVING_M_S)
    chosen = aloft & (stretch == np.bincount(stretch[moving], minlength=1).argmax())
    motion = flight.times[chosen & moving]
    if not motion.size or motion[-1] - motion[0] < SHORTEST_S:
        raise InputError(f"the vehicle was not measured in motion for {SHORTEST_S:g} s on end. {_ADVICE}")
    end = min(motion[-1] + AFTER_S, motion[0] + LONGEST_S)
    chosen &= (flight.times >= motion[0] - BEFORE_S) & (flight.times <= end)
    trial = Trial(plan, flight.times[chosen], flight.positions[chosen, 0], flight.velocities[chosen, 0])
    _check_plan(trial)
    return trial


def _check_plan(trial: Trial) -> None:
    velocities = trial.planned_velocities
    first = round(trial.times[0] / STEP_S)
    moves = np.diff(trial.plan.window(first, len(velocities) - 1)[:, :3], axis=0)
    jumps = np.linalg.norm(moves - (velocities[1:] + velocities[:-1]) * STEP_S / 2, axis=1)
    if jumps.max() > JUMP_M:
        raise InputError(
            f"at {(first + jumps.argmax()) * STEP_S:.1f} s the planner started over, as it does when "
            "its vehicle is far off its plan. Fly again with a larger margin."
        )
    reached = {
        "flies level": np.linalg.norm(velocities[:, :2], axis=1).max(),
        "climbs": velocities[:, 2].max(),
        "descends": -velocities[:, 2].min(),
    }
    for action, speed in reached.items():
        if speed < LEAST_M_S:
            raise InputError(f"the vehicle never {action} at {LEAST_M_S:g} m/s or more. {_ADVICE}")
