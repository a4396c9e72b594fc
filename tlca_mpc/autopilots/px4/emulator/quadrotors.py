"""Quadrotors that get the same setpoints as the bridge sends to PX4."""

from collections.abc import Sequence

import numpy as np

from tlca_mpc.autopilots.px4.emulator.controller import Px4Controller
from tlca_mpc.autopilots.px4.setpoints import LEAD_STEPS, SETPOINT_PERIOD_S, leading_yaw, setpoints
from tlca_mpc.dynamics.airframe import Airframes
from tlca_mpc.world.airframe import X500, Response
from tlca_mpc.world.heading import YawPlan
from tlca_mpc.world.plan import Plan
from tlca_mpc.world.types import Array


class Quadrotors:
    """A swarm of x500s under PX4's controller, each tracking its plan."""

    period = SETPOINT_PERIOD_S
    lead_steps = LEAD_STEPS

    def __init__(self, starts: Array, response: Response = X500.response) -> None:
        self._response = response
        self._airframes = Airframes(starts)
        self._controller = Px4Controller(self._airframes)
        self.positions, self.velocities = self._airframes.positions, self._airframes.velocities
        self.attitudes = self._airframes.attitudes
        self._yaw_plans: dict[int, YawPlan] = {}

    def turn(self, drone: int, plan: YawPlan) -> None:
        """Let the vehicle with that index follow this yaw from now on. Until then it faces along x."""
        self._yaw_plans[drone] = plan

    def advance(self, plans: Sequence[Plan], time: float, estimate_errors: Array, gusts: Array) -> None:
        """Fly from `time` for one period. Errors (m) and gusts (m/s²) have shape (drones, 3)."""
        wanted = setpoints(plans, time - self._response.delay_s, self._response)
        wanted[:, 0] -= estimate_errors
        yaws = np.zeros((len(plans), 2))
        for drone, yaw_plan in self._yaw_plans.items():
            yaws[drone, 0] = leading_yaw(*yaw_plan.sample(time))
        self._controller.fly(wanted, gusts, self.period, yaws=yaws)
        self.attitudes = self._airframes.attitudes
        self.positions, self.velocities = self._airframes.positions, self._airframes.velocities
