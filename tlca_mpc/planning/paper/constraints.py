"""The printed constraints, at the samples alone: limits, walls, obstacles and separation."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from typing_extensions import assert_never

from tlca_mpc.planning.paper.motion import responses
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.nearby import within
from tlca_mpc.world.plan import STEP_S
from tlca_mpc.world.shapes import Airspace, BoxAirspace, Obstacle, SphereAirspace
from tlca_mpc.world.types import Array

CONTROL, SPEED, FIRST_WALL = range(3)  # columns of `Values.room`
INWARD = np.vstack([np.eye(3), -np.eye(3)])
PROBE_M = 1e-6  # step of the difference quotient that gives a shape's normal
PROBES = PROBE_M * np.eye(4, 3)

Mask = NDArray[np.bool_]


class Values(NamedTuple):
    """All constraints at one iterate. A column is a limit, a wall, an obstacle or another drone."""

    room: Array  # (movers, horizon, columns), at least 0 where the constraint holds
    normals: Array  # (movers, horizon, columns, 3), its gradient in the mover's position
    velocities: Array  # (movers, horizon, 3)
    controls: Array  # (movers, horizon, 3)


class Constraints:
    """Those of some drones that move, the first of `fleet`, among others whose motion is given."""

    def __init__(
        self,
        fleet: Sequence[Limits],
        starts: Array,
        others: Array,
        airspace: Airspace,
        obstacles: Sequence[Obstacle],
    ) -> None:
        """`starts` has shape (movers, 6), and `others` (the rest of the fleet, horizon + 1, 6)."""
        movers, self._horizon = len(starts), others.shape[1] - 1
        self._others = others[:, 1:]
        self._r_min, self._growth, v_max, u_max = np.array(
            [(each.r_min, each.growth, each.v_max, each.u_max) for each in fleet]
        ).T
        self.u_max, v_max = u_max[:movers], v_max[:movers]
        reach = (self._r_min + self._growth * v_max.max() ** 2).max() + v_max * self._horizon * STEP_S
        self._box: Array | None = None
        self._shapes: list[Callable[[Array], Array]] = []
        match airspace:
            case BoxAirspace():
                self._box = airspace.bounds()
            case SphereAirspace():
                self._shapes.append(airspace.depth)
            case _:
                assert_never(airspace)
        near = (obstacles[index] for index in within(obstacles, starts[:, :3], reach.max()))
        self._shapes += [each.distance for each in near if (each.distance(starts[:, :3]) < reach).any()]
        self._first_shape = FIRST_WALL + (0 if self._box is None else len(INWARD))
        self.first_drone = self._first_shape + len(self._shapes)
        # Each column is  distance + constant - of_velocity |v|² - of_control |u|².
        self._constant, self._of_velocity, self._of_control = np.zeros(
            (3, movers, self.first_drone + len(fleet))
        )
        self._constant[:, CONTROL], self._of_control[:, CONTROL] = self.u_max / 2, 0.5 / self.u_max
        self._constant[:, SPEED], self._of_velocity[:, SPEED] = v_max / 2, 0.5 / v_max
        self._constant[:, FIRST_WALL:] = -self._r_min[:movers, None]
        self._of_velocity[:, FIRST_WALL:] = self._growth[:movers, None]
        # Two movers share one constraint, which the earlier of them holds.
        self._constant[:, self.first_drone :][np.tri(movers, len(fleet), dtype=bool)] = np.inf

    def evaluate(self, states: Array, controls: Array) -> Values:
        """The constraints on the state after each control, for `states` as `roll_out` gives them."""
        everybody = np.concatenate([states[:, 1:], self._others])
        positions, velocities = states[:, 1:, :3], states[:, 1:, 3:]
        squares = (everybody[..., 3:] ** 2).sum(axis=2)
        room = (
            self._constant[:, None]
            - self._of_velocity[:, None] * squares[: len(states), :, None]
            - self._of_control[:, None] * (controls**2).sum(axis=2, keepdims=True)
        )
        normals = np.zeros((*room.shape, 3))
        if self._box is not None:
            walls = slice(FIRST_WALL, self._first_shape)
            room[..., walls] += np.concatenate([positions - self._box[0], self._box[1] - positions], axis=2)
            normals[:, :, walls] = INWARD
        for column, distance in enumerate(self._shapes, self._first_shape):
            probed = distance(positions[:, :, None] + PROBES)
            room[..., column] += probed[..., 3]
            normals[:, :, column] = (probed[..., :3] - probed[..., 3:]) / PROBE_M
        offsets = positions[:, :, None] - everybody[..., :3].swapaxes(0, 1)
        distances = np.sqrt((offsets**2).sum(axis=3))
        room[..., self.first_drone :] += distances - self._r_min - self._growth * squares.T
        normals[:, :, self.first_drone :] = offsets / np.maximum(distances, PROBE_M)[..., None]
        return Values(room, normals, velocities, controls)

    def derivatives(self, values: Values, chosen: Mask) -> tuple[Array, Array]:
        """Gradients (rows, movers, horizon, 3) in the controls, and the curvature that makes rows convex.

        The curvature (rows, movers, 2, horizon) is that in each step's velocity, then in its control.
        """
        mover, stage, column = np.nonzero(chosen)
        rows, movers = np.arange(len(mover)), len(chosen)
        of_position, of_velocity = responses(self._horizon)
        normals, curvature = np.zeros((len(rows), movers, 3)), np.zeros((len(rows), movers, 2, self._horizon))
        normals[rows, mover] = values.normals[chosen]
        curvature[rows, mover, 0, stage] = 2 * self._of_velocity[mover, column]
        curvature[rows, mover, 1, stage] = 2 * self._of_control[mover, column]
        if movers > 1:
            partner = column - self.first_drone
            shared = (partner >= 0) & (partner < movers)
            normals[shared, partner[shared]] = -values.normals[chosen][shared]
            curvature[shared, partner[shared], 0, stage[shared]] = 2 * self._growth[partner[shared]]
        gradients = (
            of_position[stage][:, None, :, None] * normals[:, :, None]
            - of_velocity.T @ (curvature[:, :, 0, :, None] * values.velocities)
            - curvature[:, :, 1, :, None] * values.controls
        )
        return gradients, curvature
