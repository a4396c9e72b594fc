"""rotorpy's Hummingbird under rotorpy's SE(3) controller: physics and control that are not this project's."""

import numpy as np
from rotorpy.controllers.quadrotor_control import SE3Control
from rotorpy.vehicles.hummingbird_params import quad_params
from rotorpy.vehicles.multirotor import Multirotor
from scipy.spatial.transform import Rotation

from tlca_mpc.dynamics.airframe import GRAVITY
from tlca_mpc.dynamics.fitted import PERIOD_S
from tlca_mpc.world.types import Array

CONTROL_STEPS = 2  # in each period, which makes the 100 Hz of rotorpy's own simulations


class RotorpyBodies:
    """`Bodies` that hover at `starts`, shape (drones, 3), in still air."""

    def __init__(self, starts: Array) -> None:
        self._vehicle, self._controller = Multirotor(quad_params), SE3Control(quad_params)
        hover = np.sqrt(quad_params["mass"] * GRAVITY / (4 * quad_params["k_eta"]))
        at_rest = {name: np.zeros(3) for name in ("v", "w", "wind")}
        at_rest |= {"q": np.array([0.0, 0, 0, 1]), "rotor_speeds": np.full(4, hover)}
        self._states = [at_rest | {"x": start} for start in starts.astype(float)]
        self._take_state()

    def fly(self, setpoints: Array, gusts: Array) -> None:
        """Fly one period. `setpoints` is (drones, 3, 3). It has no gusts."""
        for index, (position, velocity, acceleration) in enumerate(setpoints):
            wanted = {"x": position, "x_dot": velocity, "x_ddot": acceleration, "yaw": 0.0, "yaw_dot": 0.0}
            for _ in range(CONTROL_STEPS):
                state = self._states[index]
                command = self._controller.update(0.0, state, wanted)
                self._states[index] = self._vehicle.step(state, command, PERIOD_S / CONTROL_STEPS)
        self._take_state()

    def _take_state(self) -> None:
        self.positions, self.velocities, turns = (np.array([s[key] for s in self._states]) for key in "xvq")
        self.up = Rotation.from_quat(turns).apply([0, 0, 1])
