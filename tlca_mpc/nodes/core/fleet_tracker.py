"""The ground's table of drones, from their DroneState and odometry. Drones that join are added when heard."""

import math
import time
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from nav_msgs.msg import Odometry

import tlca_mpc.msg as msg
from tlca_mpc.nodes.core import conversions, topics
from tlca_mpc.nodes.core.executor import DrainingExecutor
from tlca_mpc.nodes.core.frames import Frames
from tlca_mpc.nodes.core.namespace import in_swarm, swarm_namespace
from tlca_mpc.nodes.core.transform_tree import Lookup, frame_name
from tlca_mpc.recording.goal_log import GoalReport
from tlca_mpc.world.heading import yaw_of
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.names import ros_name
from tlca_mpc.world.plan import State
from tlca_mpc.world.transform import IDENTITY
from tlca_mpc.world.trouble import FORGOTTEN, NO_TROUBLE, Trouble
from tlca_mpc.world.types import Array

SILENT_S = 3.0  # of wall time: six reports of a drone in a row are missing
HISTORY_LENGTH = 50  # odometry messages; half a second even at 100 Hz


def goal_report(state: msg.DroneState) -> GoalReport:
    """What a drone's report says of its goal."""
    goal = state.goal.tolist() if np.isfinite(state.goal).all() else None
    return GoalReport(state.name, goal, state.activity == state.FLYING, state.limits.v_max)


@dataclass(eq=False)
class DroneRecord:
    """The latest report and the recent odometry of one drone."""

    name: str
    namespace: str = ""  # its swarm's
    report: Any = None  # its DroneState, once one has come
    heard_at: float = -math.inf  # the report, by time.monotonic()
    odometry: Any = None  # its latest Odometry, in the frame that it came in
    frame_trouble: Trouble = NO_TROUBLE  # why that frame's place in `map` is not known, or is old
    yaw: float | None = None  # rad, in `map`; None until its odometry has had a rotation
    attitude: Array = field(default_factory=lambda: np.eye(3))  # from body to `map`
    # In `map`, oldest first.
    odometry_history: deque[State] = field(default_factory=lambda: deque(maxlen=HISTORY_LENGTH))

    @property
    def is_heard(self) -> bool:
        """Whether its node has spoken lately."""
        return time.monotonic() - self.heard_at < SILENT_S

    @property
    def has_left(self) -> bool:
        """Whether it is out of the airspace."""
        return self.report is not None and self.report.activity == msg.DroneState.LEFT

    @property
    def limits(self) -> Limits | None:
        """Its true limits, as it reports them; None before its first report."""
        return conversions.limits_from_ros(self.report.limits) if self.report else None

    def topic(self, name: str) -> str:
        """The full name of one of its topics, services or actions."""
        return f"{self.namespace}/{ros_name(self.name)}/{name}"


class FleetTracker:
    """Keeps a record of each drone. It calls `on_new` once for each, so that a node can subscribe to more."""

    def __init__(
        self, executor: DrainingExecutor, on_new: Callable[[DroneRecord], None] = lambda _member: None
    ) -> None:
        self.records: dict[str, DroneRecord] = {}
        self._executor, self._on_new = executor, on_new
        # Called with a drone's record after each report, and after each state that could be placed in `map`.
        self.on_report: Callable[[DroneRecord], None] = lambda _record: None
        self.on_odometry: Callable[[DroneRecord], None] = lambda _record: None
        self.frames = Frames(executor)
        executor.subscribe(
            msg.DroneState,
            in_swarm(executor.node, topics.DRONES),
            self._on_report,
            topics.latched(topics.SHARED_DEPTH),
        )

    def expect(self, names: Iterable[str]) -> None:
        """Add a record for each of these drones that has none, whether it has been heard or not."""
        for name in names:
            if name not in self.records:
                record = self.records[name] = DroneRecord(name, swarm_namespace(self._executor.node))
                on_odometry = partial(self._on_odometry, record)
                self._executor.subscribe(
                    Odometry, record.topic(topics.ODOMETRY), on_odometry, topics.best_effort(HISTORY_LENGTH)
                )
                self._on_new(record)

    def present(self) -> list[DroneRecord]:
        """The records of all drones but those that have left."""
        return [record for record in self.records.values() if not record.has_left]

    def _on_report(self, message: msg.DroneState) -> None:
        limits = conversions.limits_from_ros(message.limits)
        if not (min(limits.r_min, limits.u_max, limits.downwash) > 0 and math.isfinite(limits.r_static)):
            raise conversions.MalformedError("its limits make no sense")
        self.expect([message.name])
        record = self.records[message.name]
        if message.trouble_code != FORGOTTEN.code:
            record.report, record.heard_at = message, time.monotonic()
        elif not record.is_heard or message.sent_at > record.report.sent_at:
            # The ground station has sent this in its place. A client that was idle has only now read the
            # drone's last report, so that seems fresh.
            record.report = message
        self.on_report(record)

    def _on_odometry(self, record: DroneRecord, message: Odometry) -> None:
        state, frame = conversions.state_from_ros(message), frame_name(message.header.frame_id)
        found = self.frames.lookup(frame)
        # Only the drone, which saw its start, can tell whether a frame without a transform is `map`.
        if found.transform is None and record.report and record.report.assumed_frame == frame:
            found = Lookup(IDENTITY)
        early = found.transform is None and self.frames.may_yet_come(frame)
        record.odometry, record.frame_trouble = message, NO_TROUBLE if early else found.trouble
        if found.transform is None:
            return
        if record.odometry_history and state.time < record.odometry_history[-1].time:
            record.odometry_history.clear()  # Its clock was set back.
        record.odometry_history.append(found.transform.state(state))
        turn = message.pose.pose.orientation
        if record.yaw is not None or turn.x or turn.y or turn.z:
            record.attitude = found.transform.rotation @ conversions.attitude_from_ros(message.pose.pose)
            record.yaw = float(yaw_of(record.attitude))
        self.on_odometry(record)
