"""A drone's own point clouds, in whatever frame they come, and the points of its map for those who watch."""

import math
from collections import deque

from sensor_msgs.msg import PointCloud2

from tlca_mpc.nodes.core import topics
from tlca_mpc.nodes.core.cloud_codec import cloud_to_ros
from tlca_mpc.nodes.core.conversions import FRAME, MalformedError, stamp_from_ros
from tlca_mpc.nodes.core.executor import DrainingExecutor
from tlca_mpc.nodes.core.parameters import declare
from tlca_mpc.nodes.core.step_clock import ROUNDING_S
from tlca_mpc.nodes.core.transform_tree import frame_name
from tlca_mpc.nodes.planner.odometry_input import OdometryInput
from tlca_mpc.nodes.planner.scan_placer import ScanPlacer
from tlca_mpc.planning.life_cycle import STALE_S
from tlca_mpc.planning.planner import SteerablePlanner
from tlca_mpc.planning.sensing.mapper import SCANS_PER_STEP
from tlca_mpc.world.scan import Scan
from tlca_mpc.world.transform import IDENTITY
from tlca_mpc.world.trouble import NO_SCAN, NO_TROUBLE, Trouble

AHEAD_S = 0.02  # a cloud that is further ahead of the odometry waits for that
SHOW_PERIOD_S = 1.0  # of the topic `seen`


class CloudInput:
    """Gives the planner each cloud as a scan in `map`. `radius` is the drone's r_min, in m."""

    def __init__(self, executor: DrainingExecutor, odometry: OdometryInput, radius: float) -> None:
        self._odometry, self._radius, self._warn = odometry, radius, executor.warn
        self._is_awaited = declare(
            executor.node, "await_clouds", False, "in lockstep, begin no step without a cloud of its time"
        )
        self._placer = ScanPlacer()
        self._waiting: deque[tuple[float, PointCloud2]] = deque(maxlen=SCANS_PER_STEP)
        self._newest = self._shown_at = -math.inf  # s
        self._seen = executor.node.create_publisher(PointCloud2, topics.SEEN, topics.reliable(1))
        odometry.on_pose = self._placer.add_pose
        executor.subscribe(PointCloud2, topics.CLOUD, self._on_cloud, topics.best_effort(SCANS_PER_STEP))

    def missing(self, now: float) -> Trouble:
        """In lockstep, whether the step at `now` in s must wait for its cloud."""
        return NO_SCAN if self._is_awaited and self._newest < now - ROUNDING_S else NO_TROUBLE

    def feed(self, planner: SteerablePlanner, now: float) -> None:
        """Hand over the clouds that the odometry has caught up with, and show the map if that is due."""
        for _ in range(len(self._waiting)):
            time, message = self._waiting.popleft()
            try:
                if abs(time - now) > STALE_S:
                    raise MalformedError(
                        f"it is stamped more than {STALE_S} s {'ago' if time < now else 'ahead'}"
                    )
                if time > self._placer.known_until + AHEAD_S:
                    self._waiting.append((time, message))
                elif scan := self._place(message, time):
                    planner.observe_scan(scan)
            except MalformedError as error:
                self._warn(f"dropped a message on {topics.CLOUD}: {error}")
        if not 0 <= now - self._shown_at < SHOW_PERIOD_S - ROUNDING_S and self._seen.get_subscription_count():
            self._shown_at = now
            self._seen.publish(cloud_to_ros(planner.seen_points(), FRAME, now))

    def _on_cloud(self, message: PointCloud2) -> None:
        stamp = stamp_from_ros(message.header.stamp)
        # A simulator repeats a step's cloud, and its first one is truly stamped 0.
        time = stamp if stamp or self._is_awaited else self._odometry.frames.now()
        if time != self._newest:
            self._newest = time
            self._waiting.append((time, message))

    def _place(self, message: PointCloud2, time: float) -> Scan | None:
        """The cloud as a scan, or None while its frame may yet come on TF."""
        odometry, placer, frame = self._odometry, self._placer, frame_name(message.header.frame_id)
        frames, localizer = odometry.frames, odometry.localizer
        if not frame:
            raise MalformedError("it names no frame")
        if odometry.is_body(frame):
            return placer.from_sensor_frame(message, time, placer.body_at)
        if frame in (FRAME, localizer.frame) and localizer.transform:
            return placer.from_fixed_frame(message, time, IDENTITY if frame == FRAME else localizer.transform)
        if mount := frames.mount(frame, odometry.body, time):
            return placer.from_sensor_frame(message, time, lambda at: placer.body_at(at) @ mount)
        found = frames.lookup(frame, time)
        if found.transform is None and frames.may_yet_come(frame):
            return None
        if found.transform is None or found.trouble:
            raise MalformedError(found.trouble)
        pose = found.transform
        away = math.dist(pose.translation, placer.body_at(time).translation)
        if (
            found.known_until < math.inf and away < self._radius
        ):  # A localizer publishes the sensor's own pose.
            return placer.from_sensor_frame(
                message, time, lambda at: frames.lookup(frame, at).transform or pose
            )
        return placer.from_fixed_frame(message, time, pose)
