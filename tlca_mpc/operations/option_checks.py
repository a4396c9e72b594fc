"""Whether a scenario can be flown with the zones and margins that the options ask for."""

from tlca_mpc.autopilots.catalog import AUTOPILOTS, DEFAULT_AUTOPILOT, tracking_profile
from tlca_mpc.errors import InputError
from tlca_mpc.planning.navigation.forecast import load_predictor
from tlca_mpc.planning.paper.planner import NO_MAPS
from tlca_mpc.planning.planning_limits import planning_limits
from tlca_mpc.planning.protocol.radio_range import check_comm_radius, check_outages
from tlca_mpc.planning.sensing.geometry import map_geometry
from tlca_mpc.text import format_names
from tlca_mpc.world.airframe import X500
from tlca_mpc.world.input_problems import suggestion
from tlca_mpc.world.options import Options
from tlca_mpc.world.placement import placement_problems
from tlca_mpc.world.scenario import Scenario
from tlca_mpc.world.tracking_profile import trackable


def check_placement(scenario: Scenario, options: Options) -> None:
    """Raise `InputError` unless the zones that `options` will fly fit at every start, goal and waypoint."""
    limits = [options.zone_limits(scenario.limits(drone)) for drone in scenario.drones]
    problem = next(placement_problems(scenario, limits), None)
    if problem and options.zones == "static":
        raise InputError(
            f"static zones keep their full-speed radius at rest, and do not fit: {problem.text}. "
            "Or lower v_max or alpha, or fly with --zones adaptive or hybrid"
        )
    if problem:
        raise InputError(problem.text)


def check_options(scenario: Scenario, options: Options, autopilot: str = DEFAULT_AUTOPILOT) -> None:
    """Raise here the InputError that a planner would raise later, perhaps in a process of its own."""
    fleet = {
        (scenario.limits(drone), tracking_profile(scenario, drone, options, autopilot))
        for drone in scenario.drones
    }
    if options.vehicle != "point-mass":
        _check_autopilot_names(scenario)
    if options.method == "safe":
        for limits, tracking in fleet:
            derated = planning_limits(limits, options, tracking)
            if options.sensing == "lidar":
                map_geometry(derated, options)
    elif scenario.map is not None:
        raise InputError(NO_MAPS)
    check_comm_radius(fleet, options)
    check_outages(scenario, options)
    load_predictor(options.predictor)


def _check_autopilot_names(scenario: Scenario) -> None:
    for drone in scenario.drones:
        if (name := scenario.airframe_of(drone).autopilot) not in AUTOPILOTS:
            raise InputError(
                f"The airframe of {drone.name} has the unknown autopilot {name!r}; "
                + suggestion(name, AUTOPILOTS)
            )


def emulator_warnings(scenario: Scenario) -> list[str]:
    """A sentence if the PX4 emulator, whose vehicles are all x500s, is to fly another airframe."""
    names = [drone.name for drone in scenario.drones if scenario.airframe_of(drone) != X500]
    text = "the PX4 emulator flies an x500 in place of the airframe of {}, whose margin may not hold for it"
    return [text.format(format_names(names))] if names else []


def airframe_warnings(scenario: Scenario, options: Options, autopilot: str = DEFAULT_AUTOPILOT) -> list[str]:
    """A sentence for each group of drones whose limits are more than their airframe can track."""
    groups: dict[str, list[str]] = {}
    for drone in scenario.drones:
        limits = scenario.limits(drone)
        v_max, u_max = trackable(limits, tracking_profile(scenario, drone, options, autopilot))
        pairs = {"v_max": (limits.v_max, v_max), "u_max": (limits.u_max, u_max)}
        if lowered := [f"{key} from {old:g} to {new:.3g}" for key, (old, new) in pairs.items() if new < old]:
            groups.setdefault(" and ".join(lowered), []).append(drone.name)
    action = "the planner lowers" if options.method == "safe" else "the paper's method does not lower"
    return [
        f"the airframe of {format_names(names)} cannot track the scenario's limits; {action} {change}. "
        "Lower them, or name an airframe from `tlca calibrate`"
        for change, names in groups.items()
    ]
