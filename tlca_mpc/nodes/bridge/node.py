"""The node between one drone's planner and its autopilot. As a process of its own, no solver delays it."""

import gc
import math
import time
from contextlib import closing
from dataclasses import replace
from typing import Any, cast

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node

import tlca_mpc.msg as msg
import tlca_mpc.srv as srv
from tlca_mpc.autopilots.flight_state_machine import FlightStateMachine
from tlca_mpc.autopilots.link import Pose
from tlca_mpc.autopilots.orders import OrderRefusedError
from tlca_mpc.autopilots.presence import ON_GROUND, Order, Presence
from tlca_mpc.autopilots.settings import DESCRIPTIONS, BridgeSettings, pose_topic
from tlca_mpc.autopilots.steady_clock import JUMP_S, SteadyClock
from tlca_mpc.nodes.bridge.parameters import declare_configured_autopilot, declare_settings
from tlca_mpc.nodes.bridge.ros_topics import NodeTopics
from tlca_mpc.nodes.core import conversions, topics
from tlca_mpc.nodes.core.diagnostics import Diagnostics
from tlca_mpc.nodes.core.executor import SERVICE_PERIOD_S, DrainingExecutor, running_node
from tlca_mpc.nodes.core.namespace import drone_frame, in_swarm
from tlca_mpc.nodes.core.parameters import (
    declare,
    declare_drone,
    declare_scenario,
)
from tlca_mpc.nodes.core.presence_codec import PresencePublisher
from tlca_mpc.nodes.core.process import ShutdownSignal
from tlca_mpc.nodes.core.step_clock import HEAD_START_S, ROUNDING_S
from tlca_mpc.world.flight import Status
from tlca_mpc.world.plan import STEP_S, Plan, State
from tlca_mpc.world.trouble import NO_TROUBLE, Trouble

# Between two reports, in s of wall time, so that a simulator's clock that stands still does not make the
# bridge look dead.
LONGEST_SILENCE_S = 0.3


class Bridge:
    """Takes plans and orders, streams setpoints to the autopilot, and publishes odometry and presence."""

    def __init__(
        self, node: Node, settings: BridgeSettings, address: str, system_id: int, poses: str
    ) -> None:
        self._machine, self._name = FlightStateMachine(settings), settings.name
        self._clock, self._log = node.get_clock(), node.get_logger()
        self._steady = SteadyClock()
        self._simulated = settings.simulated_clock
        self._period_s = settings.autopilot.setpoint_period_s
        self._diagnostics = Diagnostics(node, f"{settings.name} (bridge)")
        self._executor = executor = DrainingExecutor(node, self._diagnostics.warn)
        self.link = settings.autopilot.open_link(address, system_id, NodeTopics(node, executor))
        self._frame = drone_frame(node, settings.name)
        self._plan: Plan | None = None
        self._reported, self._reported_at = (-1, "", False), 0.0
        self._odometry = node.create_publisher(Odometry, topics.ODOMETRY, topics.reliable(1))
        self._presence = PresencePublisher(node)
        executor.subscribe(msg.Plan, topics.SETPOINTS, self._on_plan, topics.latched())
        executor.subscribe(msg.YawPlan, topics.YAW_SETPOINTS, self._on_yaw_plan, topics.latched())
        executor.subscribe(
            msg.DroneState,
            in_swarm(node, topics.DRONES),
            self._on_drone_state,
            topics.best_effort(topics.SHARED_DEPTH),
        )
        if poses:
            executor.subscribe(PoseStamped, poses, self._on_pose, topics.best_effort(1))
        node.create_service(srv.Order, topics.ORDER, self._on_order)

    def run(self, shutdown: ShutdownSignal) -> int:
        """Tick once a setpoint period until a signal comes. The autopilot then enters its failsafe."""
        gc.freeze()  # A full collection of all that is imported would cost a period.
        last, now = -1, 0.0
        while shutdown.signal is None:
            period = math.floor((self._now() + ROUNDING_S) / self._period_s)
            if period != last:
                last = period
                now = self._tick()
            self._report(now)
            due_in = (period + 1) * self._period_s - self._now()
            self._executor.wait(SERVICE_PERIOD_S if self._simulated else due_in)
        return 0

    def _tick(self) -> float:
        """Pass the link's reports to the state machine and its requests to the link. Returns the time."""
        # The clock is read last: a report that seemed to come early would make all later ones look old.
        reports, now = self.link.receive(), self._now()
        self.link.send(self._machine.tick(reports, now), now)
        return now

    def _now(self) -> float:
        """The bridge's own time in s: the shared one, less any steps that the wall clock has made."""
        while True:
            before, shared = time.monotonic(), self._clock.now().nanoseconds / 1e9
            if self._simulated:
                return shared
            if time.monotonic() - before < JUMP_S / 4:  # otherwise it was interrupted between the readings
                return self._steady.read(shared, before)

    def _on_shared_clock(self, state: State) -> State:
        return replace(state, time=state.time + self._steady.behind_s)

    def _report(self, now: float) -> None:
        """Publish once a control step, and at once when the phase changes or the vehicle strays."""
        # The planner hears of its vehicle in the last period before it plans.
        lead_s = HEAD_START_S + self._period_s
        machine, step = self._machine, math.floor((now + lead_s) / STEP_S)
        news = (step, machine.phase, machine.stray is not None)
        if news == self._reported and time.monotonic() - self._reported_at < LONGEST_SILENCE_S:
            return
        self._reported_at = time.monotonic()
        if machine.phase != self._reported[1]:
            self._log.info(machine.phase)
        self._reported, presence = news, machine.presence
        if stray := presence.stray:
            presence = replace(presence, stray=replace(stray, state=self._on_shared_clock(stray.state)))
        self._presence.publish(presence, machine.hold_reason, now + self._steady.behind_s)
        if state := machine.measured_state:
            attitude = machine.vehicle.estimate.attitude
            self._odometry.publish(
                conversions.state_to_ros(self._on_shared_clock(state), self._frame, attitude)
            )
        self._diagnose(presence)

    def _diagnose(self, presence: Presence) -> None:
        notice = Trouble("autopilot_warning", presence.notice) if presence.notice else NO_TROUBLE
        # On the ground a low battery is a trouble already.
        low = presence.battery_low and presence.phase not in ON_GROUND
        battery = Trouble("low_battery", "its battery is low") if low else NO_TROUBLE
        figures = {"battery": presence.battery, "accuracy_m": presence.accuracy}
        self._diagnostics.values = {
            key: f"{value:.2f}" for key, value in figures.items() if value is not None
        }
        self._diagnostics.standing = Trouble.combine([battery, notice])
        self._diagnostics.update(Status(trouble=presence.trouble))

    def _on_plan(self, message: msg.Plan) -> None:
        now = self._now()
        self._plan = self._steady.converted(conversions.plan_from_ros(message))
        self._machine.follow(self._plan, now)

    def _on_yaw_plan(self, message: msg.YawPlan) -> None:
        plan = conversions.yaw_plan_from_ros(message)
        self._machine.turn(replace(plan, first_step=self._steady.step_of(plan.first_step)))

    def _on_pose(self, message: PoseStamped) -> None:
        position = np.array(conversions.point_from_ros(message.pose.position, "position"))
        self._machine.see(Pose(position, conversions.attitude_from_ros(message.pose)), self._now())

    def _on_drone_state(self, message: msg.DroneState) -> None:
        """A planner that holds sends no plans, but as long as it lives its last one stands."""
        if message.name == self._name and self._plan is not None:
            self._machine.follow(self._plan, self._now())

    def _on_order(self, request: Any, reply: Any) -> Any:
        try:
            self._machine.order(cast(Order, request.order), self._tick())
            reply.accepted = True
        except OrderRefusedError as error:
            reply.message, reply.code = error.trouble, error.trouble.code
        return reply


def run(shutdown: ShutdownSignal) -> int:
    """Run the node until a signal comes."""
    with running_node("px4_bridge", of_drone=True) as node:
        scenario = declare_scenario(node)
        drone = declare_drone(node, scenario)
        autopilot = declare_configured_autopilot(node, scenario, drone)
        address = declare(node, "link", "", autopilot.addresses)
        system_id = declare(node, "system_id", scenario.drones.index(drone) + 1, DESCRIPTIONS["system_id"])
        poses = pose_topic(
            declare(node, "motion_capture", "", DESCRIPTIONS["motion_capture"]), drone.name, autopilot
        )
        settings = declare_settings(node, scenario, drone, autopilot, address, bool(poses))
        bridge = Bridge(node, settings, address, system_id, poses)
        with closing(bridge.link):
            return bridge.run(shutdown)
