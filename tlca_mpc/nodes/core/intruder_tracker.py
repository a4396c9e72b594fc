"""Tracks the aircraft that fly no plan: intruders, and the swarm's own vehicles when they are astray."""

import math
from collections import deque
from dataclasses import replace
from itertools import count

from nav_msgs.msg import Odometry

import tlca_mpc.msg as msg
from tlca_mpc.nodes.core import conversions, topics
from tlca_mpc.nodes.core.executor import DrainingExecutor
from tlca_mpc.nodes.core.frames import Frames
from tlca_mpc.nodes.core.namespace import in_swarm
from tlca_mpc.nodes.core.parameters import declare_positive
from tlca_mpc.nodes.core.presence_codec import presence_from_ros
from tlca_mpc.nodes.core.transform_tree import AHEAD_S
from tlca_mpc.world.plan import Sighting, State

# An intruder that is not seen for this long has left or landed, in s. Until then it is extrapolated.
FORGET_INTRUDER_S = 5.0
FRAME_SPEED_S = 0.2  # over which the speed of a moving frame is measured; two transforms at 10 Hz
UNNAMED = "(unnamed "  # begins the name that is given to an intruder without one


class IntruderTracker:
    """Keeps the latest sighting of each. `radii` has the radius in m of each intruder of the scenario."""

    def __init__(self, executor: DrainingExecutor, frames: Frames, radii: dict[str, float]) -> None:
        node, qos = executor.node, topics.best_effort(topics.SHARED_DEPTH)
        self._frames, self._warn, self._numbers = frames, executor.warn, count(1)
        self._arrivals: deque[tuple[str, str, State, float]] = deque(maxlen=topics.SHARED_DEPTH)
        self._unplaced: dict[str, tuple[str, State]] = {}  # as they came, until TF knows their frames
        # These never time out: only a vehicle's bridge knows that it is back on its plan.
        self.strays: dict[str, Sighting] = {}
        self._stray_times: dict[str, float] = {}
        self._radii = radii
        self._radius = declare_positive(
            node, "intruder_radius", 0.5, "of intruders that the scenario lacks, in m"
        )
        self._seen: dict[str, Sighting] = {}
        executor.subscribe(Odometry, in_swarm(executor.node, topics.INTRUDERS), self._on_intruder, qos)
        executor.subscribe(
            msg.Presence,
            in_swarm(executor.node, topics.STRAYS),
            self._on_stray,
            topics.latched(topics.SHARED_DEPTH),
        )

    def sightings(self, now: float) -> list[Sighting]:
        """The latest sighting of each intruder that has been seen lately, in `map`."""
        while self._arrivals:
            self._take(*self._arrivals.popleft(), now)
        oldest = now - FORGET_INTRUDER_S
        self._seen = {name: seen for name, seen in self._seen.items() if seen.state.time >= oldest}
        for name, (frame, state) in list(self._unplaced.items()):
            del self._unplaced[name]
            if name in self._seen:
                self._seen[name] = replace(self._seen[name], state=self._in_map(frame, state))
                self._note_if_unplaced(name, frame, state)
        return list(self._seen.values())

    def _on_intruder(self, message: Odometry) -> None:
        # It is judged later, since a simulator's clock may arrive after the sightings that it stamps.
        state, frame = conversions.state_from_ros(message), message.header.frame_id
        self._arrivals.append((message.child_frame_id, frame, state, self._frames.now()))

    def _take(self, name: str, frame: str, state: State, arrived_at: float, now: float) -> None:
        oldest = FORGET_INTRUDER_S if state.time else AHEAD_S
        if not any(-AHEAD_S <= time - state.time <= oldest for time in (arrived_at, self._frames.now())):
            if state.time and arrived_at:  # A simulated clock reads 0 until it is first heard.
                self._warn(f"{_about(name)} is not stamped by the swarm's clock, so its arrival counts")
            state = replace(state, time=arrived_at or now)
        placed = self._in_map(frame, state)
        name = name if name.strip() else self._name_for(placed)
        self._seen[name] = Sighting(name, self._radii.get(name, self._radius), placed)
        self._unplaced.pop(name, None)
        self._note_if_unplaced(name, frame, state)

    def _in_map(self, frame: str, state: State) -> State:
        """The state in `map`. An unknown frame is taken for `map`, and a moving one adds its speed."""
        found = self._frames.lookup(frame, state.time)
        if found.trouble and (found.transform or not self._frames.may_yet_come(frame)):
            remedy = "by the last one" if found.transform else f"as if in {conversions.FRAME!r}"
            self._warn(f"{_about('')} is avoided {remedy}: {found.trouble}")
        if found.transform is None:
            return state
        placed = found.transform.state(state)
        if found.trouble or math.isinf(found.known_until):
            return placed
        end = min(state.time, found.known_until)
        first, last = (self._frames.lookup(frame, time).transform for time in (end - FRAME_SPEED_S, end))
        carried = last.points(state.position) - first.points(state.position) if first and last else 0.0
        return replace(placed, velocity=placed.velocity + carried / FRAME_SPEED_S)

    def _note_if_unplaced(self, name: str, frame: str, state: State) -> None:
        if self._frames.lookup(frame).transform is None:
            self._unplaced[name] = frame, state

    def _name_for(self, state: State) -> str:
        """The name of the unnamed intruder that is expected at that place, or else a new one."""

        def miss(name: str) -> float:
            last = self._seen[name].state
            return math.dist(last.position + (state.time - last.time) * last.velocity, state.position)

        nearest = min((name for name in self._seen if name.startswith(UNNAMED)), key=miss, default=None)
        return nearest if nearest and miss(nearest) <= self._radius else f"{UNNAMED}{next(self._numbers)})"

    def _on_stray(self, message: msg.Presence) -> None:
        stray = presence_from_ros(message).stray
        # A vehicle's planner speaks for a bridge that is silent, and the two are heard in any order.
        if message.sent_at < self._stray_times.get(message.name, -math.inf):
            return
        self._stray_times[message.name] = message.sent_at
        if stray:
            self.strays[message.name] = stray
        else:
            self.strays.pop(message.name, None)


def _about(name: str) -> str:
    return f"{f'the intruder {name!r}' if name else 'an intruder'} on {topics.INTRUDERS}"
