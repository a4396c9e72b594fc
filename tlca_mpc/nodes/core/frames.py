"""A node's view of TF. It subscribes only once it is asked about a frame other than `map`."""

import math
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from tlca_mpc.nodes.core import topics
from tlca_mpc.nodes.core.conversions import FRAME
from tlca_mpc.nodes.core.executor import DrainingExecutor
from tlca_mpc.nodes.core.transform_tree import Lookup, TransformTree, frame_name
from tlca_mpc.rosidl_loader import load_tf_message
from tlca_mpc.world.transform import IDENTITY, Transform

TFMessage = load_tf_message()

# Both in s of wall time, from the first question about a frame.
STATIC_FIRST_S = 0.3  # /tf may be busy, so it is heard only if /tf_static has not placed the frame by then
DISCOVERY_S = 2.0  # by then the publishers are found, and a transform that comes at 1 Hz has come
TF_DEPTH = 100  # as in tf2_ros
MOST_FRAMES = 1000  # whose first question is remembered


def is_shared(frame_id: str) -> bool:
    """Whether a header's frame is `map`, or empty."""
    return frame_name(frame_id) in ("", FRAME)


class Frames:
    """Looks frames up in TF. `now` returns the shared time in s, and is the node's clock by default."""

    def __init__(self, executor: DrainingExecutor, now: Callable[[], float] | None = None) -> None:
        self._executor, self._tree, clock = executor, TransformTree(), executor.node.get_clock()
        self.now = now or (lambda: clock.now().nanoseconds / 1e9)
        self._asked_at: dict[str, float] = {}
        self._topics: set[str] = set()

    def lookup(self, frame_id: str, at: float = math.inf) -> Lookup:
        """The transform from that frame to `map` at the time `at` in s, or the newest."""
        if is_shared(frame_id):
            return Lookup(IDENTITY)
        found = self._tree.lookup(frame_name(frame_id), self.now(), at)
        if found.transform is None:
            self._listen(topics.TF_STATIC)
            if self._waited(frame_id) > STATIC_FIRST_S:
                self._listen(topics.TF)
        return found

    def mount(self, frame: str, body: str, at: float) -> Transform | None:
        """The transform from a frame to `body` at the time `at` in s, if TF has the frame move with that."""
        found = self._tree.lookup(frame, self.now(), at, body)
        is_mounted = found.known_until == math.inf or self._tree.is_below(frame, body)
        return found.transform if is_mounted and not found.trouble else None

    def may_yet_come(self, frame_id: str) -> bool:
        """Whether it is too early to say that TF lacks this frame."""
        return self._waited(frame_id) < DISCOVERY_S

    def _waited(self, frame_id: str) -> float:
        if frame_id not in self._asked_at and len(self._asked_at) >= MOST_FRAMES:
            return math.inf
        return time.monotonic() - self._asked_at.setdefault(frame_id, time.monotonic())

    def _listen(self, topic: str) -> None:
        if topic not in self._topics:
            self._topics.add(topic)
            static = topic == topics.TF_STATIC
            qos = topics.latched(TF_DEPTH) if static else topics.best_effort(TF_DEPTH)
            self._executor.subscribe(TFMessage, topic, partial(self._on_transforms, static), qos)

    def _on_transforms(self, static: bool, message: Any) -> None:
        now = self.now()
        for transform in message.transforms:
            self._tree.add(transform, now, static)
