"""What the replay, the pictures and the bag share: triangle meshes, colours and the bounds of the view."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from typing_extensions import assert_never

from tlca_mpc.report.motion import FleetLimits, Indices, valid_samples
from tlca_mpc.world.drawing import primitive
from tlca_mpc.world.flight import Flight
from tlca_mpc.world.shapes import Obstacle
from tlca_mpc.world.types import Array

# No red among the drones: it is kept for intruders and broken zones.
PALETTE = (
    "#2b7bde", "#f29a1f", "#1fa97a", "#9161d9", "#14b4cf", "#e36fb0",
    "#8db529", "#a9744a", "#4a54c4", "#d9bd1c", "#137a80", "#b046a8",
)  # fmt: skip
DANGER = "#d92d3a"  # intruders and broken zones
SOLID = "#7d8796"  # obstacles
SET_IN_FLIGHT = "#f08c00"  # obstacles and no-fly zones that were set in flight
OUTLINE = "#9aa5b5"  # the airspace
# An airspace more than this many times the size of the action is shown only in part.
MAX_EMPTY = 2.5


@dataclass(frozen=True, eq=False)
class Mesh:
    """A closed surface made of triangles."""

    vertices: Array  # (points, 3)
    triangles: Indices  # (faces, 3), anticlockwise from outside


def drone_color(index: int) -> str:
    """The colour of a drone, the same in every picture of a flight."""
    return PALETTE[index % len(PALETTE)]


def drawable(flight: Flight) -> Flight:
    """The flight cut off at the first flaw in its record, so that all that is left can be drawn."""
    end = valid_samples(flight)
    keys = ("times", "positions", "velocities", "tracking_errors", "yaws", "attitudes", "places")
    return replace(flight, **{key: rows[:end] for key in keys if (rows := getattr(flight, key)) is not None})


def spread(samples: int, most: int) -> Indices:
    """At most `most` evenly spaced rows out of `samples`, with the first and the last."""
    return np.unique(np.linspace(0, samples - 1, min(samples, most)).round().astype(np.intp))


def view_bounds(flight: Flight) -> Array:
    """The lowest and highest corner of the region to show, in m, shape (2, 3)."""
    fleet = FleetLimits.of(flight)
    pad = fleet.radii(flight.velocities)[..., None] * fleet.stretch
    goals = np.array([drone.goal for drone in flight.scenario.drones])
    low = np.minimum((flight.positions - pad).min(axis=(0, 1)), goals.min(axis=0))
    high = np.maximum((flight.positions + pad).max(axis=(0, 1)), goals.max(axis=0))
    room, spare = flight.scenario.airspace.bounds(), (high - low).max() * (MAX_EMPTY - 1) / 2
    low, high = np.clip(room[0], low - spare, low), np.clip(room[1], high, high + spare)
    return np.array([low, high]) + (high - low).max() * np.array([[-0.005], [0.005]])


def _lathe(radii: Array, heights: Array, sides: int, turn: float = 0.0) -> Mesh:
    """The surface that a profile, given from the bottom up, sweeps round the z axis."""
    angles = np.linspace(0, 2 * np.pi, sides, endpoint=False) + turn
    x, y = np.outer(radii, np.cos(angles)), np.outer(radii, np.sin(angles))
    vertices = np.column_stack([x.ravel(), y.ravel(), np.repeat(heights, sides)])
    here = np.arange((len(radii) - 1) * sides)
    beside = here - here % sides + (here + 1) % sides
    # At the two poles half of the triangles would have no area.
    lower = np.column_stack([here, beside, beside + sides])[sides:]
    upper = np.column_stack([here, beside + sides, here + sides])[:-sides]
    return Mesh(vertices, np.concatenate([lower, upper]))


def unit_ball(sides: int) -> Mesh:
    """A sphere of radius 1 with `sides` faces round its equator."""
    latitudes = np.linspace(-np.pi / 2, np.pi / 2, sides // 2 + 1)
    return _lathe(np.cos(latitudes), np.sin(latitudes), sides)


def obstacle_mesh(obstacle: Obstacle) -> Mesh:
    """An obstacle's surface as triangles."""
    kind, center, size = primitive(obstacle)
    unit = unit_mesh(kind)
    return Mesh(center + unit.vertices * size / 2, unit.triangles)


def unit_mesh(kind: Literal["CUBE", "SPHERE", "CYLINDER"]) -> Mesh:
    """A primitive that reaches 1 from its centre along each axis."""
    profile, heights = np.array([0.0, 1, 1, 0]), np.array([-1.0, -1, 1, 1])
    match kind:
        case "CUBE":
            return _lathe(profile * np.sqrt(2), heights, 4, np.pi / 4)
        case "SPHERE":
            return unit_ball(20)
        case "CYLINDER":
            return _lathe(profile, heights, 20)
        case _:
            assert_never(kind)
