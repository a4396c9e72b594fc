"""The launch arguments of swarms whose vehicles have autopilots, and how they are read."""

from tlca_mpc.autopilots.catalog import AUTOPILOTS, DEFAULT_AUTOPILOT, find_autopilot
from tlca_mpc.autopilots.settings import DESCRIPTIONS, pose_topic
from tlca_mpc.autopilots.vehicle_options import vehicle_options
from tlca_mpc.errors import InputError
from tlca_mpc.nodes.bringup.arguments import Argument, Given, argument, is_on, read_options
from tlca_mpc.operations.validation import check_flight
from tlca_mpc.world.options import Options
from tlca_mpc.world.scenario import Scenario
from tlca_mpc.world.scenario_file import load_scenario
from tlca_mpc.world.types import Point

SPREAD_PADS = "stand drones that start above one another on pads nearby, which the launch lists"


def autopilot_argument() -> Argument:
    """The argument that names the autopilot."""
    return argument("autopilot", DEFAULT_AUTOPILOT, DESCRIPTIONS["autopilot"], *AUTOPILOTS)


def vehicle_arguments() -> list[Argument]:
    """The arguments that all launches of one swarm with autopilots must agree on, beside the options."""
    return [
        argument("trust_link", False, f"with an autopilot: {DESCRIPTIONS['trust_link']}"),
        argument("use_sim_time", False, "with an autopilot: follow a simulator's /clock"),
    ]


def estimate_arguments() -> list[Argument]:
    """The arguments on where a vehicle's position comes from."""
    return [
        argument("motion_capture", "", f"PX4: {DESCRIPTIONS['motion_capture']}"),
        argument("trust_estimate", False, f"PX4: {DESCRIPTIONS['trust_estimate']}"),
    ]


def read_estimate_arguments(given: Given, drone: str, autopilot: str) -> dict[str, object]:
    """The bridge's parameters for those of `estimate_arguments` that are set."""
    topic = pose_topic(given["motion_capture"], drone, find_autopilot(autopilot))
    values = {"motion_capture": topic, "trust_estimate": is_on(given, "trust_estimate")}
    return {name: value for name, value in values.items() if value}


def estimate_warnings(given: Given) -> list[str]:
    """What the operator must know of `estimate_arguments` before a flight."""
    text = (
        "Warning: motion capture passes through the bridges, so a vehicle whose bridge dies descends blind. "
        "It is safer to feed the autopilots directly, and to give drone.launch.py origin:=0,0,0."
    )
    return [text] if given["motion_capture"] else []


def own_arguments() -> list[Argument]:
    """Every autopilot's own arguments. One that is left empty has the autopilot's default."""
    return [
        argument(
            name, "", f"{each.name}: {own.description}" + f"; by default {own.default}" * (own.default != "")
        )
        for each in AUTOPILOTS.values()
        for name, own in each.arguments.items()
    ]


def read_own_arguments(given: Given, autopilot: str) -> dict[str, object]:
    """The bridge's parameters for those of `own_arguments` that are not empty. A bad one is an InputError."""
    chosen = find_autopilot(autopilot)
    values: dict[str, object] = {}
    for name in (name for each in AUTOPILOTS.values() for name in each.arguments if given.get(name)):
        if name not in chosen.arguments:
            raise InputError(f"The argument {name} is not for {chosen.name}. Leave it out.")
        try:
            values[name] = type(chosen.arguments[name].default)(given[name])
        except ValueError:
            raise InputError(f"The argument {name} is {given[name]!r}, but it should be a number.") from None
    # A mistake is told once, before any node starts.
    chosen.configured(chosen.argument_defaults(chosen.airframe) | values, chosen.airframe)
    return values


def read_flight(given: Given, autopilot: str) -> tuple[Scenario, Options]:
    """The scenario and the options for vehicles under that autopilot, checked against each other."""
    scenario = load_scenario(given["scenario"])
    options = vehicle_options(scenario, read_options(given), is_on(given, "trust_link"), autopilot)
    check_flight(scenario, options, None, autopilot)
    return scenario, options


def pad_notice(name: str, pad: Point) -> str:
    """The line that tells the operator where to stand a vehicle."""
    return f"{name} must stand at {point_text(pad)}"


def take_off_notice(given: Given) -> str:
    """The line that tells the operator how to take off."""
    service = f"{given['swarm_namespace']}/swarm/take_off"
    return f"Nothing arms until: ros2 service call {service} std_srvs/srv/Trigger"


def point_text(point: Point) -> str:
    """A point as `X,Y,Z`, which is how a bridge reads it."""
    return ",".join(f"{value:.10g}" for value in point)
