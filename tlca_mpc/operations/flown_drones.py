"""A scenario as the planners will fly it, for the checks before a flight."""

from dataclasses import dataclass

from tlca_mpc.autopilots.catalog import DEFAULT_AUTOPILOT, tracking_profile
from tlca_mpc.planning.native.obstacle_map import NO_BOXES, ObstacleMap, Solids
from tlca_mpc.planning.planning_limits import planning_limits
from tlca_mpc.world.fault_script import FaultScript
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.options import Options
from tlca_mpc.world.plan import STEP_S
from tlca_mpc.world.scenario import Scenario
from tlca_mpc.world.types import Point


@dataclass(frozen=True)
class FlownDrone:
    """One drone's trip, and the limits that its planner will keep."""

    name: str
    start: Point
    stops: tuple[Point, ...]  # its waypoints and its goal, or the last goal that the fault script gives it
    zone: Limits  # with the margin
    margin: float  # m
    v_max: float  # m/s
    u_max: float  # m/s²


def flown_drones(
    scenario: Scenario, options: Options, autopilot: str = DEFAULT_AUTOPILOT
) -> list[FlownDrone]:
    """Each drone under the options that its planner gets, in the scenario's order."""
    fleet = []
    for drone in FaultScript(scenario, options.faults).with_last_goals().drones:
        limits = scenario.limits(drone)
        zone = true_zone = options.zone_limits(limits)
        v_max, u_max = limits.v_max, limits.u_max
        if options.method == "safe":
            planned = planning_limits(limits, options, tracking_profile(scenario, drone, options, autopilot))
            zone, u_max = planned.zone, planned.u_max
            v_max = min(planned.v_max, u_max * planned.horizon * STEP_S)  # since each plan ends at rest
        stops, margin = (*drone.waypoints, drone.goal), zone.r_min - true_zone.r_min
        fleet.append(FlownDrone(drone.name, drone.start, stops, zone, margin, v_max, u_max))
    return fleet


def solids_of(scenario: Scenario) -> Solids:
    """The scenario's obstacles and its map, whether or not the drones know them beforehand."""
    return ObstacleMap(scenario.obstacles, NO_BOXES if scenario.map is None else scenario.map.boxes).fixed
