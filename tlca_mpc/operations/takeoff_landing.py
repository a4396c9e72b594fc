"""Take-off and landing of a whole swarm.

Planners keep their zones off the floor, so each bridge climbs and descends by itself, straight up and down.
That is safe because all columns are clear of one another, and nobody flies a plan while one is in use.
`pad_return.py` lands one drone while the others fly.
"""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np
from typing_extensions import assert_never

from tlca_mpc.autopilots.presence import ON_GROUND, Order, Presence
from tlca_mpc.world.nearby import within
from tlca_mpc.world.scenario import Scenario
from tlca_mpc.world.shapes import Box, Cylinder, Obstacle, Sphere
from tlca_mpc.world.types import Array
from tlca_mpc.world.voxel_map import VoxelMap, box_distances

COLUMN_SPEED = 0.8  # m/s that zones in a column are sized for; no autopilot may climb or land faster

Solid = Obstacle | VoxelMap

_IN_COLUMN = ("arming", "climbing", "descending", "landing")
_Labelled = Sequence[tuple[int | str, Solid]]  # each obstacle with its index or its name


def solids_of(scenario: Scenario) -> tuple[Solid, ...]:
    """All that can block a column: the obstacles, and then the map."""
    return scenario.obstacles if scenario.map is None else (*scenario.obstacles, scenario.map)


def sequence_orders(
    requested: Order,
    roster: Sequence[str],
    swarm: Mapping[str, Presence],
    obstacles: Sequence[Solid] = (),
    named: Mapping[str, Obstacle] | None = None,
) -> tuple[dict[str, Order], list[str]]:
    """The next order for each bridge toward the `requested` one, and a sentence for each problem.

    `swarm` holds the recent presences by name, and `named` the obstacles that were set in flight.
    Ask for `take_off` once for each time that the operator does, and for the other orders, which never arm a
    vehicle, again and again.
    """
    silent = [f"{name}: its bridge is not heard" for name in roster if name not in swarm]
    drones = list(swarm.values())
    labelled: _Labelled = [*enumerate(obstacles), *(named or {}).items()]
    if requested == "take_off":
        aloft = [f"{d.name}: it is {d.phase}; land it first" for d in drones if d.phase not in ON_GROUND]
        problems = silent + aloft + _troubles(drones) + [text for _, text in _conflicts(drones, labelled)]
        return {} if problems else _all(drones, "take_off", "grounded"), problems
    if requested == "fly":
        waiting = silent or any(drone.phase in (*ON_GROUND, *_IN_COLUMN) for drone in drones)
        fit = [drone for drone in drones if not drone.trouble]
        return {} if waiting else _all(fit, "fly", "hovering"), silent + _troubles(drones)
    if requested == "hold":
        return _all(drones, "hold", "grounded", "flying", "holding"), silent
    return _landing_orders(drones, labelled, silent)


def _landing_orders(
    drones: list[Presence], obstacles: _Labelled, silent: list[str]
) -> tuple[dict[str, Order], list[str]]:
    moving = _all(drones, "hold", "flying", "holding")
    # A vehicle whose link is dead never reports rest, but its column is as wide as its fallback volume.
    if silent or any(drone.name in moving and drone.stray is None for drone in drones):
        return moving, silent
    conflicts = _conflicts(drones, obstacles)
    blocked = {name for names, _ in conflicts for name in names}
    clear = [drone for drone in drones if drone.name not in blocked]
    airborne = [drone for drone in drones if drone.phase not in ON_GROUND]
    problems = [text for names, text in conflicts if any(drone.name in names for drone in airborne)]
    landings = _all(clear, "land", "arming", "climbing", "hovering", "failsafe")
    return moving | landings, problems + _troubles(airborne)


def _all(drones: list[Presence], order: Order, *phases: str) -> dict[str, Order]:
    return {drone.name: order for drone in drones if drone.phase in phases}


def _troubles(drones: list[Presence]) -> list[str]:
    return [f"{drone.name}: {drone.trouble}" for drone in drones if drone.trouble]


def _conflicts(drones: list[Presence], obstacles: _Labelled) -> list[tuple[set[str], str]]:
    """The drones whose columns are blocked, and why. Height keeps no columns apart: all reach the ground."""
    conflicts = []
    for one, other in combinations(drones, 2):
        distance = np.linalg.norm(one.column[0, :2] - other.column[0, :2])
        if distance < (needed := column_radius(one) + column_radius(other)):
            text = (
                f"{one.name} and {other.name} are {distance:.2f} m apart seen from above, and need "
                f"{needed:.2f} m to climb or descend; move a pad, or send them to points farther apart"
            )
            conflicts.append(({one.name, other.name}, text))
    solids = tuple(solid for _, solid in obstacles)
    for drone in drones:
        (ground, top), radius = drone.column, column_radius(drone)
        for label, obstacle in (obstacles[index] for index in within(solids, top[None, :2], radius)):
            if column_clearance(obstacle, top[None, :2], ground[2], top[2], radius)[0] < radius:
                what = "the map" if isinstance(obstacle, VoxelMap) else f"obstacle {label}"
                text = f"{drone.name}: {what} is in the way between it and the ground; move it aside"
                conflicts.append(({drone.name}, text))
    return conflicts


def column_clearance(
    obstacle: Solid, places: Array, ground: float, top: float, reach: float = np.inf
) -> Array:
    """The distance to a solid from vertical lines at `places`, shape (n, 2), from `ground` to `top`.

    That to a map leaves out its floor, and is exact only up to `reach`.
    """
    if isinstance(obstacle, VoxelMap):
        # A line is as far from a box as its foot is from that box drawn down by the line's length.
        boxes = obstacle.above_floor(ground) - [[0, 0, max(top - ground, 0)], [0, 0, 0]]
        return box_distances(boxes, np.column_stack([places, np.full(len(places), ground)]), reach)
    # Each of these shapes is widest at its middle height, so that is where a line comes nearest.
    match obstacle:
        case Box():
            middle = (obstacle.min[2] + obstacle.max[2]) / 2
        case Sphere():
            middle = obstacle.center[2]
        case Cylinder():
            middle = sum(obstacle.z) / 2
        case _:
            assert_never(obstacle)
    return obstacle.distance(np.column_stack([places, np.full(len(places), min(max(middle, ground), top))]))


def column_radius(drone: Presence) -> float:
    """The room that a drone needs round its column, in m."""
    return max(drone.limits.radius(COLUMN_SPEED), drone.stray.radius if drone.stray else 0.0)
