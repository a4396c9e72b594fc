"""One drone's local MPC: from an MPC target, or a plan to follow, to a safe plan."""

import math
from collections.abc import Sequence

import numpy as np

from tlca_mpc.planning.native.kernel import FOLLOW_SHARE, Kernel
from tlca_mpc.planning.native.layouts import PROBLEM, SOFT_CONSTRAINT
from tlca_mpc.planning.native.obstacle_map import ObstacleMap
from tlca_mpc.planning.native.solids import pack_solid
from tlca_mpc.planning.navigation.deadlock_recovery import FOLLOW_WEIGHT, MpcTarget, Pressure
from tlca_mpc.planning.planning_limits import PlanningLimits
from tlca_mpc.planning.protocol.keep_out import Region
from tlca_mpc.planning.vec3 import point_of
from tlca_mpc.world.mission import Mission
from tlca_mpc.world.plan import STEP_S, Plan
from tlca_mpc.world.types import Array

# The stage cost is |p - target|² + VELOCITY_WEIGHT |v|² + CONTROL_WEIGHT |u|². Together these weights settle
# a drone on its goal in about a second, without overshoot.
VELOCITY_WEIGHT = 0.04  # s²
CONTROL_WEIGHT = 0.005  # s⁴
# Drones feel each other's push within this many zone radii beyond their zones.
BAND_RADII = 0.3
# Share of u_max with which a drone slows to a lower speed limit. The rest is left for its planes.
SLOWING_SHARE = 0.5
BLOCKED_M = 0.02  # a plan that ends this far short of a proposal is held back by something
RELEASED_SHARE = 0.9  # of the pull against that, which the second solve leaves out

_TARGET, _TARGET_AT = PROBLEM.packer("position_weight", "target", "far_target")
_PRESSURE, _PRESSURE_AT = PROBLEM.packer("pushed", "obstruction")


class LocalMpc:
    """Builds, solves and checks one drone's problem."""

    def __init__(self, mission: Mission, planning_limits: PlanningLimits) -> None:
        self.obstacle_map = ObstacleMap.of(mission)
        self.problem = PROBLEM.structure(
            horizon=planning_limits.horizon,
            v_max=planning_limits.v_max,
            u_max=planning_limits.u_max,
            descent_max=planning_limits.descent_max,
            climb_max=planning_limits.climb_max,
            velocity_weight=VELOCITY_WEIGHT,
            control_weight=CONTROL_WEIGHT,
            band=BAND_RADII * planning_limits.zone.r_min,
            agility=planning_limits.agility,
            airspace=pack_solid(mission.airspace),
            map=self.obstacle_map.binding.address,
        )
        self.kernel = Kernel(self.problem)
        self._fields = memoryview(self.problem).cast("B")
        self.speed_limit = self._v_max = planning_limits.v_max  # m/s
        self.solved = True  # whether acados answered when it was last asked
        self._keep_out: Sequence[Region] = []
        # The kernel reads these through pointers, so they must stay alive.
        self._soft_constraints: Array = np.empty(0)
        self._reference = np.zeros_like(self.kernel.proposal)
        self._reference_at = self._reference.ctypes.data

    @property
    def pressure(self) -> Pressure:
        """The strongest push on the drone, and how much a peer obstructs it, as of the last `constrain`."""
        x, y, z, obstruction = _PRESSURE.unpack_from(self._fields, _PRESSURE_AT)
        return Pressure((x, y, z), obstruction)

    def approach_speed_limit(self, state: Array, is_dodging: bool) -> None:
        """Bound the next plan's speed by the limit, or by what a drone in `state` can slow to in one step.

        A zone comes before the limit, so a drone that is dodging an intruder may use all of its speed.
        """
        if self.speed_limit < self._v_max and not is_dodging:
            slowed = math.hypot(*state[3:]) - SLOWING_SHARE * self.problem.u_max * STEP_S
            self.problem.v_max = max(self.speed_limit, slowed)
        else:
            self.problem.v_max = self._v_max

    def keep_out(self, regions: Sequence[Region]) -> None:
        """Treat these regions as obstacles, in place of those given before."""
        if regions != self._keep_out:
            self._keep_out = regions
            self.obstacle_map.put("binding keep-out regions", regions, steers=False)

    def set_soft_constraints(self, soft_constraints: Array | None) -> None:
        """Use these rows of `pack_soft_constraints`, or none, from the next `kernel.constrain` on."""
        if soft_constraints is None:
            self.problem.soft_count = 0
        else:
            rows = self._soft_constraints = SOFT_CONSTRAINT.checked(soft_constraints)
            self.problem.soft_constraints, self.problem.soft_count = rows.ctypes.data, len(rows)

    def steer(self, target: MpcTarget) -> Plan | None:
        """The best safe plan toward an MPC target, or None if the committed plan must stay."""
        _TARGET.pack_into(self._fields, _TARGET_AT, target.weight, *target.near, *target.far)
        self.problem.reference = None
        return self._solve()

    def follow(self, plan: Plan) -> Plan | None:
        """`plan` itself if it is safe, else a safe plan near it; None if the committed plan must stay."""
        near = None if self.problem.soft_count else self.adopt(plan, FOLLOW_SHARE)
        return near or self._solve_toward(plan)

    def track(self, proposal: Plan) -> Plan | None:
        """As `follow`, but the part of the proposal that is blocked does not distort the rest.

        A zone shrinks as the drone slows. So a pull into a wall makes the MPC slow down late in the plan, and
        fly along the wall too fast before that. A second solve, with little of that pull left, undoes this.
        """
        if not self.problem.soft_count and (exact := self.adopt(proposal)):
            return exact
        first = self._solve_toward(proposal)
        if first is None:
            return None
        shortfall = self._reference - first.states
        if (length := math.hypot(*shortfall[-1, :3])) < BLOCKED_M:
            return first
        blocked = shortfall[-1, :3] / length
        for part in (slice(0, 3), slice(3, 6)):
            self._reference[:, part] -= RELEASED_SHARE * np.outer(shortfall[:, part] @ blocked, blocked)
        second = self._solve()
        self.solved = True
        return second or first

    def adopt(self, plan: Plan, least_share: float = 1.0) -> Plan | None:
        """Filter `plan` without a solve. None unless `least_share` of the way to it is safe."""
        self._refer_to(plan)
        self.kernel.proposal[:] = self._reference
        share, states = self.kernel.admit()
        return Plan(self.kernel.step, states) if share >= least_share else None

    def _solve_toward(self, plan: Plan) -> Plan | None:
        self._refer_to(plan)
        end = point_of(self._reference[-1])
        _TARGET.pack_into(self._fields, _TARGET_AT, FOLLOW_WEIGHT, *end, *self.problem.far_target)
        self.problem.reference = self._reference_at
        return self._solve()

    def _refer_to(self, plan: Plan) -> None:
        self._reference[:] = plan.window(self.kernel.step, self.problem.horizon)

    def _solve(self) -> Plan | None:
        self.solved = self.kernel.solve()
        if not self.solved:
            return None
        share, states = self.kernel.admit()
        return Plan(self.kernel.step, states) if share > 0 else None
