"""A file of PX4's parameters in the format that QGroundControl loads."""

from collections.abc import Mapping

from tlca_mpc.autopilots.px4.commands import AUTOPILOT
from tlca_mpc.autopilots.px4.emulator.defaults import DEFAULT_PARAMETERS
from tlca_mpc.autopilots.px4.parameters import corrections

# Fuse motion capture's position, height and heading, and neither GNSS nor the compass.
MOTION_CAPTURE_PARAMETERS = {"EKF2_EV_CTRL": 11, "EKF2_HGT_REF": 3, "EKF2_GPS_CTRL": 0, "EKF2_MAG_TYPE": 5}
_INT32, _REAL32 = 6, 9  # MAV_PARAM_TYPE


def parameter_file(reported: Mapping[str, float], system_id: int, motion_capture: bool) -> str:
    """The changes that make a vehicle with these parameters fit for a swarm; with none, PX4's defaults."""
    changes = corrections(reported or DEFAULT_PARAMETERS) | (
        MOTION_CAPTURE_PARAMETERS if motion_capture else {}
    )
    lines = [
        f"# Onboard parameters for Vehicle {system_id}",
        "#",
        "# Vehicle-Id Component-Id Name Value Type",
    ]
    for name, value in sorted(changes.items()):
        kind = _INT32 if isinstance(value, int) else _REAL32
        lines.append(f"{system_id}\t{AUTOPILOT}\t{name}\t{value}\t{kind}")
    return "\n".join(lines) + "\n"
