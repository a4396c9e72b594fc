"""The audit's own picture of a flight: continuous motion, zone radii and distances.

Nothing here calls the planner's geometry or the world's, so that one mistake cannot hide in both.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from typing_extensions import assert_never

from tlca_mpc.world.flight import Flight, Place
from tlca_mpc.world.shapes import Airspace, Box, BoxAirspace, Cylinder, Obstacle, Sphere, SphereAirspace
from tlca_mpc.world.types import Array

Indices = NDArray[np.intp]
# No flight comes near this many metres, or metres a second. Past it the simulation has diverged.
DIVERGED = 1e8
# s. A shorter leg has no jerk, since the rounding of its two positions would make up a vast one.
INSTANT_S = 1e-6


def length(vectors: Array) -> Array:
    """Euclidean norm over the last axis."""
    return np.sqrt(np.einsum("...i,...i->...", vectors, vectors))


def stretched_length(offsets: Array, downwash: Array) -> Array:
    """Length of `offsets` with the height divided by `downwash`."""
    return np.sqrt(offsets[..., 0] ** 2 + offsets[..., 1] ** 2 + (offsets[..., 2] / downwash) ** 2)


def wall_clearance(airspace: Airspace, points: Array) -> Array:
    """Distance to the nearest wall, negative outside. It is concave."""
    match airspace:
        case BoxAirspace():
            low, high = np.array(airspace.min), np.array(airspace.max)
            return ((high - low) / 2 - np.abs(points - (high + low) / 2)).min(axis=-1)
        case SphereAirspace():
            return airspace.radius - length(points - airspace.center)
        case _:
            assert_never(airspace)


def obstacle_clearance(obstacle: Obstacle, points: Array) -> Array:
    """Distance to the obstacle's surface, negative inside. It is convex."""
    match obstacle:
        case Box():
            return box_clearance(np.array([obstacle.min, obstacle.max]), points)
        case Sphere():
            return length(points - obstacle.center) - obstacle.radius
        case Cylinder():
            bottom, top = obstacle.z
            sideways = length(points[..., :2] - obstacle.center) - obstacle.radius
            upward = np.abs(points[..., 2] - (top + bottom) / 2) - (top - bottom) / 2
            return _beyond(np.stack([sideways, upward], -1))
        case _:
            assert_never(obstacle)


def obstacle_bounds(obstacle: Obstacle) -> Array:
    """The lowest and highest corner of a box round the obstacle, shape (2, 3)."""
    match obstacle:
        case Box():
            return np.array([obstacle.min, obstacle.max])
        case Sphere():
            return np.add(obstacle.center, [[-obstacle.radius], [obstacle.radius]])
        case Cylinder():
            sides = np.add(obstacle.center, [[-obstacle.radius], [obstacle.radius]])
            return np.column_stack([sides, obstacle.z])
        case _:
            assert_never(obstacle)


def box_clearance(boxes: Array, points: Array) -> Array:
    """Distance from boxes, shape (..., 2, 3), to points, shape (..., 3); negative inside."""
    return _beyond(np.maximum(boxes[..., 0, :] - points, points - boxes[..., 1, :]))


def _beyond(excess: Array) -> Array:
    """The signed distance of a point that lies by `excess` beyond faces at right angles to one another."""
    return length(np.maximum(excess, 0)) + np.minimum(excess.max(axis=-1), 0)


def valid_samples(flight: Flight) -> int:
    """Count the samples, from the first on, that have finite states and rising times."""
    valid = np.isfinite(flight.times)
    valid[1:] &= flight.times[1:] > flight.times[:-1]
    for values in (flight.positions, flight.velocities):
        valid &= (np.abs(values) < DIVERGED).all(axis=(1, 2))
    return len(valid) if valid.all() else int(valid.argmin())


@dataclass(frozen=True, eq=False)
class FleetLimits:
    """The limits that a flight is held to, each of shape (drones,)."""

    rest_radius: Array
    growth: Array  # radius gained per squared speed
    downwash: Array
    v_max: Array
    u_max: Array

    @classmethod
    def of(cls, flight: Flight) -> "FleetLimits":
        """Collect a flight's limits.

        Static zones keep the radius at full speed, others follow the zone law.
        """
        limits = map(flight.scenario.limits, flight.scenario.drones)
        rows = [(x.r_min, x.alpha, x.v_max, x.u_max, x.downwash) for x in limits]
        r_min, alpha, v_max, u_max, downwash = np.array(rows).T
        growth = alpha / u_max / 2
        if flight.options.zones == "static":
            r_min, growth = r_min + growth * v_max**2, np.zeros_like(growth)
        return cls(r_min, growth, downwash, v_max, u_max)

    @property
    def stretch(self) -> Array:
        """A zone's half axes for each metre of radius, as other aircraft meet it; shape (drones, 3)."""
        return np.column_stack([np.ones((len(self.downwash), 2)), self.downwash])

    def radii(self, velocities: Array, drones: Indices | slice = slice(None)) -> Array:
        """The zone radii in m of `drones`, at `velocities` of shape (..., drones, 3)."""
        return self.rest_radius[drones] + self.growth[drones] * length(velocities) ** 2


class Motion:
    """Between two samples each drone follows the cubic that matches both positions and velocities.

    A *leg* is one drone during one interval, numbered `interval * drones + drone`. All arrays go by leg.
    `places` has the `Place` of each leg.
    """

    def __init__(
        self, times: Array, positions: Array, velocities: Array, fleet: FleetLimits, places: NDArray[np.int8]
    ) -> None:
        self.times, self.fleet, self.drones = times, fleet, positions.shape[1]
        self.intervals = len(times) - 1
        self.legs = np.arange(self.intervals * self.drones)
        self.places, self.has_zone = places, places <= Place.COLUMN
        self.duration = np.repeat(np.diff(times), self.drones)
        span = np.where(self.duration > 0, self.duration, 1.0)[:, None]
        start, end = positions[:-1].reshape(-1, 3), positions[1:].reshape(-1, 3)
        leaving, reaching = velocities[:-1].reshape(-1, 3), velocities[1:].reshape(-1, 3)
        lasts = (self.duration > INSTANT_S)[:, None]
        jerk = lasts * 6 * ((leaving + reaching) * span - 2 * (end - start)) / span**3
        acceleration = (reaching - leaving) / span - jerk * span / 2
        self._derivatives = np.stack([start, leaving, acceleration, jerk])

        drone = self.legs % self.drones
        top_acceleration = np.maximum(length(acceleration), length(acceleration + jerk * span))
        top_speed = np.maximum(length(leaving), length(reaching)) + length(jerk) * self.duration**2 / 8
        # No second derivative of position or radius exceeds this, taken together; in m/s².
        self.bend = top_acceleration + 2 * fleet.growth[drone] * (
            top_acceleration**2 + top_speed * length(jerk)
        )
        # The zone stays within `reach` of `middle` throughout the leg.
        self.middle, self.middle_radius = self.at(self.legs, np.full(len(self.legs), 0.5))
        self.reach = (
            fleet.rest_radius[drone] + fleet.growth[drone] * top_speed**2 + top_speed * self.duration / 2
        )

    def time(self, legs: Indices, share: Array) -> Array:
        """Flight time when `share` of each leg has passed."""
        return self.times[legs // self.drones] + share * self.duration[legs]

    def state(self, legs: Indices, share: Array) -> tuple[Array, Array]:
        """Positions and velocities when `share` of each leg has passed."""
        position, velocity, acceleration, jerk = self._derivatives.take(legs, axis=1)
        t = (share * self.duration[legs])[:, None]
        return (
            position + t * (velocity + t / 2 * (acceleration + t / 3 * jerk)),
            velocity + t * (acceleration + t / 2 * jerk),
        )

    def at(self, legs: Indices, share: Array) -> tuple[Array, Array]:
        """Positions and zone radii when `share` of each leg has passed."""
        position, velocity = self.state(legs, share)
        return position, self.fleet.radii(velocity, legs % self.drones)

    def split_at(self, moments: Array) -> "Motion":
        """The same motion with extra samples at those `moments`, in s, that lie within it."""
        inside = moments[(moments > self.times[0]) & (moments < self.times[-1])]
        if not len(inside):
            return self
        times = np.union1d(self.times, inside)
        interval = np.minimum(np.searchsorted(self.times, times, side="right") - 1, self.intervals - 1)
        share = (times - self.times[interval]) / np.diff(self.times)[interval]
        legs = (interval[:, None] * self.drones + np.arange(self.drones)).ravel()
        position, velocity = self.state(legs, np.repeat(share, self.drones))
        shape = (len(times), self.drones, 3)
        places = self.places[legs[: -self.drones]]
        return Motion(times, position.reshape(shape), velocity.reshape(shape), self.fleet, places)


def leg_places(places: NDArray[np.int8]) -> NDArray[np.int8]:
    """The `Place` of each leg, from those of the samples, shape (samples, drones).

    A leg that leaves or reaches the ground is in the column, and one with an unknown end is unknown.
    """
    before, after = places[:-1].ravel(), places[1:].ravel()
    unknown = np.maximum(before, after) == Place.UNKNOWN
    return np.where(unknown, Place.UNKNOWN, np.where(before == after, before, Place.COLUMN)).astype(np.int8)
