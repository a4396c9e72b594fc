"""Emulated PX4 vehicles without any I/O or clock of their own."""

from collections.abc import Mapping

import numpy as np

from tlca_mpc.autopilots.px4.emulator.commander import Commander
from tlca_mpc.autopilots.px4.emulator.controller import Px4Controller
from tlca_mpc.autopilots.px4.emulator.estimator import Estimator
from tlca_mpc.autopilots.px4.parameters import SWARM_PARAMETERS
from tlca_mpc.autopilots.px4.setpoints import SETPOINT_PERIOD_S
from tlca_mpc.dynamics.airframe import Airframes
from tlca_mpc.world.geodetic import ANY_SITE, GeodeticPoint
from tlca_mpc.world.types import Array

_LIMITS = ("MPC_XY_VEL_MAX", "MPC_Z_VEL_MAX_UP", "MPC_Z_VEL_MAX_DN", "MPC_TILTMAX_AIR")


class Px4Fleet:
    """Disarmed vehicles on their `pads`, shape (drones, 3), each under its own commander.

    `site` is where the shared frame's origin lies on the globe. With None they fly by motion capture.
    """

    period = SETPOINT_PERIOD_S

    def __init__(
        self,
        pads: Array,
        parameters: Mapping[str, int | float] = SWARM_PARAMETERS,
        site: GeodeticPoint | None = ANY_SITE,
    ) -> None:
        self.airframes = Airframes(pads, ground=pads[:, 2])
        self.airframes.rotor_speeds[:] = 0
        self.commanders = [
            Commander(pad, dict(parameters), Estimator(pad, site)) for pad in self.airframes.positions.copy()
        ]
        self._controller = Px4Controller(self.airframes)
        self._periods = 0

    @property
    def time(self) -> float:
        """The simulated time since the start, in s."""
        return self._periods * self.period

    def advance(self, gusts: Array | float = 0.0) -> None:
        """Fly for one `period`. `gusts` is the wind's push in m/s², and broadcasts to (drones, 3)."""
        bodies, commanders = self.airframes, self.commanders
        states = zip(commanders, bodies.positions, bodies.velocities, bodies.grounded.tolist(), strict=True)
        setpoints = [each.steer(p, v, grounded, self.time, self.period) for each, p, v, grounded in states]
        powered = np.array([commander.powered for commander in commanders])
        yaws = np.array([commander.yaw for commander in commanders])
        limits = [[each.parameters[name] for name in _LIMITS] for each in commanders]
        self._controller.limits = np.multiply(limits, [1, 1, 1, np.pi / 180])
        self._controller.fly(np.array(setpoints), gusts, self.period, powered, yaws)
        self._periods += 1
