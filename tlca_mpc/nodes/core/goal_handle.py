"""The client's side of one goal that was sent to a drone's action GoTo."""

import time
from typing import Any, get_args

from rclpy.action.client import ActionClient

from tlca_mpc.nodes.core.fleet_tracker import DroneRecord
from tlca_mpc.operations.outcome import Code, Outcome


class GoalHandle:
    """Follows one goal until it has an `outcome`. The manual calls it a trip.

    Call `advance` whenever the node has handled its messages. If the drone is silent for `timeout` s, the
    goal fails.
    """

    def __init__(self, record: DroneRecord, client: ActionClient, request: Any, timeout: float) -> None:
        self.outcome: Outcome | None = None  # None while it is under way
        self.feedback: Any = None  # the action's latest: position, distance, speed and trouble
        self._member, self._client, self._request = record, client, request
        self._timeout, self._heard_at = timeout, time.monotonic()
        self._handle: Any = None
        self._result: Any = None
        self._must_cancel = False

    @property
    def has_begun(self) -> bool:
        """Whether the drone has the goal, or never will."""
        return self._result is not None or self.outcome is not None

    def cancel(self) -> None:
        """Ask the drone to drop the goal and brake."""
        self._must_cancel = True

    def advance(self) -> bool:
        """Take the next step of the exchange with the drone. Returns whether it goes on."""
        if self._handle is None:
            if self._client.server_is_ready():
                self._handle = self._client.send_goal_async(self._request, self._on_feedback)
        elif self._result is None:
            if self._handle.done():
                self._result = self._handle.result().get_result_async()
        elif self._result.done():
            result = self._result.result().result
            code: Code = next(
                (x for x in get_args(Code) if getattr(result, x.upper(), None) == result.outcome), "failed"
            )
            message = result.message or f"{self._member.name} has forgotten the goal."
            self.outcome = Outcome(code, message, tuple(result.blockers))
        elif self._must_cancel:
            self._must_cancel = False
            self._handle.result().cancel_goal_async()
        # Not the drone's reports, which a restarted node would send too: it has never heard of this goal.
        if self.outcome is None and time.monotonic() - self._heard_at > self._timeout:
            if self._handle is not None and self._handle.done():
                self._handle.result().cancel_goal_async()  # or it might set out long after this has failed
            self.outcome = Outcome("failed", f"{self._member.name} has not answered for {self._timeout:g} s.")
        return self.outcome is None

    def _on_feedback(self, message: Any) -> None:
        self.feedback, self._heard_at = message.feedback, time.monotonic()
