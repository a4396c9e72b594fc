"""The options with which vehicles fly under an autopilot."""

from tlca_mpc.autopilots.catalog import DEFAULT_AUTOPILOT, find_autopilot, tracking_profile
from tlca_mpc.errors import InputError
from tlca_mpc.planning.planning_limits import planning_limits
from tlca_mpc.world.options import Options
from tlca_mpc.world.scenario import Scenario


def vehicle_options(
    scenario: Scenario, options: Options, trust_link: bool, autopilot: str = DEFAULT_AUTOPILOT
) -> Options:
    """The options for real vehicles. Plans leave room to stop in, unless the links are trusted."""
    found = find_autopilot(autopilot)
    if options.method != "safe":
        raise InputError(
            f"The paper's method may break a zone, so it flies no {found.name}. Leave out method:=paper."
        )
    options = options.model_copy(update={"vehicle": "quadrotor", "real_time": True})
    if trust_link:
        return options
    stopping = found.stopping({})
    fleet = {
        (scenario.limits(drone), tracking_profile(scenario, drone, options, autopilot))
        for drone in scenario.drones
    }
    braking = min(
        stopping.braking(options.zone_limits(limits), planning_limits(limits, options, tracking).margin)
        for limits, tracking in fleet
    )
    if options.braking is not None and (options.braking <= braking or not stopping.keeps_course):
        return options
    if stopping.keeps_course:
        time_s, lead_s = max(stopping.law(options.zone_limits(limits)) for limits, _ in fleet)
        law = {
            "stopping_time": options.stopping_time or time_s,
            "stopping_lead": options.stopping_lead or lead_s,
        }
        return options.model_copy(update=law)
    return options.model_copy(update={"braking": braking})
