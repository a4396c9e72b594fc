"""Airspaces and obstacles. Distances take points of shape (..., 3) and return shape (...)."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from tlca_mpc.world.types import Array, Model, Point, Positive


class BoxAirspace(Model):
    """An axis-aligned room."""

    min: Point
    max: Point

    def depth(self, points: Array) -> Array:
        """Distance to the nearest wall; negative outside."""
        return np.minimum(points - self.min, self.max - points).min(axis=-1)

    def bounds(self) -> Array:
        """Lowest and highest corner, shape (2, 3)."""
        return np.array([self.min, self.max])


class SphereAirspace(Model):
    """A spherical room."""

    center: Point
    radius: Positive

    def depth(self, points: Array) -> Array:
        """Distance to the wall; negative outside."""
        return self.radius - np.linalg.norm(points - self.center, axis=-1)

    def bounds(self) -> Array:
        """Lowest and highest corner of the box round it, shape (2, 3)."""
        return np.array(self.center) + np.array([[-self.radius], [self.radius]])


class Box(Model):
    """An axis-aligned solid box."""

    shape: Literal["box"] = "box"
    min: Point
    max: Point

    def distance(self, points: Array) -> Array:
        """Distance to the surface; 0 inside."""
        return np.linalg.norm(points - np.clip(points, self.min, self.max), axis=-1)


class Sphere(Model):
    """A solid ball."""

    shape: Literal["sphere"] = "sphere"
    center: Point
    radius: Positive

    def distance(self, points: Array) -> Array:
        """Distance to the surface; 0 inside."""
        return np.maximum(np.linalg.norm(points - self.center, axis=-1) - self.radius, 0)


class Cylinder(Model):
    """An upright solid cylinder between the heights `z`."""

    shape: Literal["cylinder"] = "cylinder"
    center: tuple[float, float]
    radius: Positive
    z: tuple[float, float]

    def distance(self, points: Array) -> Array:
        """Distance to the surface; 0 inside."""
        radial = np.maximum(np.linalg.norm(points[..., :2] - self.center, axis=-1) - self.radius, 0)
        return np.hypot(radial, points[..., 2] - np.clip(points[..., 2], *self.z))


Airspace = BoxAirspace | SphereAirspace
Obstacle = Annotated[Box | Sphere | Cylinder, Field(discriminator="shape")]
