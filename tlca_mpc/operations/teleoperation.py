"""Commands that come as a stream and get no reply: velocities, goals and trajectories. It does no I/O."""

from collections.abc import Callable
from functools import partial

from tlca_mpc.errors import InputError
from tlca_mpc.operations.goal_manager import GoalManager
from tlca_mpc.operations.goal_stream import TIMEOUT_S, GoalStream
from tlca_mpc.operations.outcome import Outcome
from tlca_mpc.planning.vec3 import point_of
from tlca_mpc.world.heading_planner import YawRate, YawTrajectory
from tlca_mpc.world.reference import Trajectory, Velocity
from tlca_mpc.world.types import Array, Point


class Teleoperation:
    """Passes one drone's streamed commands to its goal manager. The newest command counts.

    Times are in s on the shared clock. A command that cannot be taken raises InputError. `warn` is told of
    what fails later.
    """

    def __init__(self, goals: GoalManager, warn: Callable[[str], None]) -> None:
        self._goals, self._warn = goals, warn
        self._stream = GoalStream(goals.limits.v_max)
        self._pending: Point | None = None  # the goal that it has given, until that has an outcome

    def velocity(self, velocity: Point, now: float, yaw_rate: float = 0.0) -> None:
        """Fly at that velocity in m/s and turn at that rate in rad/s. Brake if no command follows in time."""
        self._goals.follow(Velocity(velocity), now + TIMEOUT_S, self._goals.brake)
        if yaw_rate:
            self._goals.turn(YawRate(yaw_rate, now + TIMEOUT_S))

    def trajectory(self, trajectory: Trajectory, yaws: Array | None = None) -> None:
        """Follow that trajectory, with a yaw in rad for each point if given. Its end becomes the goal."""
        end = point_of(trajectory.positions[-1])
        last_yaw = None if yaws is None else float(yaws[-1])
        self._goals.follow(trajectory, float(trajectory.times[-1]), partial(self._end_at, end, last_yaw))
        if yaws is not None:
            self._goals.turn(YawTrajectory(trajectory.times, yaws))

    def goal(self, goal: Point, time: float, now: float, yaw: float | None = None) -> None:
        """Fly to the goal of that `time`. Goals that form a moving stream are followed without trailing."""
        if self._goals.planner.can_follow and (moving := self._stream.add(goal, time)):
            prediction, timeout = moving
            self._goals.follow(prediction, now + timeout, partial(self._end_at, goal))
        elif goal != self._pending:  # Starting it anew would keep the drone from ever noticing a jam.
            self._go_to(goal)
        if yaw is not None:
            self._goals.turn(yaw)

    def _go_to(self, goal: Point) -> None:
        self._goals.go_to(goal, (), self._on_outcome)
        self._pending = goal

    def _end_at(self, goal: Point, yaw: float | None = None) -> None:
        try:
            self._go_to(goal)
        except InputError as error:
            self._warn(f"refused a goal: {error}")
            self._goals.brake()
        if yaw is not None:
            self._goals.turn(yaw)

    def _on_outcome(self, outcome: Outcome) -> None:
        self._pending = None
        if outcome.code == "blocked":
            self._warn(f"gave up a goal: {outcome}")
