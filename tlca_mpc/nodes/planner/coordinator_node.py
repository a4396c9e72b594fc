"""The coordinator's node, for the centralized architecture."""

from rclpy.node import Node

from tlca_mpc.autopilots.catalog import tracking_profiles
from tlca_mpc.errors import InputError
from tlca_mpc.nodes.core.executor import running_node
from tlca_mpc.nodes.core.parameters import (
    declare_autopilot,
    declare_planner_options,
    declare_roster,
    declare_scenario,
)
from tlca_mpc.nodes.core.process import ShutdownSignal
from tlca_mpc.nodes.planner.base_node import PlannerNode
from tlca_mpc.nodes.planner.scripted_faults import ScriptedFaults
from tlca_mpc.planning.factory import known_to_planners, make_coordinator
from tlca_mpc.world.names import COORDINATOR
from tlca_mpc.world.options import Options
from tlca_mpc.world.scenario import Scenario


class CoordinatorNode(PlannerNode):
    """Receives the drones' broadcasts, and publishes an assignment in each step."""

    def __init__(self, node: Node, scenario: Scenario, options: Options, faults: ScriptedFaults) -> None:
        if options.architecture != "centralized":
            raise InputError("Drones heed a coordinator only with the parameter architecture:=centralized.")
        super().__init__(node, COORDINATOR, options, [drone.name for drone in scenario.drones], faults)
        roster = declare_roster(node, scenario)
        fleet = {drone.name: scenario.limits(drone) for drone in scenario.drones}
        tracking = tracking_profiles(scenario, options, declare_autopilot(node))
        self.planner = faults.on_its_clock(
            make_coordinator(
                roster, scenario.airspace, scenario.obstacles, options, tracking, fleet, scenario.map
            )
        )


def run(shutdown: ShutdownSignal) -> int:
    """Run the node until a signal comes."""
    with running_node("coordinator") as node:
        scenario, options = declare_scenario(node), declare_planner_options(node)
        faults = ScriptedFaults(COORDINATOR, scenario, options)
        if not faults.wait_for_life(node, shutdown):
            return 0
        return CoordinatorNode(node, known_to_planners(scenario, options), options, faults).run(shutdown)
