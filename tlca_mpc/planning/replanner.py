"""Replacing a drone's committed plan with one that honours all that it has heard and promised."""

from collections.abc import Callable

from tlca_mpc.planning.local_mpc import LocalMpc
from tlca_mpc.planning.native.pairs import Pairs
from tlca_mpc.planning.navigation.navigator import Navigator
from tlca_mpc.planning.planning_limits import PlanningLimits
from tlca_mpc.planning.protocol.commitment import Commitment
from tlca_mpc.planning.protocol.membership import Membership
from tlca_mpc.planning.vec3 import point_of
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.mission import Mission
from tlca_mpc.world.options import Options
from tlca_mpc.world.plan import STEP_S, Plan, State
from tlca_mpc.world.trouble import NO_TROUBLE, SOLVER_FAILED, Trouble
from tlca_mpc.world.types import Point

# How long after its first step a plan may be finished, in s. The vehicle is then off it by u_max LATE_S².
LATE_S = 0.04
# With this many plans unacknowledged a drone only dodges, and with the second number it makes no more.
# That bounds the planes that it must check.
MOST_UNACKNOWLEDGED, MOST_WHILE_DODGING = 60, 600


class Replanner:
    """Owns the committed plan and the peer table, and replaces the plan if the safety filter accepts one."""

    def __init__(
        self, mission: Mission, planning_limits: PlanningLimits, options: Options, mpc: LocalMpc, state: State
    ) -> None:
        step = round(state.time / STEP_S)
        self.commitment = Commitment(state, step, planning_limits, 2 * options.budgeted_delay)
        self.membership = Membership(
            mission.name, mission.roster, self.commitment, planning_limits.zone, options
        )
        self.table = self.membership.table
        self._mpc = mpc
        self._pairs = self.table.pairs()
        self._reviewed = (-1, -1)  # the batch of messages and the own serial for which `_pairs` holds

    def review(self, step: int, now: float) -> Pairs:
        """Update the membership, drop own plans that all have replaced, and return the pairs that bind."""
        history, table = self.commitment.history, self.table
        has_changed = self.membership.update(step, now)
        if has_changed or self._reviewed != (table.batches, history.newest):
            history.forget_before(self.membership.oldest_claim())
            self._pairs, self._reviewed = table.pairs(), (table.batches, history.newest)
        return self._pairs

    def is_unanswered(self) -> bool:
        """Whether so many plans await an acknowledgement that only a dodge is worth another."""
        history = self.commitment.history
        return history.newest - history.oldest >= MOST_UNACKNOWLEDGED

    def replan(
        self,
        step: int,
        zone: Limits,
        navigator: Navigator,
        assigned: Plan | None,
        clock: Callable[[], float],
        stay_at: Point | None = None,
    ) -> tuple[float, Trouble]:
        """Commit a better plan if there is one. Returns how far the plan moved in m, and any trouble.

        It follows the navigator's proposal, or else the coordinator's `assigned` plan, or else steers for the
        navigator's target. With `stay_at` it keeps to that place, as far as intruders let it. It must come
        right after `review`.
        """
        commitment, mpc, history = self.commitment, self._mpc, self.commitment.history
        mpc.problem.solver_ms = mpc.problem.contraction = 0.0
        if history.newest - history.oldest >= MOST_WHILE_DODGING:
            return 0.0, NO_TROUBLE
        mpc.approach_speed_limit(commitment.plan.state_at(step), navigator.is_dodging)
        mpc.set_soft_constraints(navigator.soft_constraints)
        self._constrain(step, zone)
        # A zone may grow at once only if the committed plan has room for it.
        if zone.r_min > commitment.zone.r_min and mpc.adopt(commitment.plan) is None:
            zone = commitment.zone
            self._constrain(step, zone)
        if mpc.problem.is_cut:  # It brakes for what its lidar has seen across its plan.
            stay_at = point_of(commitment.plan.state_at(step))
        if stay_at is not None:
            plan = mpc.steer(navigator.target._replace(near=stay_at, far=stay_at))
        elif navigator.proposal is not None:
            plan = mpc.track(navigator.proposal)
        else:
            plan = mpc.steer(navigator.target) if assigned is None else mpc.follow(assigned)
        if plan is None:
            return 0.0, NO_TROUBLE if mpc.solved else SOLVER_FAILED
        if clock() > step * STEP_S + LATE_S:
            return 0.0, Trouble("overrun", "planning overran its step")
        commitment.commit(plan, zone)
        return mpc.problem.change, NO_TROUBLE

    def widen(self, step: int, zone: Limits) -> None:
        """Commit the same plan with a wider zone, if there is room. It must come right after `review`."""
        self._mpc.set_soft_constraints(None)
        self._constrain(step, zone)
        if plan := self._mpc.adopt(self.commitment.plan):
            self.commitment.commit(plan, zone)

    def _constrain(self, step: int, zone: Limits) -> None:
        """Give the safety filter all that a plan from `step` on, with that zone, must obey."""
        commitment, mpc = self.commitment, self._mpc
        mpc.keep_out(self.membership.keep_out.binding)
        mpc.problem.trail = commitment.trail(step)
        mpc.kernel.constrain(step, zone, commitment.packed.address, self._pairs, commitment.history.claims())
