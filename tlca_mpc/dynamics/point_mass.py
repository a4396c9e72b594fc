"""The paper's vehicle: a double integrator."""

from collections.abc import Sequence

import numpy as np

from tlca_mpc.world.heading import YawPlan, level_attitude
from tlca_mpc.world.plan import STEP_S, Plan
from tlca_mpc.world.types import Array

# Feedback on the plan, critically damped at about 3 rad/s. It is idle unless something disturbs the vehicle.
POSITION_GAIN = 9.0  # 1/s²
VELOCITY_GAIN = 6.0  # 1/s


class PointMasses:
    """A swarm of double integrators, each tracking its plan within its acceleration limit."""

    period = STEP_S  # s between two samples of the true state
    lead_steps = 0  # how many steps ahead of their start plans must be known

    def __init__(self, starts: Array, u_max: Array) -> None:
        self.positions = starts.astype(float)  # (drones, 3)
        self.velocities = np.zeros_like(self.positions)  # (drones, 3)
        self.attitudes = np.tile(np.eye(3), (len(starts), 1, 1))  # (drones, 3, 3), always level
        self._u_max = u_max
        self._yaw_plans: dict[int, YawPlan] = {}

    def turn(self, drone: int, plan: YawPlan) -> None:
        """Let the vehicle with that index follow this yaw from now on. Until then it faces along x."""
        self._yaw_plans[drone] = plan

    def advance(self, plans: Sequence[Plan], time: float, estimate_errors: Array, gusts: Array) -> None:
        """Fly from `time` for one period. Errors (m) and gusts (m/s²) have shape (drones, 3)."""
        position, velocity, acceleration = np.array([plan.sample(time) for plan in plans]).transpose(1, 0, 2)
        command = (
            acceleration
            + POSITION_GAIN * (position - self.positions - estimate_errors)
            + VELOCITY_GAIN * (velocity - self.velocities)
        )
        command /= np.maximum(np.linalg.norm(command, axis=1) / self._u_max, 1)[:, None]
        change = (command + gusts) * self.period
        self.positions = self.positions + (self.velocities + change / 2) * self.period
        self.velocities = self.velocities + change
        for drone, yaw_plan in self._yaw_plans.items():
            self.attitudes[drone] = level_attitude(yaw_plan.sample(time + self.period)[0])
