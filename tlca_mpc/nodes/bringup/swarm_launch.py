"""`swarm.launch.py` and the paper's configurations: a swarm whose nodes all run on this machine."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from tlca_mpc.errors import InputError
from tlca_mpc.nodes.bringup import arguments as parts
from tlca_mpc.nodes.bringup.arguments import Argument, Given
from tlca_mpc.nodes.bringup.launch_plan import LaunchFile, LaunchPlan
from tlca_mpc.nodes.bringup.node_specs import describe_swarm, ground_nodes, prepare_nodes
from tlca_mpc.operations.validation import check_flight
from tlca_mpc.world.scenario_file import load_scenario

DEFAULT_SCENARIO = "cube_mirrored_08"


@dataclass(frozen=True)
class Backend:
    """Something other than the simulator that flies the plans."""

    names: Sequence[str]  # the values of the argument `backend` that choose it
    arguments: Sequence[Argument]  # that it reads, beside those of every swarm; backends may share some
    plan: Callable[[Given], LaunchPlan]
    refuse_arguments: Callable[[Given], None]  # called if it is not chosen, to refuse what only it would read


def swarm_file(
    backends: Sequence[Backend], fixed: Mapping[str, str] | None = None, scenario: str = DEFAULT_SCENARIO
) -> LaunchFile:
    """The launch of a whole swarm. `fixed` holds the options that it takes no other value for."""
    settled = dict(fixed or {})

    def plan(given: Given) -> LaunchPlan:
        for name, value in settled.items():
            if given[name] != value:
                raise InputError(
                    f"This configuration has {name}:={value}. Use swarm.launch.py for {name}:={given[name]}."
                )
        chosen: Callable[[Given], LaunchPlan] = _plan_simulation
        for backend in backends:
            if given["backend"] in backend.names:
                chosen = backend.plan
            else:
                backend.refuse_arguments(given)
        return chosen(given)

    names = (name for backend in backends for name in backend.names)
    arguments = [
        parts.argument("backend", "sim", "what flies the plans", "sim", *names),
        parts.discovery_argument(),
        *parts.ground_arguments(),
        *(
            replace(each, default=settled[each.name], choices=()) if each.name in settled else each
            for each in parts.flight_arguments(scenario)
        ),
        *{each.name: each for backend in backends for each in backend.arguments}.values(),
    ]
    return LaunchFile(arguments, plan)


def _plan_simulation(given: Given) -> LaunchPlan:
    options = parts.read_options(given)
    scenario, out = load_scenario(given["scenario"]), Path(given["out"]).expanduser()
    config = parts.read_config(given, scenario, use_sim_time=True)
    check_flight(scenario, options, out)
    if config.standby and any(fault.goal for fault in options.faults):
        raise InputError("On standby the operator gives the goals. Take those out of the fault script.")
    named = {name for fault in options.faults for name in fault.names} & {x.name for x in scenario.drones}
    if late := sorted(named.difference(config.initial_drones(scenario))):
        raise InputError(
            f"The fault script names {', '.join(late)}, but the roster does not. Add them to it."
        )
    prepare_nodes(options)
    simulator, *planners = describe_swarm(scenario, given["scenario"], options, out, config)
    ground = ground_nodes(given["scenario"], options, config)
    notices = parts.warning_notices(scenario, options, is_timed=not config.standby)
    return LaunchPlan([simulator, *ground, *planners], notices)
