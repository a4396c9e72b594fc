"""The scenario that a Crazyswarm2 fleet flies: each robot starts above its initial_position."""

import math
from typing import Any

from tlca_mpc.autopilots.crazyflie.fleet import Fleet
from tlca_mpc.autopilots.shared_frame import PAD_TOLERANCE_M
from tlca_mpc.errors import InputError
from tlca_mpc.text import format_names
from tlca_mpc.world.scenario import Scenario
from tlca_mpc.world.scenario_file import FORMAT_VERSION

LEAST_HOVER_M = 0.3  # a start that is lower over its pad, as `tlca import` writes it, is on the ground
HOVER_M = 1.0  # the height over its pad to which such a drone climbs


def fleet_scenario(fleet: Fleet, given: Scenario | None) -> Scenario:
    """The `given` scenario with its starts over the pads, or else a hover in the room that is assumed.

    Raises InputError unless the scenario's drones are the fleet's enabled robots, and start where they stand.
    """
    if given:
        _check_names(fleet, [drone.name for drone in given.drones])
    data = given.model_dump(exclude_none=True) if given else {"version": FORMAT_VERSION, **fleet.assumed}
    drones = [drone | {"start": _start(fleet, drone)} for drone in data["drones"]]
    # Without it, a simulation or a calibration from the results would take the drones for x500s.
    data["defaults"] = {"airframe": "crazyflie"} | data["defaults"]
    try:
        return Scenario.model_validate(data | {"drones": drones})
    except InputError as error:
        raise InputError(f"With each drone above its initial_position in {fleet.path}: {error}") from None


def _check_names(fleet: Fleet, names: list[str]) -> None:
    if disabled := [name for name in names if name in fleet.disabled]:
        raise InputError(
            f"{fleet.path} disables {format_names(disabled)}, which the scenario flies. "
            "Set `enabled: true` and restart the server, or change the scenario."
        )
    if unknown := [name for name in names if name not in fleet.robots]:
        raise InputError(
            f"{fleet.path} has no Crazyflie {format_names(unknown)}. "
            f"Name the scenario's drones after its robots: {', '.join(fleet.robots)}."
        )
    if left_out := [name for name in fleet.robots if name not in names]:
        raise InputError(
            f"The scenario lacks {format_names(left_out)}, which nobody would avoid. "
            f"Add a drone for each, or disable them in {fleet.path} and take them out of the room."
        )


def _start(fleet: Fleet, drone: dict[str, Any]) -> tuple[float, float, float]:
    (x, y, ground), start = fleet.robots[drone["name"]].pad, drone["start"]
    if math.dist(start[:2], (x, y)) > PAD_TOLERANCE_M:
        raise InputError(
            f"{drone['name']} starts at ({start[0]:g}, {start[1]:g}) in the scenario, but stands at "
            f"({x:g}, {y:g}) in {fleet.path}. Put its start above its initial_position."
        )
    return x, y, start[2] if start[2] - ground >= LEAST_HOVER_M else ground + HOVER_M
