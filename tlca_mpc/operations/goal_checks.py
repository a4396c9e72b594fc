"""Whether all drones can be at their goals at once, with the margins that widen their zones."""

from collections.abc import Sequence

import numpy as np

from tlca_mpc.operations.flown_drones import FlownDrone, solids_of
from tlca_mpc.world.fault_script import FaultScript
from tlca_mpc.world.options import Options
from tlca_mpc.world.placement import placement_problems
from tlca_mpc.world.scenario import ARRIVAL_M, Scenario
from tlca_mpc.world.types import Array

TOO_FAR_M = 0.8 * ARRIVAL_M  # from its goal, a drone that also jostles and sways may never count as arrived
ROUNDS = 300  # of pushing zones apart, in which a push passes along a row of some twenty
SETTLED_M = 1e-4  # the largest push of a round, below which the zones fit
PROBE_M = 1e-4  # the step of the finite differences that find the way from a wall
_PROBES = PROBE_M * np.eye(3)


def goal_warnings(scenario: Scenario, fleet: Sequence[FlownDrone], options: Options) -> list[str]:
    """A sentence if the widened zones, pushed apart until they fit, leave a drone too far from its goal."""
    if not any(drone.margin > 0 for drone in fleet):
        return []
    sent = FaultScript(scenario, options.faults).with_last_goals()
    zones = [drone.zone for drone in fleet]
    goals = np.array([drone.goal for drone in sent.drones])
    shifts = np.linalg.norm(_pushed_apart(scenario, fleet, goals) - goals, axis=1)
    if shifts.max() <= TOO_FAR_M:
        return []
    problems = [each for each in placement_problems(sent, zones) if each.location[-1] == "goal"]
    worst = fleet[int(shifts.argmax())]
    cause = next((x for x in problems if repr(worst.name) in x.text), next(iter(problems), None))
    return [
        f"these options widen zones by {worst.margin:.2f} m, and then the goals do not fit: drone "
        f"{worst.name!r} would rest {shifts.max():.2f} m from its goal, and must be within {ARRIVAL_M:g} m. "
        + (f"With that margin {cause.text}. " if cause else "")
        + "A vehicle that tracks better has a smaller margin: name its airframe"
    ]


def _pushed_apart(scenario: Scenario, fleet: Sequence[FlownDrone], goals: Array) -> Array:
    """Places near the goals, shape (drones, 3), at which the zones overlap neither each other nor a wall."""
    from scipy.spatial import KDTree  # slow to import, and most flights have no margin

    radii, downwash = np.array([(drone.zone.r_min, drone.zone.downwash) for drone in fleet]).T
    reach = 2 * (radii.max() + ARRIVAL_M) * downwash.max()
    first, second = KDTree(goals).query_pairs(reach, output_type="ndarray").T
    scale, solids = np.ones((len(first), 3)), solids_of(scenario)
    scale[:, 2] = np.maximum(downwash[first], downwash[second])

    def clearance(points: Array) -> Array:
        return np.asarray(np.minimum(scenario.airspace.depth(points), solids.distances(points)) - radii)

    places = goals.copy()
    for _ in range(ROUNDS):
        offsets = (places[first] - places[second]) / scale
        distances = np.linalg.norm(offsets, axis=1) + 1e-12
        halves = np.maximum(radii[first] + radii[second] - distances, 0) / 2
        pushes, each = np.zeros_like(places), offsets * scale * (halves / distances)[:, None]
        np.add.at(pushes, first, each)
        np.add.at(pushes, second, -each)
        if (room := clearance(places)).min() < 0:
            slopes = np.column_stack(
                [clearance(places + step) - clearance(places - step) for step in _PROBES]
            )
            pushes += slopes / (2 * PROBE_M) * np.maximum(-room, 0)[:, None]
        places += pushes
        if np.abs(pushes).max() < SETTLED_M:
            break
    return places
