"""The drones' frames on /tf, and a robot model that RViz hangs on them."""

import math
import time
from collections import deque
from collections.abc import Iterable, Sequence
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

from geometry_msgs.msg import TransformStamped, Vector3
from std_msgs.msg import String

from tlca_mpc.nodes.core import conversions, topics
from tlca_mpc.nodes.core.executor import DrainingExecutor
from tlca_mpc.nodes.core.fleet_tracker import DroneRecord
from tlca_mpc.nodes.core.frames import DISCOVERY_S, TF_DEPTH, TFMessage
from tlca_mpc.nodes.core.namespace import drone_frame, in_swarm
from tlca_mpc.nodes.core.parameters import declare
from tlca_mpc.nodes.core.transform_tree import frame_name

PERIOD_S = 0.05  # of wall time, between two messages on /tf
SPAN = 0.5  # of a drone's r_min, from one rotor of its model to the opposite one


class TfOutput:
    """Publishes each drone's odometry as the transform to `NAME/base_link`, unless somebody else does.

    The parent is the odometry's own frame, as it would be for any other publisher that follows REP 105.
    """

    def __init__(self, executor: DrainingExecutor) -> None:
        self._node = node = executor.node
        self._enabled = declare(node, "publish_tf", True, "publish each drone's base_link on /tf")
        self._model = node.create_publisher(String, in_swarm(node, topics.ROBOT_MODEL), topics.latched(1))
        self._spans: dict[str, float] = {}
        self._unechoed: dict[str, deque[Any]] = {}  # by frame, the stamps that were sent and not yet heard
        self._sent: dict[str, Any] = {}  # by frame, the odometry that was sent last
        self._heard_since: dict[str, float] = {}
        self._taken: set[str] = set()  # the frames that somebody else publishes
        self._due = 0.0
        if self._enabled:
            self._publisher = node.create_publisher(TFMessage, topics.TF, topics.reliable(TF_DEPTH))
            executor.subscribe(TFMessage, topics.TF, self._on_transforms, topics.best_effort(TF_DEPTH))
            executor.subscribe(TFMessage, topics.TF_STATIC, self._on_transforms, topics.latched(TF_DEPTH))

    def publish(self, records: Sequence[DroneRecord]) -> None:
        """Publish the new odometry if it is time, and the model if the fleet has changed."""
        if (wall := time.monotonic()) < self._due:
            return
        self._due = wall + PERIOD_S
        frames = {drone_frame(self._node, record.name): record for record in records}
        spans = {frame: SPAN * limits.r_min for frame, x in frames.items() if (limits := x.limits)}
        if spans != self._spans:
            self._spans = spans
            self._model.publish(String(data=robot_model(spans)))
        if self._enabled and (transforms := list(self._news(frames, wall))):
            self._publisher.publish(TFMessage(transforms=transforms))

    def _news(self, records: dict[str, DroneRecord], wall: float) -> Iterable[TransformStamped]:
        for frame, record in records.items():
            odometry, last = record.odometry, self._sent.get(frame)
            if odometry is None or frame in self._taken or (last and last.header == odometry.header):
                continue
            # The vehicle's own transform, if it has one, begins at about the time that its odometry does.
            if wall - self._heard_since.setdefault(frame, wall) < DISCOVERY_S:
                continue
            self._sent[frame], pose = odometry, odometry.pose.pose
            self._unechoed.setdefault(frame, deque(maxlen=TF_DEPTH)).append(odometry.header.stamp)
            message = TransformStamped(child_frame_id=frame)
            message.header.stamp = odometry.header.stamp
            message.header.frame_id = frame_name(odometry.header.frame_id) or conversions.FRAME
            message.transform.translation = Vector3(x=pose.position.x, y=pose.position.y, z=pose.position.z)
            message.transform.rotation = conversions.attitude_to_ros(conversions.attitude_from_ros(pose))
            if message.header.frame_id != frame:
                yield message

    def _on_transforms(self, message: Any) -> None:
        for each in message.transforms:
            frame = frame_name(each.child_frame_id)
            if each.header.stamp in (own := self._unechoed.get(frame, deque())):
                own.remove(each.header.stamp)
            elif frame.endswith("/base_link"):
                self._taken.add(frame)


def robot_model(spans: dict[str, float]) -> str:
    """One URDF for the whole swarm: a quadrotor on each frame, with that span in m and red front rotors."""
    robot = Element("robot", name="swarm")
    SubElement(robot, "link", name=conversions.FRAME)
    for frame, span in spans.items():
        joint = SubElement(robot, "joint", name=f"{frame}_joint", type="floating")
        SubElement(joint, "parent", link=conversions.FRAME)
        SubElement(joint, "child", link=frame)
        link, reach = SubElement(robot, "link", name=frame), span / math.sqrt(8)
        _add_part(link, "0 0 0", 0, "grey", "box", size=f"{span / 3:g} {span / 4:g} {span / 8:g}")
        for side in (-1, 1):
            arm = f"{span:g} {span / 20:g} {span / 20:g}"
            _add_part(link, "0 0 0", side * math.pi / 4, "grey", "box", size=arm)
            for end, colour in ((1, "red"), (-1, "grey")):
                place = f"{end * reach:g} {side * reach:g} {span / 20:g}"
                _add_part(link, place, 0, colour, "cylinder", radius=f"{span / 4:g}", length=f"{span / 50:g}")
    return tostring(robot, encoding="unicode")


def _add_part(link: Element, place: str, yaw: float, colour: str, shape: str, **size: str) -> None:
    visual = SubElement(link, "visual")
    SubElement(visual, "origin", xyz=place, rpy=f"0 0 {yaw:g}")
    SubElement(SubElement(visual, "geometry"), shape, size)
    rgba = {"grey": "0.7 0.7 0.7 1", "red": "0.9 0.3 0.1 1"}[colour]
    SubElement(SubElement(visual, "material", name=colour), "color", rgba=rgba)
