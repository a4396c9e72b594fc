"""Whether the safe method can fly a scenario with the margins that the options add."""

from tlca_mpc.planning.envelope import envelope
from tlca_mpc.planning.navigation.intruders import load_predictor
from tlca_mpc.planning.protocol.radio_range import check_comm_radius
from tlca_mpc.world.options import Options
from tlca_mpc.world.placement import placement_faults
from tlca_mpc.world.scenario import ARRIVAL_M, Scenario


def check_options(scenario: Scenario, options: Options) -> None:
    """Raise here the InputError that a planner would raise later, perhaps in a process of its own."""
    fleet = {scenario.limits(drone) for drone in scenario.drones}
    if options.method == "safe":
        for limits in fleet:
            envelope(limits, options)
    check_comm_radius(fleet, options)
    load_predictor(options.predictor)


def margin_warnings(scenario: Scenario, options: Options) -> list[str]:
    """A sentence if the widened zones keep a drone farther from its goal than counts as arrived."""
    if options.method != "safe":
        return []
    zones = [envelope(scenario.limits(drone), options).zone for drone in scenario.drones]
    faults = placement_faults(scenario, [zone.widened(-ARRIVAL_M) for zone in zones])
    index = next((fault.location[1] for fault in faults if fault.location[-1] == "goal"), None)
    if not isinstance(index, int):
        return []
    drone = scenario.drones[index]
    margin = zones[index].r_min - options.zone_limits(scenario.limits(drone)).r_min
    return [
        f"these options widen zones by {margin:.2f} m, which leaves no room at the goal of drone "
        f"{drone.name!r}, so it will stop short; move the goals apart and away from walls"
    ]
