"""Keeps flying drones out of one drone's column, with nothing but that drone's zone.

No other drone's centre comes lower than its own radius above the floor. So a zone that rests low over a pad,
and is a little wider than usual, keeps them as far from the column below it as a zone in the column needs.
The drone's planner holds that zone, and the protocol guards it like any other, whatever messages are lost.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from tlca_mpc.autopilots.catalog import tracking_profile
from tlca_mpc.operations.takeoff_landing import COLUMN_SPEED, Solid, column_clearance, solids_of
from tlca_mpc.planning.planning_limits import planning_limits
from tlca_mpc.world.aircraft import Drone
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.nearby import within
from tlca_mpc.world.options import Options
from tlca_mpc.world.plan import Sighting
from tlca_mpc.world.scenario import Scenario
from tlca_mpc.world.shapes import Airspace, ground_height
from tlca_mpc.world.types import Array, Point
from tlca_mpc.world.voxel_map import VoxelMap

SLACK_RADII = 0.04  # left between a widened zone and a wall, and allowed for a plan that ends a little high
# A hover point is sought this many radii from the pad, nearest first, in each of so many directions.
SEARCH_RADII, DIRECTIONS = (0.05, 0.1, 0.2, 0.4, 0.8, 1.5, 2.5, 4.0), 16
HEIGHT_RADII = np.geomspace(1, 30, 200)  # the heights that are tried, in steps of 1.7%


@dataclass(frozen=True)
class ColumnCover:
    """The geometry for one drone. `zone` and `least_radius` include the planners' margins."""

    airspace: Airspace
    obstacles: Sequence[Solid]
    zone: Limits  # its zone law, without any room for stopping
    least_radius: float  # m, of the smallest zone at rest in the swarm

    @classmethod
    def of(cls, scenario: Scenario, drone: Drone, options: Options, autopilot: str) -> "ColumnCover":
        """The geometry for that drone of the scenario, among the scenario's other drones."""

        def radius(each: Drone) -> float:
            tracking = tracking_profile(scenario, each, options, autopilot)
            return planning_limits(scenario.limits(each), options, tracking).zone.r_min

        zone = replace(options.zone_limits(scenario.limits(drone)), r_min=radius(drone))
        return cls(scenario.airspace, solids_of(scenario), zone, min(map(radius, scenario.drones)))

    def widening(self, height: float | Array) -> Array:
        """What the zone's radius must gain, in m, to cover the column below a hover point at `height`.

        The nearest that a neighbour comes to the column is with the smallest zone, right above the floor.
        """
        above = np.maximum(height - ground_height(self.airspace) - self.least_radius, 0) / self.zone.downwash
        sideways = self.least_radius + self.zone.radius(COLUMN_SPEED)
        return np.hypot(sideways, above) - self.least_radius - self.zone.r_min

    @property
    def slack(self) -> float:
        """The room to spare round a hover point, in m."""
        return SLACK_RADII * self.zone.r_min

    def is_clear_below(self, points: Array) -> NDArray[np.bool_]:
        """Whether no obstacle is near the column below each of `points`, shape (n, 3)."""
        ground, radius = ground_height(self.airspace), self.zone.radius(COLUMN_SPEED)
        top, room = float(points[:, 2].max()), np.full(len(points), np.inf)
        for obstacle in self._near(points[:, :2], radius):
            room = np.minimum(room, column_clearance(obstacle, points[:, :2], ground, top, radius))
        return room >= radius

    def _near(self, points: Array, reach: float) -> list[Solid]:
        return [self.obstacles[index] for index in within(self.obstacles, points, reach)]

    def hover_point(self, pad: Array, avoided: Sequence[Sighting] = ()) -> Point | None:
        """The lowest point where the widened zone fits, as nearly above `pad` as can be, or None."""
        radius, angles = self.zone.r_min, np.linspace(0, 2 * np.pi, DIRECTIONS, endpoint=False)
        ring = np.column_stack([np.cos(angles), np.sin(angles)])
        ground = ground_height(self.airspace)
        heights = ground + radius * HEIGHT_RADII
        needed = radius + self.widening(heights + self.slack) + self.slack
        floor = max((x.floor_top(ground) for x in self.obstacles if isinstance(x, VoxelMap)), default=ground)
        for places in (pad[None, :2], *(pad[:2] + radius * share * ring for share in SEARCH_RADII)):
            columns = np.dstack(np.broadcast_arrays(places[:, :1], places[:, 1:], heights))
            fits = (self.airspace.depth(columns) >= needed) & (heights - floor >= needed)
            lowest = fits.argmax(axis=1)
            points, room = columns[np.arange(len(places)), lowest], needed[lowest]
            free = fits.any(axis=1) & self.is_clear_below(points)
            for obstacle in self._near(points, room.max()):
                free &= obstacle.distance(points) >= room
            for other in avoided:
                offsets = (points - other.state.position) / (1, 1, self.zone.downwash)
                free &= np.linalg.norm(offsets, axis=1) >= room + other.radius
            if free.any():
                x, y, z = points[free.argmax()].tolist()
                return x, y, z
        return None
