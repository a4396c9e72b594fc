"""The paper's sufficient conditions for stability. A flight may fail them and still arrive."""

import math

from tlca_mpc.theory.feasibility import critical_alpha, minimum_horizon, packing_printed, packing_table
from tlca_mpc.world.options import Options
from tlca_mpc.world.scenario import Scenario


def warnings(scenario: Scenario, options: Options) -> list[str]:
    """Check the paper's three conditions for stability: on alpha, on crowding and on the horizon.

    Args:
        scenario: Gives the airspace and the drones' limits.
        options: Give the kind of zone and the horizon.

    Returns:
        A sentence for each condition that is not met.
    """
    fleet = [options.zone_limits(scenario.limits(drone)) for drone in scenario.drones]
    found = []
    steep = [index for index, own in enumerate(fleet) if own.alpha >= critical_alpha(own) * (1 - 1e-9)]
    if steep:
        first, more = fleet[steep[0]], f" and {len(steep) - 1} more" if len(steep) > 1 else ""
        found.append(
            f"alpha {first.alpha:g} is not below the critical {critical_alpha(first):.3g} for drone "
            f"{scenario.drones[steep[0]].name!r}{more}, so the paper's stability proof does not apply; "
            "lower alpha or v_max"
        )
    limit = math.floor(packing_table(scenario.airspace, fleet).at_rest)
    if len(fleet) >= max(limit, 2):
        printed = math.floor(packing_printed(scenario.airspace, fleet).at_rest)
        found.append(
            f"{len(fleet)} drones are not below the paper's capacity of {limit} for this airspace "
            f"({printed} by its printed formula), so they may jam; use fewer drones or more room"
        )
    needed = max(map(minimum_horizon, fleet))
    if options.horizon is not None and options.horizon < needed:
        found.append(
            f"a horizon of {options.horizon} steps is below the paper's minimum of {needed}, "
            "so plans do not see past a neighbour's zone; raise the horizon"
        )
    return found
