"""Puts the obstacles that were set in flight into a planner's map."""

from collections.abc import Iterable

from tlca_mpc.planning.native.obstacle_map import ObstacleMap
from tlca_mpc.planning.navigation.ways_out import least_gap
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.obstacle_changes import NO_OBSTACLES, ObstacleTable, surface_shift
from tlca_mpc.world.plan import Plan
from tlca_mpc.world.shapes import Obstacle

TOUCHING_M = 1e-4  # by which a plan may reach into an obstacle, for rounding


class PlacedObstacles:
    """Keeps each new obstacle out of the map until the committed plans are clear of it.

    The safety filter places its planes against the committed plan. For a plan that runs into a solid they
    would hold the drone there, or force it on through. One that has moved by less than a zone's radius
    stays in its old place meanwhile, so that no zone gets deeper into it than it has moved.
    """

    def __init__(self, obstacle_map: ObstacleMap) -> None:
        self.table = NO_OBSTACLES
        self.pending: dict[str, Obstacle] = {}  # those that a committed plan touches
        self._map = obstacle_map
        self._binding: dict[str, Obstacle] = {}

    def start_over(self) -> None:
        """Check all obstacles again, since the next committed plan does not follow from the last."""
        self.table, self._binding = NO_OBSTACLES, {}

    def update(self, table: ObstacleTable, plans: Iterable[tuple[Plan, Limits]], step: int) -> None:
        """Take the latest table, and the committed plans with their zones as of `step`."""
        if table is self.table and not self.pending:
            return
        windows = [(plan.window(step, max(plan.last_step - step, 1)), zone) for plan, zone in plans]
        self.table, self.pending = (
            table,
            {
                name: obstacle
                for name, obstacle in table.in_force.items()
                if obstacle != self._binding.get(name)
                and any(least_gap(states, zone, obstacle.distance) < -TOUCHING_M for states, zone in windows)
            },
        )
        radius = min((zone.r_min for _, zone in windows), default=0.0)
        self._binding = {name: each for name, each in table.in_force.items() if name not in self.pending} | {
            name: old
            for name, old in self._binding.items()
            if name in self.pending and surface_shift(old, self.pending[name]) <= radius
        }
        self._map.put("set in flight", [*self._binding.values()])
