"""The autopilots by name. Only this module imports an autopilot's folder on behalf of shared code."""

from tlca_mpc.autopilots.crazyflie.autopilot import Crazyflie
from tlca_mpc.autopilots.interface import Autopilot
from tlca_mpc.autopilots.px4.autopilot import Px4
from tlca_mpc.errors import InputError
from tlca_mpc.world.aircraft import Drone
from tlca_mpc.world.airframe import Airframe
from tlca_mpc.world.options import Options
from tlca_mpc.world.scenario import Scenario
from tlca_mpc.world.tracking_profile import POINT_MASS, TrackingProfile

AUTOPILOTS: dict[str, Autopilot] = {
    "px4": Px4(),
    "crazyflie": Crazyflie(),
}
# It also flies the simulated quadrotors of `--vehicle quadrotor`.
DEFAULT_AUTOPILOT = "px4"


def find_autopilot(name: str = DEFAULT_AUTOPILOT) -> Autopilot:
    """The autopilot of that name. Raises InputError if there is none."""
    if name not in AUTOPILOTS:
        raise InputError(f"There is no autopilot {name!r}. Choose from: {', '.join(AUTOPILOTS)}.")
    return AUTOPILOTS[name]


def link_addresses() -> str:
    """The forms of every autopilot's link addresses, for help texts."""
    return "; ".join(f"{autopilot.name}: {autopilot.addresses}" for autopilot in AUTOPILOTS.values())


def airframe_of(scenario: Scenario, drone: Drone, autopilot: str = DEFAULT_AUTOPILOT) -> Airframe:
    """A drone's airframe. If the scenario names none, it is the usual one of that autopilot."""
    return scenario.airframe_of(drone, find_autopilot(autopilot).airframe)


def flown_airframe(scenario: Scenario, drone: Drone, autopilot: str) -> Airframe:
    """The airframe of a drone that flies under that autopilot. Raises InputError if it is for another."""
    airframe = airframe_of(scenario, drone, autopilot)
    if airframe.autopilot != autopilot:
        raise InputError(
            f"The airframe of {drone.name} is for the autopilot {airframe.autopilot!r}, and its margin does "
            f"not hold under {autopilot!r}. Name another airframe in the scenario, or choose that autopilot."
        )
    return airframe


def check_autopilot(scenario: Scenario, autopilot: str) -> None:
    """Raise InputError unless every drone's airframe is for that autopilot."""
    for drone in scenario.drones:
        flown_airframe(scenario, drone, autopilot)


def tracking_profile(
    scenario: Scenario, drone: Drone, options: Options, autopilot: str = DEFAULT_AUTOPILOT
) -> TrackingProfile:
    """How closely a drone follows its plans. A point mass has no airframe."""
    return POINT_MASS if options.vehicle == "point-mass" else airframe_of(scenario, drone, autopilot).tracking


def tracking_profiles(
    scenario: Scenario, options: Options, autopilot: str = DEFAULT_AUTOPILOT
) -> dict[str, TrackingProfile]:
    """Every drone's `tracking_profile`, by name and in the scenario's order."""
    return {drone.name: tracking_profile(scenario, drone, options, autopilot) for drone in scenario.drones}
