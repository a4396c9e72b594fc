"""The PX4 emulator's node, as one of a swarm's processes."""

from tlca_mpc.nodes.bringup.node_specs import SWARM_NAMESPACE, NodeSpec, shared_parameters
from tlca_mpc.world.options import Options


def emulator_node(source: str, options: Options, port_offset: int, motion_capture: str = "") -> NodeSpec:
    """The node that emulates a PX4 for each drone of the scenario `source`, on spread pads."""
    own = {"port_offset": port_offset, "motion_capture": motion_capture}
    return NodeSpec("px4_stand_in", SWARM_NAMESPACE, shared_parameters(source, options) | own)
