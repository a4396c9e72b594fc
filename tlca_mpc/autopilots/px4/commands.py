"""PX4's commands, their results and its flight modes. MAVLink and uXRCE-DDS use the same numbers."""

import math
from typing import Literal, NamedTuple

from tlca_mpc.autopilots.link import Acknowledgement, Command
from tlca_mpc.errors import InputError

# The flight modes that the bridge and the emulator tell apart.
Mode = Literal["offboard", "hold", "land", "return", "descend", "position", "other"]

# MAVLink's component ids, which commands carry over DDS too.
AUTOPILOT = 1
COMPANION = 191
FIRMWARE = "firmware"  # the name under which PX4's release is a parameter, with values such as 1.15


class MavCommand(NamedTuple):
    """A MAV_CMD number and its seven parameters."""

    number: int
    parameters: tuple[float, ...]


MAV_COMMANDS = {
    Command.ENGAGE: MavCommand(176, (1.0, 6.0, *[0.0] * 5)),  # DO_SET_MODE, with the custom mode Offboard
    Command.ARM: MavCommand(400, (1.0, *[0.0] * 6)),  # COMPONENT_ARM_DISARM
    Command.DISARM: MavCommand(400, (0.0,) * 7),
    Command.LAND: MavCommand(21, (math.nan,) * 7),  # NAV_LAND; NaN means here, with this heading
}
# By MAV_RESULT.
_RESULTS: dict[int, tuple[Literal["accepted", "try_again", "refused"], str]] = {
    0: ("accepted", "accepted"),
    1: ("try_again", "rejected for now"),
    2: ("refused", "denied"),
    3: ("refused", "unsupported"),
    4: ("refused", "failed"),
    5: ("accepted", "in progress"),
    6: ("refused", "cancelled"),
}


def acknowledgement(number: int, result: int) -> Acknowledgement:
    """The report for PX4's MAV_RESULT `result` to the MAV_CMD `number`."""
    commands = {command for command, sent in MAV_COMMANDS.items() if sent.number == number}
    return Acknowledgement(commands, *_RESULTS.get(result, ("refused", str(result))))


def release(major: int, minor: int) -> float:
    """The value of the parameter `FIRMWARE` for that release."""
    return (100 * major + minor) / 100


def check_system_id(system_id: int) -> None:
    """Raise InputError unless MAVLink allows this system id."""
    if not 1 <= system_id <= 255:
        raise InputError(f"System id {system_id} is not from 1 to 255. Give the vehicle's MAV_SYS_ID.")
