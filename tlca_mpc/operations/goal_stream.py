"""Tells a stream of goals from single ones, and predicts where the streamed target is going."""

import math
from collections import deque

import numpy as np

from tlca_mpc.world.plan import STEP_S
from tlca_mpc.world.reference import Trajectory
from tlca_mpc.world.types import Point

TIMEOUT_S = 0.5  # without a command, after which a stream of goals or velocities has ended
MISSED_GOALS = 3  # a faster stream of goals has ended once this many are overdue
WINDOW_S = 0.3  # of goals to which the velocity is fitted; a longer one would lag in turns
LEAST_TIMES = 3  # two goals in quick succession are a change of mind, and no stream
JUMP_SHARE = 1.5  # of v_max; a goal that moves faster has jumped, and is a new one
MOST_GOALS = 100  # that are kept, however fast they come
PREDICTION_S = 10.0  # longer than any horizon


class GoalStream:
    """The latest goals of one drone whose greatest speed is `v_max`, in m/s."""

    def __init__(self, v_max: float) -> None:
        self._v_max = v_max
        self._goals: deque[tuple[float, Point]] = deque(maxlen=MOST_GOALS)

    def add(self, goal: Point, time: float) -> tuple[Trajectory, float] | None:
        """Take the goal of that time in s. None unless the goals now form a stream that moves.

        Otherwise return the target's predicted trajectory, and the stream's timeout in s.
        """
        if self._goals and not self._continues(goal, time):
            self._goals.clear()
        self._goals.append((time, goal))
        distinct = sorted({when for when, _ in self._goals})
        if len(distinct) < LEAST_TIMES:
            return None
        oldest = min(time - WINDOW_S, distinct[-LEAST_TIMES])
        ages = np.array([when - time for when, _ in self._goals if when >= oldest])
        points = np.array([point for when, point in self._goals if when >= oldest])
        if len(np.unique(points, axis=0)) < LEAST_TIMES:  # It stands still, or has made one step.
            return None
        velocity, position = np.polyfit(ages, points, 1)
        span = np.array([-TIMEOUT_S, PREDICTION_S])
        period = max((distinct[-1] - distinct[-LEAST_TIMES]) / (LEAST_TIMES - 1), STEP_S)
        return Trajectory(time + span, position + span[:, None] * velocity), min(
            MISSED_GOALS * period, TIMEOUT_S
        )

    def _continues(self, goal: Point, time: float) -> bool:
        before, last = self._goals[-1]
        reach = JUMP_SHARE * self._v_max * max(time - before, STEP_S)
        return 0 <= time - before <= TIMEOUT_S and math.dist(goal, last) <= reach
