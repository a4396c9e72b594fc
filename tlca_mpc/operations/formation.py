"""Which drone takes which slot of a formation."""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from tlca_mpc.errors import InputError
from tlca_mpc.text import format_point
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.placement import ROUNDING_M
from tlca_mpc.world.types import Point


def assign_slots(
    positions: Mapping[str, Point], slots: Sequence[Point], limits: Mapping[str, Limits]
) -> dict[str, Point]:
    """The goals with the least sum of squared distances. Raises InputError if the zones do not fit there.

    With squares, no two drones that fly straight and arrive together would meet on the way.
    """
    if not 0 < len(positions) <= len(slots):
        raise InputError(f"There are {len(positions)} drones and {len(slots)} slots. Give a slot for each.")
    if not np.isfinite(slots).all():
        raise InputError("A slot is not finite. Give three numbers for each: x, y and z in m.")
    _, chosen = linear_sum_assignment(cdist(list(positions.values()), slots, "sqeuclidean"))
    goals = {name: slots[slot] for name, slot in zip(positions, chosen, strict=True)}
    for one, other in combinations(goals, 2):
        squash = [1, 1, max(limits[one].downwash, limits[other].downwash)]
        distance = np.linalg.norm(np.subtract(goals[one], goals[other]) / squash)
        if distance < (needed := limits[one].r_min + limits[other].r_min) - ROUNDING_M:
            raise InputError(
                f"The slots {format_point(goals[one])} and {format_point(goals[other])} count as "
                f"{distance:.2f} m apart, and the zones of {one} and {other} need {needed:.2f} m. "
                "Spread the formation."
            )
    return goals
