"""The coordinator's node, for the centralized architecture."""

from rclpy.node import Node

from tlca_mpc.errors import InputError
from tlca_mpc.nodes.driver import Driver
from tlca_mpc.nodes.parameters import declare_planner_options, declare_roster, declare_scenario
from tlca_mpc.nodes.process import Stop
from tlca_mpc.nodes.receiver import running_node
from tlca_mpc.planning.factory import make_coordinator
from tlca_mpc.world.names import COORDINATOR


class CoordinatorDriver(Driver):
    """Broadcasts in, assignments out."""

    def __init__(self, node: Node) -> None:
        scenario, options = declare_scenario(node), declare_planner_options(node)
        if options.architecture != "centralized":
            raise InputError("Drones heed a coordinator only with the parameter architecture:=centralized.")
        super().__init__(node, COORDINATOR, options)
        roster = declare_roster(node, scenario)
        fleet = {drone.name: scenario.limits(drone) for drone in scenario.drones}
        self.planner = make_coordinator(roster, scenario.airspace, scenario.obstacles, options, fleet)


def run(stop: Stop) -> int:
    """Run the node until a signal comes."""
    with running_node("coordinator") as node:
        return CoordinatorDriver(node).run(stop)
