"""One drone's commands (goals, stops, join and leave), and the DroneState that it publishes."""

import math
import time
from array import array
from collections.abc import Callable
from typing import Any

import numpy as np
from rclpy.node import Node
from std_srvs.srv import Trigger

import tlca_mpc.msg as msg
from tlca_mpc.autopilots.presence import ALOFT, Order
from tlca_mpc.errors import InputError
from tlca_mpc.nodes.core import conversions, topics
from tlca_mpc.nodes.core.emergency_stop import StopListener
from tlca_mpc.nodes.core.executor import DrainingExecutor
from tlca_mpc.nodes.core.namespace import in_swarm
from tlca_mpc.nodes.core.parameters import declare
from tlca_mpc.nodes.planner.bridge_watchdog import BridgeWatchdog
from tlca_mpc.nodes.planner.go_to_server import GoToServer
from tlca_mpc.nodes.planner.odometry_input import OdometryInput
from tlca_mpc.nodes.planner.pad_services import OrderClient, serve_pad_return
from tlca_mpc.nodes.planner.stream_inputs import StreamInputs
from tlca_mpc.operations.goal_manager import GoalManager
from tlca_mpc.operations.pad_return import PadReturn
from tlca_mpc.planning.planner import SteerablePlanner
from tlca_mpc.world.heading import yaw_of
from tlca_mpc.world.trouble import NO_ODOMETRY, NO_TROUBLE, Trouble

STATE_PERIOD_S = 0.5  # of wall time; a change is told at once
RESULT_SPINS = 3  # that rclpy takes to pass a result on


class CommandInterface:
    """Serves goals, stops, join and leave for one drone, and publishes its DroneState.

    When the drone joins again, `restart_planner` must replace its planner and return the new one.
    `make_pad_return` is given the function that orders the drone's bridge, or None if it has none.
    """

    def __init__(
        self,
        node: Node,
        executor: DrainingExecutor,
        goal_manager: GoalManager,
        odometry: OdometryInput,
        warn: Callable[[str], None],
        restart_planner: Callable[[], SteerablePlanner],
        make_pad_return: Callable[[Callable[[Order], None] | None], PadReturn],
    ) -> None:
        self._executor, self._goal_manager, self._restart_planner = executor, goal_manager, restart_planner
        bridged = declare(node, "bridged", False, "a bridge flies the vehicle, and says when to hold")
        self._bridge = BridgeWatchdog(node, executor, odometry) if bridged else None
        self.pad_return = make_pad_return(OrderClient(node).send if bridged else None)
        serve_pad_return(node, self.pad_return)
        self._judged_stops: list[int] = []
        self.has_left = self._has_planned = False
        self._published: tuple[object, ...] = ()
        self._due = 0.0
        self._stops = StopListener(executor)
        self._server = GoToServer(node, goal_manager, self._check_free)
        self._states = node.create_publisher(msg.DroneState, in_swarm(node, topics.DRONES), topics.latched(1))
        self._odometry, self._localizer = odometry, odometry.localizer
        self._streams = StreamInputs(node, executor, goal_manager, odometry, self._check_free, warn)
        node.create_service(Trigger, topics.LEAVE, self._on_leave)
        node.create_service(Trigger, topics.JOIN, self._on_join)

    def poll(self, now: float) -> None:
        """Pass stops, cancellations, and the vehicle's yaw and reason to hold on to the planner."""
        self._goal_manager.heading.measured = float(yaw_of(self._localizer.attitude))
        self._server.poll()
        self._streams.poll()
        self._odometry.has_left = self.has_left
        if self._bridge:
            self._bridge.poll(now)
        if stop := self._stop():
            self._goal_manager.give_up("stopped", f"has dropped its goal: {stop}")
        self._goal_manager.hold(stop or self.pad_return.hold(self._vehicle_hold(now)))
        if time.monotonic() >= self._due:
            self._publish_state(now)
        if self._server.has_results:
            self._executor.spin_services()

    def after_update(self, now: float) -> None:
        """Publish the goal's feedback and the drone's state, once the goal manager has seen this step."""
        status = self._goal_manager.planner.status
        self._has_planned |= status.rounds > 0 and not status.trouble
        self._judged_stops = list(self._stops.in_force)
        stage = self.pad_return.stage
        self.pad_return.update(now, self._bridge.recent_presence(now) if self._bridge else None, self._stop())
        self._server.give_feedback()
        self._publish_state(now)
        if self.pad_return.stage != stage:
            self._executor.spin_services()  # A reply may be due, and no request announces that.

    def leave(self) -> None:
        """Come to rest and say goodbye, whatever the drone is doing."""
        self.has_left = True
        self._goal_manager.planner.leave()

    def join(self) -> None:
        """Come back with a new planner, if the drone has left."""
        if self.has_left:
            self.has_left = self._has_planned = False
            self._goal_manager.replace_planner(self._restart_planner())

    def close(self) -> None:
        """End the active goal at shutdown, so that no client is left waiting for a result."""
        if self._server.owes_results or self.pad_return.stage:
            self.pad_return.abort("its node was shut down")
            self._goal_manager.give_up("stopped", "has dropped its goal: its node was shut down")
            for _ in range(RESULT_SPINS):
                self._executor.spin_services()

    def _stop(self) -> Trouble:
        """Why the drone may take no goal: it has left, or a stop is in force."""
        if self.has_left:
            return Trouble("left", "it has left the swarm")
        reasons = self._stops.in_force.values()
        return Trouble("stopped", f"stopped: {'; '.join(dict.fromkeys(reasons))}") if reasons else NO_TROUBLE

    def _vehicle_hold(self, now: float) -> str | None:
        """Why the vehicle is not ready to fly a plan: its bridge says so, or its frame is in doubt."""
        bridge = self._bridge.hold_reason(now) if self._bridge else None
        return bridge or (self._localizer.state and self._localizer.trouble) or None

    def _check_free(self) -> None:
        """Raise InputError unless the drone may take a goal now."""
        name = self._goal_manager.name
        if self.has_left:
            raise InputError(f"{name} has left the swarm. Let it join first.")
        if self._bridge and (phase := self._bridge.phase) not in ALOFT:
            raise InputError(f"{name} takes no goal while its vehicle's phase is {phase}. Take off first.")
        if stop := self._stop():
            raise InputError(f"{name} is {stop}. Resume or take off first.")
        self.pad_return.check_free()

    def _activity(self, now: float) -> str:
        cases = (
            (self.has_left, msg.DroneState.LEFT),
            (self._goal_manager.state is None, msg.DroneState.STARTING),
            (self._stops.in_force, msg.DroneState.STOPPED),
            (self._vehicle_hold(now), msg.DroneState.HELD),
            (not self._has_planned, msg.DroneState.STARTING),
            (self._goal_manager.under_way, msg.DroneState.FLYING),
        )
        return next((activity for applies, activity in cases if applies), msg.DroneState.IDLE)

    def _publish_state(self, now: float) -> None:
        """Publish the DroneState if it has changed, or if it is time."""
        goal_manager, activity, stops = self._goal_manager, self._activity(now), list(self._stops.in_force)
        trouble = (
            goal_manager.planner.status.coded_trouble or self.pad_return.trouble
            if goal_manager.state
            else self._localizer.trouble or NO_ODOMETRY
        )
        # It may have set out just before a stop, so rest counts only once it was judged under that stop.
        at_rest = goal_manager.at_rest and stops == self._judged_stops
        assumed_frame = self._localizer.frame if self._localizer.assumed else ""
        phase = self._bridge.phase if self._bridge else ""
        obstacles_version = goal_manager.planner.obstacles.version
        news = (
            obstacles_version,
            phase,
            self.pad_return.stage,
            assumed_frame,
            activity,
            trouble,
            goal_manager.goal,
            at_rest,
            stops,
        )
        if news == self._published and time.monotonic() < self._due:
            return
        self._published, self._due = news, time.monotonic() + STATE_PERIOD_S
        self._states.publish(
            msg.DroneState(
                name=goal_manager.name,
                sent_at=now,
                activity=activity,
                trouble=trouble,
                trouble_code=trouble.code,
                goal=np.array(goal_manager.goal or [math.nan] * 3, dtype=float),
                at_rest=at_rest,
                bridged=self._bridge is not None,
                stops=array("q", stops),
                limits=conversions.limits_to_ros(goal_manager.limits),
                assumed_frame=assumed_frame,
                phase=phase,
                pad_stage=self.pad_return.stage,
                obstacles_version=obstacles_version,
            )
        )

    def _on_leave(self, _request: Any, _response: Any) -> Any:
        name = self._goal_manager.name
        if self._bridge and (phase := self._bridge.phase) != "grounded":
            return Trigger.Response(message=f"{name} is not on the ground, but {phase}. Land it first.")
        if not self._bridge and (self._goal_manager.under_way or not self._goal_manager.at_rest):
            return Trigger.Response(message=f"{name} is not at rest. Cancel its goal, or let it arrive.")
        self.leave()
        return Trigger.Response(success=True, message=f"{name} has left. Others may take its place now.")

    def _on_join(self, _request: Any, _response: Any) -> Any:
        self.join()
        return Trigger.Response(success=True, message=f"{self._goal_manager.name} is in the swarm.")
