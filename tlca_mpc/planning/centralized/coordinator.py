"""The safe method's coordinator. It proposes a plan for each drone, whose own safety filter checks it."""

from collections.abc import Mapping, Sequence

from tlca_mpc.errors import InputError
from tlca_mpc.planning.centralized.joint import JointSolver, library
from tlca_mpc.planning.life_cycle import CoordinatorLifeCycle
from tlca_mpc.planning.messages import Broadcast, Message
from tlca_mpc.planning.native.obstacle_map import ObstacleMap
from tlca_mpc.planning.navigation.placed_obstacles import PlacedObstacles
from tlca_mpc.planning.planning_limits import PlanningLimits, planning_limits
from tlca_mpc.planning.protocol.obstacle_gossip import ObstacleGossip
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.obstacle_changes import ObstacleTable
from tlca_mpc.world.options import Options
from tlca_mpc.world.plan import Plan
from tlca_mpc.world.shapes import Airspace
from tlca_mpc.world.tracking_profile import TrackingProfile
from tlca_mpc.world.trouble import NO_TROUBLE, SOLVER_FAILED, Trouble

# After this long without a new plan, in s, a drone counts as holding. A few lost messages in a row take less.
HOLDING_S = 0.6


class Coordinator(CoordinatorLifeCycle):
    """A `Planner` that solves the joint problem from the map and the drones' broadcasts.

    `tracking` has each drone's profile by name. If `fleet` gives the drones' limits in advance, the first
    step need not set up the solvers.
    """

    def __init__(
        self,
        name: str,
        roster: Sequence[str],
        airspace: Airspace,
        obstacle_map: ObstacleMap,
        options: Options,
        tracking: Mapping[str, TrackingProfile],
        fleet: Mapping[str, Limits] | None = None,
    ) -> None:
        super().__init__(name, roster, self._is_sound)
        self._airspace, self.obstacle_map = airspace, obstacle_map
        self._options, self._tracking = options, tracking
        self._gossip, self._placed = ObstacleGossip(name, options.seed), PlacedObstacles(self.obstacle_map)
        self._replanned: dict[str, tuple[int, float]] = {}  # each plan's first step, and when it arrived
        self._members: list[tuple[str, float, float]] = []  # the name, v_max and u_max of the solver's drones
        library()  # Loading it, let alone compiling it, would make the first step late.
        expected = [self._derate(name, fleet[name]) for name in sorted(roster) if fleet and name in fleet]
        self._spare = (
            JointSolver(expected, airspace, self.obstacle_map.binding, options) if expected else None
        )

    @property
    def obstacles(self) -> ObstacleTable:
        return self._gossip.table

    def receive(self, messages: Sequence[Message], now: float) -> None:
        self._gossip.receive(messages)
        super().receive(messages, now)

    def begin(self, step: int, now: float) -> None:
        self._gossip.begin(self._table.peers.values(), now)
        super().begin(step, now)

    def respond(self, now: float) -> list[Message]:
        return super().respond(now) + self._gossip.respond()

    def _can_solve(self) -> bool:
        """Always true: each drone's safety filter keeps it from drones that the coordinator has not heard."""
        return True

    def _solve(self, step: int, drones: Sequence[Broadcast], now: float) -> tuple[Sequence[Plan], Trouble]:
        members = [(drone.sender, drone.limits.v_max, drone.limits.u_max) for drone in drones]
        if members != self._members:
            self._members = members
            self._solver = self._new_solver([self._derate(drone.sender, drone.limits) for drone in drones])
        self._replanned = {drone.sender: self._last_replanned(drone) for drone in drones}
        # A holding drone is assigned a plan all the same: flying it is how the drone rejoins.
        holding = [now - arrived_at > HOLDING_S for _, arrived_at in self._replanned.values()]
        self._placed.update(self._gossip.table, ((drone.plan, drone.limits) for drone in drones), step)
        solution = self._solver.solve(step, drones, holding)
        self._rounds, self._solver_ms = solution.rounds, solution.solver_ms
        return solution.plans, SOLVER_FAILED if solution.failures else NO_TROUBLE

    def _last_replanned(self, drone: Broadcast) -> tuple[int, float]:
        before = self._replanned.get(drone.sender)
        if before and before[0] == drone.plan.first_step:
            return before
        return drone.plan.first_step, self._table.peers[drone.sender].heard_at

    def _new_solver(self, fleet: Sequence[PlanningLimits]) -> JointSolver:
        if self._spare and self._spare.suits(fleet):
            solver, self._spare = self._spare, None
            return solver
        return JointSolver(fleet, self._airspace, self.obstacle_map.binding, self._options)

    def _derate(self, name: str, limits: Limits) -> PlanningLimits:
        # A drone that this scenario lacks is taken for the one that tracks worst.
        tracking = self._tracking.get(name) or max(self._tracking.values(), key=lambda each: each.margin)
        return planning_limits(limits, self._options, tracking)

    def _is_sound(self, message: Broadcast) -> bool:
        """Whether a broadcast is well formed, and its limits leave enough to fly with under the options."""
        if not message.check():
            return False
        known = self._table.peers.get(message.sender)
        try:
            if known is None or known.latest.limits != message.limits:
                self._derate(message.sender, message.limits)
        except InputError:
            return False
        return True
