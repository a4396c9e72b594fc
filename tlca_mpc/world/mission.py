"""The part of a scenario that one drone's planner is given."""

from dataclasses import dataclass

from tlca_mpc.world.aircraft import Drone
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.scenario import Scenario
from tlca_mpc.world.shapes import Airspace, Obstacle
from tlca_mpc.world.tracking_profile import TrackingProfile
from tlca_mpc.world.types import Point
from tlca_mpc.world.voxel_map import VoxelMap


@dataclass(frozen=True)
class Mission:
    """A drone's own configuration. It holds no other drone's goal."""

    name: str
    limits: Limits
    goal: Point
    waypoints: tuple[Point, ...]
    airspace: Airspace
    obstacles: tuple[Obstacle, ...]
    roster: tuple[str, ...]  # the drones that must be heard before it moves
    tracking: TrackingProfile
    # Only a communication radius needs these: the name, place and limits of each drone that is to stay at its
    # start, and by how many steps the vehicle needs its plans early.
    parked: tuple[tuple[str, Point, Limits], ...] = ()
    lead_steps: int = 0
    map: VoxelMap | None = None
    start: Point | None = None  # only round it is space that its lidar cannot see taken to be free

    @classmethod
    def of(cls, scenario: Scenario, drone: Drone, tracking: TrackingProfile) -> "Mission":
        """The part of a scenario that concerns one drone."""
        return cls(
            drone.name,
            scenario.limits(drone),
            drone.goal,
            drone.waypoints,
            scenario.airspace,
            scenario.obstacles,
            tuple(other.name for other in scenario.drones),
            tracking,
            tuple(
                (x.name, x.start, scenario.limits(x))
                for x in scenario.drones
                if x.is_parked and x is not drone
            ),
            map=scenario.map,
            start=drone.start,
        )
