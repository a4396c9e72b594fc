"""Places a drone's clouds in `map` by its pose at their stamps. It does no I/O."""

import math
from bisect import bisect_left
from collections import deque
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from sensor_msgs.msg import PointCloud2

from tlca_mpc.nodes.core.cloud_codec import point_times, points_from_ros
from tlca_mpc.planning.life_cycle import STALE_S
from tlca_mpc.world.plan import State
from tlca_mpc.world.scan import Scan
from tlca_mpc.world.transform import Transform
from tlca_mpc.world.types import Array

POSES = 500  # that are kept; more than a second's even at 400 Hz
FARTHEST_M = 1e6  # a point beyond this is some driver's mark for a missing return


class ScanPlacer:
    """Remembers the body's recent poses, and turns clouds into scans."""

    def __init__(self) -> None:
        self._poses: deque[tuple[State, Array]] = deque(maxlen=POSES)

    @property
    def known_until(self) -> float:
        """The time of the newest pose, in s."""
        return self._poses[-1][0].time if self._poses else -math.inf

    def add_pose(self, state: State, attitude: Array) -> None:
        """Note the body's state and its attitude (3, 3) in `map`."""
        if state.time < self.known_until - STALE_S:  # The clock was set back.
            self._poses.clear()
        if state.time > self.known_until:
            self._poses.append((state, attitude))

    def body_at(self, time: float) -> Transform:
        """The body's pose in `map` at that time in s. Beyond the known poses it flies on without turning."""
        later = bisect_left(self._poses, time, key=lambda pose: pose[0].time)
        if later in (0, len(self._poses)):
            state, attitude = self._poses[-bool(later)]
            return Transform(attitude, state.position + (time - state.time) * state.velocity)
        (first, first_attitude), (last, last_attitude) = self._poses[later - 1], self._poses[later]
        share = (time - first.time) / (last.time - first.time)
        begin, end = Transform(first_attitude, first.position), Transform(last_attitude, last.position)
        return end if share == 1 else begin.towards(end, share, np.zeros(3))

    def from_fixed_frame(self, message: PointCloud2, time: float, to_map: Transform) -> Scan:
        """The scan of a cloud whose frame stands still. The sensor is taken to be at the body's origin."""
        body = self.body_at(time)
        offsets = to_map.points(_returns(message)[0]) - body.translation
        return Scan(time, body.translation, body.rotation, offsets.astype(np.float32))

    def from_sensor_frame(
        self, message: PointCloud2, time: float, pose: Callable[[float], Transform]
    ) -> Scan:
        """The scan of a cloud whose frame has the `pose` in `map` at each time, and its origin at the sensor.

        If the points have times of their own, the motion during the sweep is taken out.
        """
        (points, is_return), times = _returns(message), point_times(message)
        times = np.zeros(1) if times is None or not len(points) else times[is_return]
        begin, end = float(times.min()), float(times.max())
        middle = time + (begin + end) / 2
        sensor = pose(middle)
        if begin == end:
            offsets = sensor.vectors(points)
        else:
            first, last = pose(time + begin).points(points), pose(time + end).points(points)
            offsets = first + ((times - begin) / (end - begin))[:, None] * (last - first) - sensor.translation
        return Scan(middle, sensor.translation, self.body_at(middle).rotation, offsets.astype(np.float32))


def _returns(message: PointCloud2) -> tuple[Array, NDArray[np.bool_]]:
    """The cloud's points (n, 3) that are returns, and for each of all its points whether it is one."""
    points = points_from_ros(message)
    size = np.abs(points[:, 0]) + np.abs(points[:, 1]) + np.abs(points[:, 2])
    is_return = (size > 0) & (size < FARTHEST_M)
    return points[is_return], is_return
