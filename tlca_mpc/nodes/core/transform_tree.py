"""TF's tree of frames, from its messages alone."""

import math
from bisect import bisect_right
from collections import deque
from dataclasses import dataclass
from typing import Any

import numpy as np
from transforms3d.quaternions import quat2mat

from tlca_mpc.nodes.core.conversions import FRAME, stamp_from_ros
from tlca_mpc.world.transform import IDENTITY, Transform
from tlca_mpc.world.trouble import NO_TROUBLE, Trouble

STALE_S = 1.5  # age at which a dynamic transform is stale; one that comes at 1 Hz is not
AHEAD_S = 0.5  # a stamp further ahead than this counts as the time of arrival; localizers post-date theirs
HISTORY_LENGTH = 200  # transforms of one frame; a second even at 200 Hz
UNIT_TOLERANCE = 0.01  # of a quaternion's squared length, as in tf2


@dataclass(frozen=True)
class Lookup:
    """How a frame lies in `map`. With a stale transform it has both the last one and the trouble."""

    transform: Transform | None
    trouble: Trouble = NO_TROUBLE
    known_until: float = math.inf  # s, the time up to which all its links are known; infinite if static


@dataclass(frozen=True)
class _Link:
    parent: str
    # Times in s and geometry_msgs/Transform, oldest first. They are decoded only when they are looked up.
    history: deque[tuple[float, Any]]


def frame_name(frame_id: str) -> str:
    """A frame's name without the leading slash of ROS 1."""
    return frame_id.removeprefix("/")


class TransformTree:
    """Keeps each frame's recent transforms to its parent, and chains them to `map`."""

    def __init__(self) -> None:
        self._links: dict[str, _Link] = {}

    def add(self, message: Any, now: float, static: bool) -> None:
        """Take a `geometry_msgs/TransformStamped` that arrived at `now`, in s."""
        child, parent = frame_name(message.child_frame_id), frame_name(message.header.frame_id)
        stamp = stamp_from_ros(message.header.stamp)
        time = math.inf if static else stamp if 0 < stamp <= now + AHEAD_S else now
        link = self._links.get(child)
        if link is None or link.parent != parent or static or time < link.history[-1][0] - STALE_S:
            link = self._links[child] = _Link(parent, deque(maxlen=HISTORY_LENGTH))
        if not link.history or time >= link.history[-1][0]:
            link.history.append((time, message.transform))

    def lookup(self, frame: str, now: float, time: float = math.inf, target: str = FRAME) -> Lookup:
        """The transform from `frame` to `target` at `time` in s, or at the nearest time that is known."""
        up, down = self._ancestors(frame), self._ancestors(target)
        if (top := next((each for each in up if each in down), None)) is None:
            return Lookup(
                None, Trouble("no_transform", f"TF does not link the frame {frame!r} to {target!r}")
            )
        up, down = up[: up.index(top)], down[: down.index(top)]
        try:
            transform = self._chain(down, time).inverse() @ self._chain(up, time)
        except ValueError as error:
            return Lookup(None, Trouble("no_transform", f"the frame {frame!r} cannot be placed: {error}"))
        until, oldest = min(((self._links[x].history[-1][0], x) for x in up + down), default=(math.inf, ""))
        if now - until <= STALE_S:
            return Lookup(transform, NO_TROUBLE, until)
        text = f"the transform from {self._links[oldest].parent!r} to {oldest!r} is more than {STALE_S} s old"
        return Lookup(transform, Trouble("stale_transform", text), until)

    def is_below(self, frame: str, ancestor: str) -> bool:
        """Whether `frame` hangs from `ancestor` in the tree."""
        return ancestor in self._ancestors(frame)

    def _ancestors(self, frame: str) -> list[str]:
        """The frame, its parent and so on. A loop in the tree ends the list."""
        frames = [frame]
        while (link := self._links.get(frames[-1])) and link.parent not in frames:
            frames.append(link.parent)
        return frames

    def _chain(self, frames: list[str], time: float) -> Transform:
        transform = IDENTITY
        for frame in frames:
            history = self._links[frame].history
            later = bisect_right(history, time, key=lambda entry: entry[0])
            (begin, first), (end, last) = history[max(later - 1, 0)], history[min(later, len(history) - 1)]
            step = _decode(first, frame)
            if begin < time < end:
                step = step.towards(_decode(last, frame), (time - begin) / (end - begin), np.zeros(3))
            transform = step @ transform
        return transform


def _decode(message: Any, frame: str) -> Transform:
    turn, shift = message.rotation, message.translation
    quaternion, translation = (turn.w, turn.x, turn.y, turn.z), (shift.x, shift.y, shift.z)
    if not (abs(sum(x * x for x in quaternion) - 1) < UNIT_TOLERANCE and math.isfinite(sum(translation))):
        raise ValueError(f"the transform of {frame!r} is not finite, or its quaternion's length is not 1")
    return Transform(quat2mat(quaternion), np.array(translation))
