"""Quadrotors that get the same setpoints as the bridge sends to PX4."""

from collections.abc import Sequence

from tlca_mpc.autopilots.px4.emulator.controller import Px4Controller
from tlca_mpc.autopilots.px4.setpoints import LEAD_STEPS, SETPOINT_PERIOD_S, setpoints
from tlca_mpc.dynamics.airframe import Airframes
from tlca_mpc.world.plan import Plan
from tlca_mpc.world.types import Array


class Quadrotors:
    """A swarm of x500s under PX4's controller, each tracking its plan."""

    period = SETPOINT_PERIOD_S
    lead_steps = LEAD_STEPS

    def __init__(self, starts: Array) -> None:
        self._airframes = Airframes(starts)
        self._controller = Px4Controller(self._airframes)
        self.positions, self.velocities = self._airframes.positions, self._airframes.velocities

    def advance(self, plans: Sequence[Plan], time: float, estimate_errors: Array, gusts: Array) -> None:
        """Fly from `time` for one period. Errors (m) and gusts (m/s²) have shape (drones, 3)."""
        wanted = setpoints(plans, time)
        wanted[:, 0] -= estimate_errors
        self._controller.fly(wanted, gusts, self.period)
        self.positions, self.velocities = self._airframes.positions, self._airframes.velocities
