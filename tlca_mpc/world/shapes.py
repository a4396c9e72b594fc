"""Airspaces and obstacles. Distances take points of shape (..., 3) and return shape (...), all in m.

Code that treats shapes differently does so in a `match` that ends in `assert_never`. So once a new shape is
in `Obstacle` or `Airspace`, mypy lists every place that needs it. See docs/how-to/add-a-shape.md.
"""

import math
from typing import Annotated, Any, Literal, get_args

import numpy as np
from pydantic import Discriminator, Field, Tag, model_validator

from tlca_mpc.world.input_problems import FileModel
from tlca_mpc.world.types import Array, Coordinate, Length, Point


def _check_corners(low: Point, high: Point, may_be_flat: bool) -> None:
    for axis, below, above in zip("xyz", low, high, strict=True):
        if below > above or (below == above and not may_be_flat):
            raise ValueError(
                f"min {axis} ({below:g}) is not below max {axis} ({above:g}); put the lower one in min"
            )


class Shape(FileModel):
    """Base of every airspace and obstacle. A shape cannot be subclassed further."""

    def __init_subclass__(cls, **settings: Any) -> None:
        # A subclass would match its parent's `case`, and be planned round as the parent whatever it adds.
        for parent in cls.__bases__:
            if parent is not Shape and issubclass(parent, Shape):
                raise TypeError(
                    f"{cls.__name__} cannot extend {parent.__name__}, because it would be flown as a plain "
                    f"{parent.__name__}. Derive it from Shape, as docs/how-to/add-a-shape.md describes."
                )
        super().__init_subclass__(**settings)


class BoxAirspace(Shape):
    """An axis-aligned box to fly in, between the corners `min` and `max`, in m."""

    min: Point
    max: Point

    @model_validator(mode="after")
    def _has_room(self) -> "BoxAirspace":
        _check_corners(self.min, self.max, may_be_flat=False)
        return self

    def depth(self, points: Array) -> Array:
        """Distance to the nearest wall; negative outside."""
        return np.minimum(points - self.min, self.max - points).min(axis=-1)

    def bounds(self) -> Array:
        """Lowest and highest corner, shape (2, 3)."""
        return np.array([self.min, self.max])

    def volume(self) -> float:
        """The volume in m³."""
        return float(np.subtract(self.max, self.min).prod())


class SphereAirspace(Shape):
    """A sphere to fly in, in m."""

    center: Point
    radius: Length

    def depth(self, points: Array) -> Array:
        """Distance to the wall; negative outside."""
        return self.radius - np.linalg.norm(points - self.center, axis=-1)

    def bounds(self) -> Array:
        """Lowest and highest corner of the box round it, shape (2, 3)."""
        return np.array(self.center) + np.array([[-self.radius], [self.radius]])

    def volume(self) -> float:
        """The volume in m³."""
        return 4 / 3 * math.pi * self.radius**3


class Box(Shape):
    """An axis-aligned solid box."""

    shape: Literal["box"] = "box"
    min: Point
    max: Point

    @model_validator(mode="after")
    def _is_not_inverted(self) -> "Box":
        _check_corners(self.min, self.max, may_be_flat=True)
        return self

    def distance(self, points: Array) -> Array:
        """Distance to the surface; 0 inside."""
        return np.linalg.norm(points - np.clip(points, self.min, self.max), axis=-1)


class Sphere(Shape):
    """A solid ball."""

    shape: Literal["sphere"] = "sphere"
    center: Point
    radius: Length

    def distance(self, points: Array) -> Array:
        """Distance to the surface; 0 inside."""
        return np.maximum(np.linalg.norm(points - self.center, axis=-1) - self.radius, 0)


class Cylinder(Shape):
    """An upright solid cylinder between the heights `z`."""

    shape: Literal["cylinder"] = "cylinder"
    center: tuple[Coordinate, Coordinate]
    radius: Length
    z: tuple[Coordinate, Coordinate]

    @model_validator(mode="after")
    def _is_not_inverted(self) -> "Cylinder":
        if self.z[0] > self.z[1]:
            raise ValueError(f"z runs from {self.z[0]:g} down to {self.z[1]:g}; write [bottom, top]")
        return self

    def distance(self, points: Array) -> Array:
        """Distance to the surface; 0 inside."""
        radial = np.maximum(np.linalg.norm(points[..., :2] - self.center, axis=-1) - self.radius, 0)
        return np.hypot(radial, points[..., 2] - np.clip(points[..., 2], *self.z))


def _airspace_form(value: object) -> str:
    keys = value if isinstance(value, dict) else getattr(value, "__dict__", {})
    return "round" if {"center", "radius"} & keys.keys() and not {"min", "max"} & keys.keys() else "square"


Airspace = Annotated[
    Annotated[BoxAirspace, Tag("square")] | Annotated[SphereAirspace, Tag("round")],
    Discriminator(_airspace_form),
]
Obstacle = Annotated[Box | Sphere | Cylinder, Field(discriminator="shape")]
OBSTACLE_CLASSES: tuple[type[Shape], ...] = get_args(get_args(Obstacle)[0])


def ground_height(airspace: Airspace) -> float:
    """The height of the airspace's lowest point in m, which is the ground unless a pad is stated."""
    return float(airspace.bounds()[0, 2])
