"""The planners that a flight's options ask for."""

from collections.abc import Callable, Mapping, Sequence

from tlca_mpc.planning.centralized import joint
from tlca_mpc.planning.centralized.coordinator import Coordinator
from tlca_mpc.planning.native.kernel import library
from tlca_mpc.planning.native.obstacle_map import ObstacleMap, boxes_of
from tlca_mpc.planning.paper import box_qp
from tlca_mpc.planning.paper.coordinator import PaperCoordinator
from tlca_mpc.planning.paper.planner import PaperPlanner
from tlca_mpc.planning.paper.problem import PaperProblem
from tlca_mpc.planning.planner import InformedPlanner, SteerablePlanner
from tlca_mpc.planning.safe_planner import SafePlanner
from tlca_mpc.planning.sensing import sensed_map
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.mission import Mission
from tlca_mpc.world.names import COORDINATOR
from tlca_mpc.world.options import Options
from tlca_mpc.world.scenario import Scenario
from tlca_mpc.world.shapes import Airspace, Obstacle
from tlca_mpc.world.tracking_profile import TrackingProfile
from tlca_mpc.world.voxel_map import VoxelMap


def known_to_planners(scenario: Scenario, options: Options) -> Scenario:
    """The scenario that planners are made from. With a lidar it has neither obstacles nor a map."""
    return (
        scenario.model_copy(update={"obstacles": (), "map": None}) if options.sensing == "lidar" else scenario
    )


def make_drone_planner(
    mission: Mission,
    options: Options,
    clock: Callable[[], float] | None = None,
    vehicle_is_idle: bool = False,
) -> SteerablePlanner:
    """One drone's planner. In real time `clock` gives the shared time, and a plan that is late is dropped.

    Unless the `vehicle_is_idle` or the time is 0, it first waits for an earlier planner's plan to end.
    """
    if options.method == "paper":
        return PaperPlanner(mission, options)
    return SafePlanner(mission, options, clock, vehicle_is_idle)


def make_coordinator(
    roster: Sequence[str],
    airspace: Airspace,
    obstacles: Sequence[Obstacle],
    options: Options,
    tracking: Mapping[str, TrackingProfile],
    fleet: Mapping[str, Limits] | None = None,
    voxels: VoxelMap | None = None,
) -> InformedPlanner:
    """The coordinator for the options' method. The limits of the `fleet` only speed up its first step."""
    if options.method == "paper":
        return PaperCoordinator(COORDINATOR, roster, PaperProblem(airspace, obstacles, options))
    obstacle_map = ObstacleMap(obstacles, boxes_of(voxels))
    return Coordinator(COORDINATOR, roster, airspace, obstacle_map, options, tracking, fleet)


def prepare_solvers(options: Options) -> None:
    """Compile whatever a flight with these options needs, so that nothing compiles in flight."""
    library()
    if options.sensing == "lidar":
        sensed_map.library()
    if options.method == "paper":
        box_qp.library()
    elif options.architecture == "centralized":
        joint.library()
