"""Vehicles that track plans through an autopilot's setpoints, and swarms that mix several kinds of them."""

from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np

from tlca_mpc.dynamics.airframe import cross
from tlca_mpc.dynamics.fitted import PERIOD_S
from tlca_mpc.dynamics.vehicles import Vehicles
from tlca_mpc.world.heading import YawPlan
from tlca_mpc.world.plan import Plan
from tlca_mpc.world.types import Array


class Bodies(Protocol):
    """Multicopters with their own controllers."""

    positions: Array  # (drones, 3), m
    velocities: Array  # (drones, 3), m/s

    @property
    def up(self) -> Array:
        """Each body's up axis, shape (drones, 3)."""

    def fly(self, setpoints: Array, gusts: Array) -> None:
        """Fly for `PERIOD_S`. `setpoints` is (drones, 3, 3), and `gusts` (drones, 3) in m/s²."""


class TrackingVehicles:
    """`Vehicles` whose bodies get the setpoints of their plans. They keep to their yaw plans exactly."""

    period = PERIOD_S

    def __init__(
        self, bodies: Bodies, setpoints: Callable[[Sequence[Plan], float], Array], lead_steps: int
    ) -> None:
        self.lead_steps = lead_steps
        self._bodies, self._setpoints = bodies, setpoints
        self._yaw_plans: dict[int, YawPlan] = {}
        self._take_state(0.0)

    def turn(self, drone: int, plan: YawPlan) -> None:
        """Let the vehicle with that index follow this yaw from now on. Until then it faces along x."""
        self._yaw_plans[drone] = plan

    def advance(self, plans: Sequence[Plan], time: float, estimate_errors: Array, gusts: Array) -> None:
        """Fly from `time` for one period. Errors (m) and gusts (m/s²) have shape (drones, 3)."""
        wanted = self._setpoints(plans, time)
        wanted[:, 0] -= estimate_errors
        self._bodies.fly(wanted, gusts)
        self._take_state(time + self.period)

    def _take_state(self, time: float) -> None:
        self.positions, self.velocities, up = self._bodies.positions, self._bodies.velocities, self._bodies.up
        yaws = np.zeros(len(up))
        for drone, plan in self._yaw_plans.items():
            yaws[drone] = plan.sample(time)[0]
        forward = cross(np.column_stack([-np.sin(yaws), np.cos(yaws), 0 * yaws]), up)
        forward /= np.linalg.norm(forward, axis=1, keepdims=True)
        self.attitudes = np.stack([forward, cross(up, forward), up], axis=2)


class MixedVehicles:
    """Several groups of `Vehicles` with one period as one swarm. Each comes with its drones' indices."""

    def __init__(self, groups: Sequence[tuple[Sequence[int], Vehicles]]) -> None:
        (self.period,) = {vehicles.period for _, vehicles in groups}
        self.lead_steps = max(vehicles.lead_steps for _, vehicles in groups)
        self._groups = [(list(drones), vehicles) for drones, vehicles in groups]
        self._order = np.argsort(np.concatenate([drones for drones, _ in groups]))
        self._take_state()

    def turn(self, drone: int, plan: YawPlan) -> None:
        """Let the vehicle with that index follow this yaw from now on. Until then it faces along x."""
        for drones, vehicles in self._groups:
            if drone in drones:
                vehicles.turn(drones.index(drone), plan)

    def advance(self, plans: Sequence[Plan], time: float, estimate_errors: Array, gusts: Array) -> None:
        """Fly from `time` for one period. Errors (m) and gusts (m/s²) have shape (drones, 3)."""
        for drones, vehicles in self._groups:
            vehicles.advance([plans[drone] for drone in drones], time, estimate_errors[drones], gusts[drones])
        self._take_state()

    def _take_state(self) -> None:
        groups = [vehicles for _, vehicles in self._groups]
        self.positions = np.concatenate([each.positions for each in groups])[self._order]
        self.velocities = np.concatenate([each.velocities for each in groups])[self._order]
        self.attitudes = np.concatenate([each.attitudes for each in groups])[self._order]
