"""Rigid transforms between coordinate frames."""

import math
from dataclasses import dataclass

import numpy as np
from transforms3d.quaternions import mat2quat, quat2mat

from tlca_mpc.world.plan import State
from tlca_mpc.world.types import Array


@dataclass(frozen=True, eq=False)
class Transform:
    """The pose of a child frame in its parent. It maps the child's coordinates to the parent's."""

    rotation: Array  # (3, 3)
    translation: Array  # (3,), m

    def __matmul__(self, inner: "Transform") -> "Transform":
        return Transform(self.rotation @ inner.rotation, self.points(inner.translation))

    def inverse(self) -> "Transform":
        """The transform from the parent's coordinates to the child's."""
        return Transform(self.rotation.T, -self.translation @ self.rotation)

    def points(self, points: Array) -> Array:
        """Map positions, shape (..., 3)."""
        return points @ self.rotation.T + self.translation

    def vectors(self, vectors: Array) -> Array:
        """Map velocities or accelerations, shape (..., 3), which only turn."""
        return vectors @ self.rotation.T

    def state(self, state: State) -> State:
        """Map a position and a velocity."""
        if self is IDENTITY:
            return state
        return State(state.time, self.points(state.position), self.vectors(state.velocity))

    def angle_to(self, other: "Transform") -> float:
        """The angle between the two rotations, in rad."""
        return 2 * math.asin(min(float(np.linalg.norm(self.rotation - other.rotation)) / math.sqrt(8), 1.0))

    def towards(self, other: "Transform", share: float, pivot: Array) -> "Transform":
        """The transform `share` of the way to `other`, on which the child's point `pivot` moves straight."""
        first, last = mat2quat(self.rotation), mat2quat(other.rotation)
        rotation = quat2mat((1 - share) * first + math.copysign(share, first @ last) * last)
        place = (1 - share) * self.points(pivot) + share * other.points(pivot)
        return Transform(rotation, place - rotation @ pivot)


IDENTITY = Transform(np.eye(3), np.zeros(3))
