"""Rigid quadrotors with the constants of PX4's x500. Body axes point forward, left and up."""

import numpy as np
from numpy.typing import NDArray

from tlca_mpc.world.types import Array

GRAVITY = 9.81  # m/s²
MASS = 2.064  # kg
INERTIA = np.array([0.02167, 0.02167, 0.04])  # kg m²
ROTOR_POSITIONS = 0.174 * np.array([[1, -1, 0], [-1, 1, 0], [1, 1, 0], [-1, -1, 0]])  # m
ROTOR_TWISTS = np.array([-1, -1, 1, 1])  # sign of each rotor's torque on the body, about the up axis
SLOWEST = 150.0  # rad/s, of an armed rotor at idle
FASTEST = 1000.0  # rad/s, at full throttle
LAG_UP_S = 0.0125  # time constant of a rotor that speeds up
LAG_DOWN_S = 0.025  # time constant of a rotor that slows down
THRUST = 8.54858e-6  # N per (rad/s)²
MOMENT = 0.016  # m, a rotor's torque per thrust
ROTOR_DRAG = 8.06428e-5  # N per rad/s and per m/s of airspeed in the rotor's plane
HOVER_SPEED = float(np.sqrt(MASS * GRAVITY / (4 * THRUST)))  # rad/s

# Torque about each body axis per newton of each rotor's thrust, shape (4, 3).
LEVERS = np.column_stack([ROTOR_POSITIONS[:, 1], -ROTOR_POSITIONS[:, 0], MOMENT * ROTOR_TWISTS])

_GENERATORS = np.cross(np.eye(3)[:, None], np.eye(3)).transpose(0, 2, 1).reshape(3, 9)
_ROTOR_CROSS = (ROTOR_POSITIONS @ _GENERATORS).reshape(4, 3, 3)


def cross_matrices(vectors: Array) -> Array:
    """For each of (n, 3) vectors the matrix that takes the cross product with it from the left."""
    return (vectors @ _GENERATORS).reshape(-1, 3, 3)


def cross(left: Array, right: Array) -> Array:
    """Row-wise cross products; several times faster than NumPy's on arrays this small."""
    return (cross_matrices(left) @ right[:, :, None])[:, :, 0]


def _rotations(turns: Array) -> Array:
    """Rodrigues' formula for (n, 3) rotation vectors at once; transforms3d takes only one at a time."""
    angles = np.sqrt((turns**2).sum(axis=1))[:, None, None] + 1e-12
    axes = cross_matrices(turns) / angles
    return np.eye(3) + np.sin(angles) * axes + (1 - np.cos(angles)) * (axes @ axes)


class Airframes:
    """Quadrotors that start in a level hover, and stand on the ground if there is one."""

    def __init__(self, starts: Array, ground: Array | float = -np.inf) -> None:
        self.positions = starts.astype(float)  # (drones, 3)
        self.velocities = np.zeros_like(self.positions)  # (drones, 3)
        self.attitudes = np.tile(np.eye(3), (len(starts), 1, 1))  # (drones, 3, 3), from body to world
        self.rates = np.zeros_like(self.positions)  # (drones, 3), rad/s about the body axes
        self.rotor_speeds = np.full((len(starts), 4), HOVER_SPEED)  # (drones, 4), rad/s
        self.ground = ground  # m, its height under each vehicle

    @property
    def grounded(self) -> NDArray[np.bool_]:
        """Whether each vehicle touches the ground, shape (drones,)."""
        return self.positions[:, 2] <= self.ground

    def advance(self, rotor_commands: Array, gusts: Array | float, duration: float) -> None:
        """Integrate over a few milliseconds. Commands are (drones, 4) in rad/s, gusts (drones, 3) in m/s²."""
        commands = np.clip(rotor_commands, 0, FASTEST)
        gap = self.rotor_speeds - commands
        lags = np.where(gap < 0, LAG_UP_S, LAG_DOWN_S)
        decay = np.exp(-duration / lags)
        force, torque = self._wrench(commands + gap * (1 - decay) * lags / duration)
        self.rotor_speeds = commands + gap * decay

        spin_up = (torque - cross(self.rates, INERTIA * self.rates)) / INERTIA * duration
        half_turn = _rotations((self.rates + spin_up / 2) * duration / 2)
        midway = self.attitudes @ half_turn
        acceleration = (midway @ force[:, :, None])[:, :, 0] / MASS + gusts
        acceleration[:, 2] -= GRAVITY
        self.positions = self.positions + (self.velocities + acceleration * duration / 2) * duration
        self.velocities = self.velocities + acceleration * duration
        self.attitudes = midway @ half_turn
        self.rates = self.rates + spin_up
        self._rest_on_ground()

    def _wrench(self, speeds: Array) -> tuple[Array, Array]:
        """Force and torque in the body frame."""
        thrusts = THRUST * speeds**2
        airspeeds = self.velocities[:, None] @ self.attitudes - ROTOR_POSITIONS @ cross_matrices(self.rates)
        drags = -ROTOR_DRAG * speeds[:, :, None] * airspeeds  # (drones, 4, 3)
        drags[:, :, 2] = 0
        force = drags.sum(axis=1)
        force[:, 2] = thrusts.sum(axis=1)
        return force, thrusts @ LEVERS - drags.reshape(-1, 12) @ _ROTOR_CROSS.reshape(12, 3)

    def _rest_on_ground(self) -> None:
        """Stop and level the vehicles that touch the ground. None sinks, slides, bounces or tips."""
        down = self.grounded
        if down.any():
            self.positions[:, 2] = np.maximum(self.positions[:, 2], self.ground)
            self.velocities[down] = self.rates[down] = 0
            headings = np.arctan2(self.attitudes[down, 1, 0], self.attitudes[down, 0, 0])
            self.attitudes[down] = _rotations(np.outer(headings, [0, 0, 1]))
