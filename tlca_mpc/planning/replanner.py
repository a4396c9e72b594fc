"""One drone's safe replanning: what it has heard and promised, and the next plan that honours both."""

from collections.abc import Callable, Sequence

import numpy as np

from tlca_mpc.planning.local_mpc import LocalMpc
from tlca_mpc.planning.messages import Message
from tlca_mpc.planning.native.pairs import Pairs
from tlca_mpc.planning.navigation.navigator import Navigator
from tlca_mpc.planning.planning_limits import PlanningLimits
from tlca_mpc.planning.protocol.commitment import Commitment
from tlca_mpc.planning.protocol.peer_loss import PeerLoss, Region
from tlca_mpc.planning.protocol.peers import Peers
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.mission import Mission
from tlca_mpc.world.options import Options
from tlca_mpc.world.plan import STEP_S, Plan, State

# s after its first step that a plan may be finished. The vehicle is then off it by u_max times this, squared.
LATE_S = 0.04
# With this many plans unacknowledged a drone makes no more, which bounds the planes that it must check.
MOST_UNACKNOWLEDGED = 60


class Replanner:
    """Exists from a drone's first state on."""

    def __init__(
        self, mission: Mission, planning_limits: PlanningLimits, options: Options, mpc: LocalMpc, state: State
    ) -> None:
        step = round(state.time / STEP_S)
        self.commitment = Commitment(state, step, planning_limits, 2 * (options.delay + options.jitter))
        self.peers = Peers(mission.name, self.commitment.history)
        self.peer_loss = PeerLoss(
            mission.name, mission.roster, self.peers, self.commitment.history, planning_limits.zone
        )
        self._mpc = mpc
        self._pairs: Pairs | None = None  # as last reviewed, until there is news or a new plan

    def receive(self, messages: Sequence[Message], now: float, other: Callable[[Message], str]) -> str:
        """As `Peers.receive`."""
        self._pairs = None
        return self.peers.receive(messages, now, other)

    def review(self, step: int) -> Pairs:
        """Draw the consequences of the acknowledgements that have come, and of those that have not."""
        peers, peer_loss = self.peers, self.peer_loss
        peer_loss.update(step, self.commitment.restate, self._is_clear_of)
        self.commitment.history.forget_before(peers.anchor(peer_loss.lost))
        self._pairs = peers.pairs(peer_loss.lost)
        return self._pairs

    def replan(
        self, step: int, zone: Limits, navigator: Navigator, assigned: Plan | None, clock: Callable[[], float]
    ) -> tuple[float, str]:
        """Commit a better plan if there is one. Returns how far the plan moved, and what went wrong."""
        commitment, mpc, history = self.commitment, self._mpc, self.commitment.history
        pairs, self._pairs = self._pairs or self.review(step), None
        mpc.problem.solver_ms = mpc.problem.contraction = 0.0
        if history.newest - history.oldest >= MOST_UNACKNOWLEDGED:
            return 0.0, "its plans are not acknowledged"
        mpc.keep_out(self.peer_loss.binding_regions())
        mpc.set_soft_constraints(navigator.cushions)
        current, claims = commitment.track.address, history.claims()
        mpc.kernel.constrain(step, zone, current, pairs, claims)
        # A zone may grow at once only if the committed plan has room for it.
        if zone.r_min > commitment.zone.r_min and mpc.adopt(commitment.plan) is None:
            zone = commitment.zone
            mpc.kernel.constrain(step, zone, current, pairs, claims)
        plan = mpc.steer(navigator.target) if assigned is None else mpc.follow(assigned)
        if plan is None:
            return 0.0, "" if mpc.solved else "its solver failed"
        if clock() > step * STEP_S + LATE_S:
            return 0.0, "planning overran its step"
        commitment.commit(plan, zone)
        return mpc.problem.change, ""

    def _is_clear_of(self, region: Region) -> bool:
        states, zone = self.commitment.plan.states, self.commitment.zone
        speed = float(np.linalg.norm(states[:, 3:], axis=1).max())
        return bool(region.distance(states[:, :3]).min() > zone.radius(speed) + speed * STEP_S)
