"""The description of `swarm.launch.py`, and the launch of a simulated swarm."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from launch.actions import EmitEvent, OpaqueFunction, Shutdown
from launch.events import matches_action
from launch.events.process import SignalProcess

from launch import LaunchContext, LaunchDescription
from tlca_mpc.errors import TlcaError
from tlca_mpc.nodes.bringup import arguments as parts
from tlca_mpc.nodes.bringup.node_specs import describe_swarm, ground_nodes, prepare_nodes
from tlca_mpc.nodes.bringup.supervisor import SIMULATOR_GRACE_S
from tlca_mpc.nodes.core.process import PEER_CRASHED
from tlca_mpc.operations.validation import check_flight
from tlca_mpc.world.scenario_file import load_scenario


class FlightFailedError(TlcaError):
    """Raised inside the launch service, which then shuts down with exit code 1."""


def swarm_description(backends: Sequence[str], backend_actions: Sequence[Any]) -> LaunchDescription:
    """A swarm whose nodes all run on this machine, with every option as an argument.

    `backends` are the choices of the argument `backend` beside `sim`. `backend_actions` declare their
    arguments, and start the swarm if one of them is chosen.
    """
    arguments = [
        parts.argument("backend", "sim", "what flies the plans", "sim", *backends),
        parts.argument("out", "results/launch", "sim: the folder for the results"),
        parts.discovery_argument(),
        *parts.ground_arguments(),
        *parts.flight_arguments("cube_mirrored_08"),
    ]
    return LaunchDescription([*arguments, *backend_actions, OpaqueFunction(function=_start_simulation)])


def _start_simulation(context: LaunchContext) -> list[Any]:
    given = context.launch_configurations
    if given["backend"] != "sim":
        return []
    options = parts.read_options(given)
    scenario, out = load_scenario(given["scenario"]), Path(given["out"]).expanduser()
    config = parts.read_config(given, scenario, use_sim_time=True)
    check_flight(scenario, options, out)
    prepare_nodes(options)
    first, *planners = describe_swarm(scenario, given["scenario"], options, out, config)
    ground = ground_nodes(given["scenario"], options, config)
    environment = parts.swarm_environment(context, 1 + len(planners) + len(ground))
    simulator = parts.node_action(
        first, environment, on_exit=_after_flight, sigterm_timeout=str(SIMULATOR_GRACE_S)
    )

    def after_planner(_event: Any, context: LaunchContext) -> list[Any]:
        crash = SignalProcess(signal_number=PEER_CRASHED, process_matcher=matches_action(simulator))
        return [] if context.is_shutdown else [EmitEvent(event=crash)]

    return [
        *parts.warning_actions(scenario, options),
        simulator,
        *(parts.node_action(node, environment) for node in ground),
        *(parts.node_action(planner, environment, on_exit=after_planner) for planner in planners),
        *parts.rviz_actions(given, config, environment),
    ]


def _after_flight(event: Any, context: LaunchContext) -> list[Any]:
    if event.returncode and not context.is_shutdown:
        raise FlightFailedError("The flight failed. The simulator's last lines say why.")
    return [] if context.is_shutdown else [Shutdown(reason="the flight is over")]
