"""The server of one drone's action GoTo."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from rclpy.action.server import ActionServer, CancelResponse
from rclpy.node import Node
from rclpy.task import Future

import tlca_mpc.action as action
from tlca_mpc.errors import InputError
from tlca_mpc.nodes.core import topics
from tlca_mpc.nodes.core.conversions import MalformedError, rows
from tlca_mpc.operations.goal_manager import GoalManager
from tlca_mpc.operations.outcome import Outcome
from tlca_mpc.world.heading import Heading, read_heading


class GoToServer:
    """Passes goals to the goal manager, and their outcomes back.

    A rejection in ROS carries no reason, so it accepts every goal and refuses a bad one in the result.
    `check` raises InputError if the drone may take no goal.
    """

    def __init__(self, node: Node, goal_manager: GoalManager, check: Callable[[], None]) -> None:
        self._goal_manager, self._check = goal_manager, check
        self._current: Any = None
        self._results: dict[bytes, Future] = {}
        self._server = ActionServer(
            node,
            action.GoTo,
            topics.GO_TO,
            self._await_result,
            handle_accepted_callback=self._start,
            cancel_callback=lambda _handle: CancelResponse.ACCEPT,
        )

    @property
    def owes_results(self) -> bool:
        """Whether a goal has yet to be answered."""
        return bool(self._results)

    @property
    def has_results(self) -> bool:
        """Whether a goal has ended, and the executor has yet to send its result."""
        return any(result.done() for result in self._results.values())

    def poll(self) -> None:
        """Act on a request to cancel."""
        if self._current is not None and self._current.is_cancel_requested:
            self._goal_manager.give_up("canceled", "has dropped its goal, and stops")

    def give_feedback(self) -> None:
        """Publish the active goal's feedback, if there is such a goal."""
        goal_manager = self._goal_manager
        if self._current is not None and (state := goal_manager.state) and goal_manager.goal:
            feedback = action.GoTo.Feedback(
                position=state.position,
                distance=math.dist(state.position, goal_manager.goal),
                speed=math.hypot(*state.velocity),
                trouble=goal_manager.planner.status.trouble,
                trouble_code=goal_manager.planner.status.trouble_code,
            )
            self._current.publish_feedback(feedback)

    def _start(self, handle: Any) -> None:
        request = handle.request
        self._results[bytes(handle.goal_id.uuid)] = Future()
        handle.execute()
        try:
            self._check()
            if not request.timeout >= 0:
                raise MalformedError(f"its timeout is {request.timeout}; give 0 for no limit")
            *waypoints, goal = [
                (x, y, z)
                for x, y, z in [
                    *rows(request.waypoints, 3, "list of waypoints").tolist(),
                    request.goal.tolist(),
                ]
            ]
            self._goal_manager.go_to(
                goal, waypoints, partial(self._finish, handle), request.timeout or math.inf, _heading(request)
            )
            self._current = handle
        except InputError as error:
            self._finish(handle, Outcome("refused", str(error)))
        except MalformedError as error:
            self._finish(
                handle, Outcome("refused", f"{self._goal_manager.name} cannot read the goal: {error}.")
            )

    def _finish(self, handle: Any, outcome: Outcome) -> None:
        if handle is self._current:
            self._current = None
        state = self._goal_manager.state
        result = action.GoTo.Result(
            outcome=getattr(action.GoTo.Result, outcome.code.upper()),
            message=outcome.message,
            blockers=list(outcome.blockers),
            position=state.position if state else np.full(3, np.nan),
        )
        (handle.succeed if outcome else handle.canceled if outcome.code == "canceled" else handle.abort)()
        self._results[bytes(handle.goal_id.uuid)].set_result(result)

    async def _await_result(self, handle: Any) -> Any:
        key = bytes(handle.goal_id.uuid)
        result = await self._results[key]
        del self._results[key]
        return result


def _heading(request: Any) -> Heading | None:
    """The heading that a goal asks for, if any."""
    kind = action.GoTo.Goal
    if request.heading == kind.ANGLE:
        try:
            return read_heading(request.yaw)
        except InputError as error:
            raise MalformedError(str(error)) from None
    others: dict[int, Heading | None] = {kind.KEEP: None, kind.HOLD: "hold", kind.FORWARD: "forward"}
    if request.heading not in others:
        raise MalformedError(f"its heading is {request.heading}; give KEEP, HOLD, ANGLE or FORWARD, 0 to 3")
    if request.yaw:
        raise MalformedError(f"it has a yaw, but its heading is not ANGLE; add `heading: {kind.ANGLE}`")
    return others[request.heading]
