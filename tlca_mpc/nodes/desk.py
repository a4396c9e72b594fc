"""Where one drone takes its commands, hears from its bridge, and says what it is doing."""

import math
import time
from array import array
from collections.abc import Callable
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from rclpy.node import Node
from std_srvs.srv import Trigger

import tlca_mpc.msg as msg
from tlca_mpc.errors import InputError
from tlca_mpc.nodes import conversions, topics
from tlca_mpc.nodes.errands import Errands
from tlca_mpc.nodes.go_to_server import GoToServer
from tlca_mpc.nodes.outcome import Outcome
from tlca_mpc.nodes.own_bridge import OwnBridge
from tlca_mpc.nodes.parameters import declare
from tlca_mpc.nodes.presence import ALOFT
from tlca_mpc.nodes.receiver import Receiver
from tlca_mpc.nodes.stops import Stops
from tlca_mpc.planning.planner import DronePlanner

STATE_PERIOD_S = 0.5  # of wall time; a change is told at once
FAREWELL_TURNS = 3  # that rclpy takes to pass a result on


class Desk:
    """`start_anew` replaces the drone's planner, and returns the new one."""

    def __init__(
        self,
        node: Node,
        receiver: Receiver,
        errands: Errands,
        complain: Callable[[str], None],
        start_anew: Callable[[], DronePlanner],
    ) -> None:
        self._receiver, self._errands, self._complain, self._start_anew = (
            receiver,
            errands,
            complain,
            start_anew,
        )
        bridged = declare(node, "bridged", False, "a bridge flies the vehicle, and says when to hold")
        self._bridge = OwnBridge(node, receiver) if bridged else None
        self._judged_stops: list[int] = []
        self._has_left = self._has_planned = False
        self._told: tuple[object, ...] = ()
        self._due = 0.0
        self._stops = Stops(receiver)
        self._server = GoToServer(node, errands, self._check_free)
        self._states = node.create_publisher(msg.DroneState, topics.DRONES, topics.latched(1))
        receiver.subscribe(PoseStamped, topics.GOAL, self._on_goal, topics.reliable())
        node.create_service(Trigger, topics.LEAVE, self._on_leave)
        node.create_service(Trigger, topics.JOIN, self._on_join)

    def attend(self, now: float) -> None:
        """Pass stops, cancellations and the bridge's word on to the planner."""
        self._server.attend()
        if self._bridge:
            self._bridge.attend(now)
        if stop := self._stop():
            self._errands.give_up("stopped", f"has dropped its goal: {stop}")
        self._errands.hold(stop or self._bridge_hold(now))
        if time.monotonic() >= self._due:
            self._tell(now)

    def after_update(self, now: float) -> None:
        """Report on the step."""
        status = self._errands.planner.status
        self._has_planned |= status.rounds > 0 and not status.trouble
        self._judged_stops = list(self._stops.in_force)
        self._server.give_feedback()
        self._tell(now)

    def close(self) -> None:
        """Leave nobody waiting for a result."""
        if self._server.owes_results:
            self._errands.give_up("stopped", "has dropped its goal: its node was shut down")
            for _ in range(FAREWELL_TURNS):
                self._receiver.do_chores()

    def _stop(self) -> str:
        if self._has_left:
            return "it has left the swarm"
        reasons = self._stops.in_force.values()
        return f"stopped: {'; '.join(dict.fromkeys(reasons))}" if reasons else ""

    def _bridge_hold(self, now: float) -> str | None:
        return self._bridge.hold_reason(now) if self._bridge else None

    def _check_free(self) -> None:
        name = self._errands.name
        if self._has_left:
            raise InputError(f"{name} has left the swarm. Let it join first.")
        if self._bridge and (phase := self._bridge.phase) not in ALOFT:
            raise InputError(f"{name} takes no goal while its vehicle's phase is {phase}. Take off first.")
        if stop := self._stop():
            raise InputError(f"{name} is {stop}. Resume or take off first.")

    def _activity(self, now: float) -> str:
        cases = (
            (self._has_left, msg.DroneState.LEFT),
            (self._errands.state is None, msg.DroneState.STARTING),
            (self._stops.in_force, msg.DroneState.STOPPED),
            (self._bridge_hold(now), msg.DroneState.HELD),
            (not self._has_planned, msg.DroneState.STARTING),
            (self._errands.under_way, msg.DroneState.FLYING),
        )
        return next((activity for applies, activity in cases if applies), msg.DroneState.IDLE)

    def _tell(self, now: float) -> None:
        errands, activity, stops = self._errands, self._activity(now), list(self._stops.in_force)
        trouble = errands.planner.status.trouble if errands.state else "waiting for odometry"
        at_rest = errands.at_rest and stops == self._judged_stops  # It may have set out just before a stop.
        news = (activity, trouble, errands.goal, at_rest, stops)
        if news == self._told and time.monotonic() < self._due:
            return
        self._told, self._due = news, time.monotonic() + STATE_PERIOD_S
        self._states.publish(
            msg.DroneState(
                name=errands.name,
                sent_at=now,
                activity=activity,
                trouble=trouble,
                goal=np.array(errands.goal or [math.nan] * 3, dtype=float),
                at_rest=at_rest,
                bridged=self._bridge is not None,
                stops=array("q", stops),
                limits=conversions.limits_to_ros(errands.limits),
            )
        )

    def _on_goal(self, message: PoseStamped) -> None:
        x, y, z = conversions.goal_from_ros(message)
        errands = self._errands
        try:
            self._check_free()
            if z == 0:  # RViz's goal tool knows no height.
                if errands.state is None:
                    raise InputError(f"{errands.name} does not know its height yet. Give one.")
                z = (
                    float(errands.state.position[2])
                    if errands.under_way or not errands.goal
                    else errands.goal[2]
                )
            errands.go_to((x, y, z), (), self._on_outcome)
        except InputError as error:
            self._complain(f"refused a goal: {error}")

    def _on_outcome(self, outcome: Outcome) -> None:
        if outcome.code == "blocked":
            self._complain(f"gave up a goal: {outcome}")

    def _on_leave(self, _request: Any, _response: Any) -> Any:
        name = self._errands.name
        if self._bridge and (phase := self._bridge.phase) != "grounded":
            return Trigger.Response(message=f"{name} is not on the ground, but {phase}. Land it first.")
        if not self._bridge and (self._errands.under_way or not self._errands.at_rest):
            return Trigger.Response(message=f"{name} is not at rest. Cancel its goal, or let it arrive.")
        self._has_left = True
        self._errands.planner.leave()
        return Trigger.Response(success=True, message=f"{name} has left. Nobody keeps clear of it now.")

    def _on_join(self, _request: Any, _response: Any) -> Any:
        if self._has_left:
            self._has_left = self._has_planned = False
            self._errands.start_anew(self._start_anew())
        return Trigger.Response(success=True, message=f"{self._errands.name} is in the swarm.")
