"""Replacing a drone's committed plan with one that honours all that it has heard and promised."""

from collections.abc import Callable

import numpy as np

from tlca_mpc.planning.local_mpc import LocalMpc
from tlca_mpc.planning.native.pairs import Pairs
from tlca_mpc.planning.navigation.navigator import Navigator
from tlca_mpc.planning.planning_limits import PlanningLimits
from tlca_mpc.planning.protocol.acknowledgements import AcknowledgingTable
from tlca_mpc.planning.protocol.commitment import Commitment
from tlca_mpc.planning.protocol.peer_loss import PeerLoss, Region
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.mission import Mission
from tlca_mpc.world.options import Options
from tlca_mpc.world.plan import STEP_S, Plan, State
from tlca_mpc.world.trouble import NO_TROUBLE, SOLVER_FAILED, Trouble

# How long after its first step a plan may be finished, in s. The vehicle is then off it by u_max LATE_S².
LATE_S = 0.04
# With this many plans unacknowledged a drone makes no more, which bounds the planes that it must check.
MOST_UNACKNOWLEDGED = 60


class Replanner:
    """Owns the committed plan and the peer table, and replaces the plan if the safety filter accepts one."""

    def __init__(
        self, mission: Mission, planning_limits: PlanningLimits, options: Options, mpc: LocalMpc, state: State
    ) -> None:
        step = round(state.time / STEP_S)
        self.commitment = Commitment(state, step, planning_limits, 2 * (options.delay + options.jitter))
        self.table = AcknowledgingTable(mission.name, self.commitment.history)
        self.peer_loss = PeerLoss(mission.roster, self.table, self.commitment.history, planning_limits.zone)
        self._mpc = mpc
        self._pairs: Pairs | None = None  # as last reviewed; valid until there is news or a new plan
        self._reviewed_batches = 0

    def review(self, step: int) -> Pairs:
        """Update the lost peers, drop own plans that all have replaced, and return the pairs that bind."""
        table, peer_loss = self.table, self.peer_loss
        peer_loss.update(step, self.commitment.restate, self._is_clear_of)
        self.commitment.history.forget_before(table.oldest_relied_on(peer_loss.lost))
        self._pairs, self._reviewed_batches = table.pairs(peer_loss.lost), table.batches
        return self._pairs

    def replan(
        self, step: int, zone: Limits, navigator: Navigator, assigned: Plan | None, clock: Callable[[], float]
    ) -> tuple[float, Trouble]:
        """Commit a better plan if there is one. Returns how far the plan moved in m, and any trouble.

        It follows the navigator's proposal, or else the coordinator's `assigned` plan, or else steers for the
        navigator's target.
        """
        commitment, mpc, history = self.commitment, self._mpc, self.commitment.history
        reviewed = self._pairs if self._reviewed_batches == self.table.batches else None
        pairs, self._pairs = reviewed or self.review(step), None
        mpc.problem.solver_ms = mpc.problem.contraction = 0.0
        if history.newest - history.oldest >= MOST_UNACKNOWLEDGED:
            return 0.0, Trouble("unacknowledged", "its plans are not acknowledged")
        mpc.approach_speed_limit(commitment.plan.state_at(step), navigator.is_dodging)
        mpc.keep_out(self.peer_loss.binding_regions())
        mpc.set_soft_constraints(navigator.soft_constraints)
        current, claims = commitment.packed.address, history.claims()
        mpc.kernel.constrain(step, zone, current, pairs, claims)
        # A zone may grow at once only if the committed plan has room for it.
        if zone.r_min > commitment.zone.r_min and mpc.adopt(commitment.plan) is None:
            zone = commitment.zone
            mpc.kernel.constrain(step, zone, current, pairs, claims)
        if navigator.proposal is not None:
            plan = mpc.track(navigator.proposal)
        else:
            plan = mpc.steer(navigator.target) if assigned is None else mpc.follow(assigned)
        if plan is None and commitment.plan.first_step > step:
            ahead = (commitment.plan.first_step - step) * STEP_S
            return 0.0, Trouble(
                "clock_set_back", f"its clock was set back to {ahead:.0f} s before its last plan"
            )
        if plan is None:
            return 0.0, NO_TROUBLE if mpc.solved else SOLVER_FAILED
        if clock() > step * STEP_S + LATE_S:
            return 0.0, Trouble("overrun", "planning overran its step")
        commitment.commit(plan, zone)
        return mpc.problem.change, NO_TROUBLE

    def _is_clear_of(self, region: Region) -> bool:
        states, zone = self.commitment.plan.states, self.commitment.zone
        speed = float(np.linalg.norm(states[:, 3:], axis=1).max())
        return bool(region.distance(states[:, :3]).min() > zone.radius(speed) + speed * STEP_S)
