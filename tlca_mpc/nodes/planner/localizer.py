"""Places a drone's odometry in `map`, and says when the drone must hold for its frame. It does no I/O."""

import math

import numpy as np

from tlca_mpc.nodes.core.conversions import FRAME
from tlca_mpc.nodes.core.transform_tree import Lookup
from tlca_mpc.planning.safe_planner import AT_REST_M_S
from tlca_mpc.text import format_point
from tlca_mpc.world.heading import level_attitude, yaw_of
from tlca_mpc.world.plan import State
from tlca_mpc.world.transform import IDENTITY, Transform
from tlca_mpc.world.trouble import NO_ODOMETRY, NO_TROUBLE, Trouble
from tlca_mpc.world.types import Array, Point

AGREES_M = 0.3  # odometry this near the start agrees with it; as for a vehicle on its pad
MISFIT_S = 10.0  # for which a drone warns that TF has placed it away from its start
LEAST_JUMP_M = 0.1  # a smaller change of the transform is drift, however small the margin
SLEW_M_S = 0.2  # the speed at which drift is taken over; in one step that is less than the least margin
LEVER_M = 2.0  # a turn of the frame counts by how far it moves a point this far away, as a plan's end is
RESET_M = 0.3  # odometry that moves this much more than its velocity explains has been reset
RESET_WITHIN_S = 0.25  # after a longer silence a reset cannot be told from motion


class Localizer:
    """Keeps the transform that one drone flies by, which follows TF's slowly and never moves it at a stroke.

    `start` is the drone's start in `map`, and `margin` the tracking error in m that its zone allows for.
    A drone `is_awaited` if its peers do not move before they have heard it.
    """

    def __init__(self, start: Point, margin: float, is_awaited: bool) -> None:
        self.frame = ""  # of the latest odometry
        self.transform: Transform | None = None  # from that frame to `map`; None until the drone is placed
        self.state: State | None = None  # in `map`
        self.attitude: Array = np.eye(3)  # (3, 3), from the body to `map`
        self.trouble = NO_ODOMETRY  # why it must hold
        self.assumed = False  # no transform is known, and the frame is taken for `map`
        self.elsewhere: State | None = None  # where else the vehicle may be, while that is in doubt
        self._start, self._tolerance = np.array(start, dtype=float), max(margin, LEAST_JUMP_M)
        self._is_awaited = is_awaited
        self._misfit, self._misfit_until = NO_TROUBLE, -math.inf
        self._last: tuple[State, Array] | None = None  # state and attitude in the odometry's frame
        self._published: Transform | None = None  # by TF

    @property
    def warning(self) -> Trouble:
        """What the operator should know although the drone flies."""
        if not self.assumed:
            return self._misfit if self.state and self.state.time < self._misfit_until else NO_TROUBLE
        text = f"TF does not link its odometry's frame {self.frame!r} to {FRAME!r}, so it takes them as one"
        return Trouble("assumed_frame", text)

    def update(self, frame: str, state: State, attitude: Array, found: Lookup, may_yet_come: bool) -> None:
        """Take odometry in `frame`, and what TF says of that. `may_yet_come` excuses a missing transform."""
        renamed, self.frame, self._published = frame != self.frame, frame, found.transform
        if self.transform is None:
            self._place(state, found, may_yet_come)
        elif found.transform is IDENTITY and self.transform is IDENTITY:
            self.trouble, self.assumed, self.elsewhere = NO_TROUBLE, False, None
        elif found.transform is not None or renamed or not self.assumed:
            self._absorb_reset(state, attitude, renamed)
            self._follow(state, found)
        self._last = state, attitude
        self._apply()

    def accept(self) -> None:
        """Fly by TF's transform from now on, which moves the drone in `map` at a stroke."""
        if self.trouble.code == "transform_jumped":
            self.transform, self.trouble, self.elsewhere = self._published, NO_TROUBLE, None
            self._apply()

    def _apply(self) -> None:
        if self.transform and self._last:
            state, attitude = self._last
            self.state, self.attitude = self.transform.state(state), self.transform.rotation @ attitude

    def _place(self, state: State, found: Lookup, may_yet_come: bool) -> None:
        """Choose the first transform. Until there is one the drone says nothing, so its peers wait for it."""
        distance = math.dist(state.position, self._start)
        if not found.trouble:
            self.transform = found.transform
            self._check_start(state)
        elif found.transform:
            self.trouble = found.trouble
        elif may_yet_come:
            self.trouble = NO_ODOMETRY
        elif distance <= AGREES_M and math.hypot(*state.velocity) <= AT_REST_M_S:
            self.transform, self.assumed = IDENTITY, True
        else:
            text = f"its odometry does not rest at its start {format_point(self._start)}"
            self.trouble = Trouble("no_transform", f"{found.trouble}, and {text}")
        if self.transform:
            self.trouble, self.elsewhere = NO_TROUBLE, None
        elif not (self._is_awaited or may_yet_come):
            self.elsewhere = State(state.time, self._start, np.zeros(3))

    def _check_start(self, state: State) -> None:
        """A planner may start anywhere, but this is also the only sign of a transform that is wrong."""
        assert self.transform is not None
        place = self.transform.points(state.position)
        if self.transform is not IDENTITY and (distance := math.dist(place, self._start)) > AGREES_M:
            text = (
                f"TF puts it at {format_point(place)}, {distance:.2f} m from its start. If it is not there, "
                f"mend the transform of {self.frame!r}; two vehicles' own frames need two names"
            )
            self._misfit, self._misfit_until = Trouble("far_from_start", text), state.time + MISFIT_S

    def _absorb_reset(self, state: State, attitude: Array, renamed: bool) -> None:
        """If the odometry has jumped, move the transform against it, so that the vehicle stays in place."""
        assert self._last is not None and self.transform is not None  # noqa: PT018
        last, last_attitude = self._last
        elapsed = state.time - last.time
        expected = last.position + min(max(elapsed, 0), RESET_WITHIN_S) * last.velocity
        jumped = 0 <= elapsed <= RESET_WITHIN_S and math.dist(expected, state.position) > RESET_M
        if not (jumped or renamed):
            return
        turn = level_attitude(float(yaw_of(last_attitude @ attitude.T)))
        moved = self.transform @ Transform(turn, expected - turn @ state.position)
        # A second jump is absorbed only if TF bears it out. Else wrong velocities would hide all motion.
        if renamed or not self.trouble or self._gap(moved, state) < self._gap(self.transform, state):
            self.transform = moved

    def _follow(self, state: State, found: Lookup) -> None:
        """Take over what TF's transform has drifted by, or hold if it has jumped, is stale or has gone."""
        assert self._last is not None and self.transform is not None  # noqa: PT018
        self.trouble, self.assumed, self.elsewhere = found.trouble, False, None
        if found.transform is None:
            return
        if (gap := self._gap(self.transform, state)) > self._tolerance:
            text = f"its odometry and the transform of its frame {self.frame!r} have jumped apart"
            self.trouble = found.trouble or Trouble("transform_jumped", text)
            self.elsewhere = found.transform.state(state)
        elif gap <= (step := SLEW_M_S * np.clip(state.time - self._last[0].time, 0, RESET_WITHIN_S)):
            self.transform = found.transform
        elif step:
            self.transform = self.transform.towards(found.transform, step / gap, state.position)

    def _gap(self, transform: Transform, state: State) -> float:
        """How far that transform is from TF's near the vehicle, in m."""
        if self._published is None:
            return math.inf
        shift = math.dist(transform.points(state.position), self._published.points(state.position))
        return shift + LEVER_M * transform.angle_to(self._published)
