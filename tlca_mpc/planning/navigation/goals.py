"""Checks that a drone's zone fits at a goal or a waypoint."""

import math
from collections.abc import Sequence

import numpy as np

from tlca_mpc.errors import InputError
from tlca_mpc.planning.native.obstacle_map import ObstacleMap
from tlca_mpc.world.mission import Mission
from tlca_mpc.world.types import Point

ON_LIMIT_M = 5e-4  # a goal may lie on its limit


def refusal(mission: Mission, point: Sequence[float], why: str) -> InputError:
    """The error for a point that the drone cannot fly to."""
    return InputError(f"{mission.name} cannot fly to ({', '.join(f'{value:g}' for value in point)}): {why}.")


def checked_point(mission: Mission, radius: float, point: Sequence[float]) -> Point:
    """Return the point, or raise InputError if a zone of that radius, in m, does not fit there."""
    if len(point) != 3 or not all(map(math.isfinite, point)):
        raise refusal(mission, point, "give three finite numbers")
    at = np.array(point, dtype=float)
    if mission.airspace.depth(at) < radius - ON_LIMIT_M:
        raise refusal(mission, point, f"its zone would leave the airspace. Stay {radius:g} m inside it")
    if ObstacleMap.of(mission).fixed.distances([at])[0] < radius - ON_LIMIT_M:
        raise refusal(mission, point, f"its zone would touch an obstacle. Keep {radius:g} m from it")
    return (float(at[0]), float(at[1]), float(at[2]))
