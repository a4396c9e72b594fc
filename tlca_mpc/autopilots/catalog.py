"""The autopilots by name. Only this module imports an autopilot's folder on behalf of shared code."""

from tlca_mpc.autopilots.crazyflie.autopilot import Crazyflie
from tlca_mpc.autopilots.interface import Autopilot
from tlca_mpc.autopilots.px4.autopilot import Px4
from tlca_mpc.errors import InputError
from tlca_mpc.world.options import Options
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


def tracking_profile(options: Options, autopilot: str = DEFAULT_AUTOPILOT) -> TrackingProfile:
    """How closely the options' vehicle follows its plans. A quadrotor flies under the named autopilot."""
    return {"point-mass": POINT_MASS, "quadrotor": find_autopilot(autopilot).tracking}[options.vehicle]
