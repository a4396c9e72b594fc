"""The node between one drone's planner and its autopilot. As a process of its own, no solver delays it."""

import gc
import math
import time
from contextlib import closing
from typing import Any, cast

import numpy as np
from nav_msgs.msg import Odometry
from rclpy.node import Node

import tlca_mpc.msg as msg
import tlca_mpc.srv as srv
from tlca_mpc.autopilots.catalog import find_autopilot, flown_airframe
from tlca_mpc.autopilots.flight_state_machine import FlightStateMachine
from tlca_mpc.autopilots.interface import Autopilot
from tlca_mpc.autopilots.orders import OrderRefusedError
from tlca_mpc.autopilots.presence import Order
from tlca_mpc.autopilots.settings import DESCRIPTIONS, BridgeSettings, read_point
from tlca_mpc.errors import InputError
from tlca_mpc.nodes.bridge.ros_topics import NodeTopics
from tlca_mpc.nodes.core import conversions, topics
from tlca_mpc.nodes.core.diagnostics import Diagnostics
from tlca_mpc.nodes.core.executor import SERVICE_PERIOD_S, DrainingExecutor, running_node
from tlca_mpc.nodes.core.namespace import drone_frame, in_swarm
from tlca_mpc.nodes.core.parameters import (
    declare,
    declare_autopilot,
    declare_drone,
    declare_planner_options,
    declare_scenario,
)
from tlca_mpc.nodes.core.presence_codec import PresencePublisher
from tlca_mpc.nodes.core.process import ShutdownSignal
from tlca_mpc.nodes.core.step_clock import HEAD_START_S, ROUNDING_S
from tlca_mpc.planning.planning_limits import planning_limits
from tlca_mpc.world.aircraft import Drone
from tlca_mpc.world.flight import Status
from tlca_mpc.world.placement import ROUNDING_M
from tlca_mpc.world.plan import STEP_S, Plan
from tlca_mpc.world.scenario import Scenario
from tlca_mpc.world.shapes import ground_height

# Between two reports, in s of wall time, so that a simulator's clock that stands still does not make the
# bridge look dead.
LONGEST_SILENCE_S = 0.3


class Bridge:
    """Takes plans and orders, streams setpoints to the autopilot, and publishes odometry and presence."""

    def __init__(self, node: Node, settings: BridgeSettings, address: str, system_id: int) -> None:
        self._machine, self._name = FlightStateMachine(settings), settings.name
        self._clock, self._log = node.get_clock(), node.get_logger()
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
        return self._clock.now().nanoseconds / 1e9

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
        self._odometry.publish(
            conversions.state_to_ros(machine.planner_state(now), self._frame, machine.attitude)
        )
        self._presence.publish(presence, machine.hold_reason, now)
        self._diagnostics.update(Status(trouble=presence.trouble))

    def _on_plan(self, message: msg.Plan) -> None:
        self._plan = conversions.plan_from_ros(message)
        self._machine.follow(self._plan, self._now())

    def _on_yaw_plan(self, message: msg.YawPlan) -> None:
        self._machine.turn(conversions.yaw_plan_from_ros(message))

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
        autopilot = _declare_configured_autopilot(node, scenario, drone)
        address = declare(node, "link", "", autopilot.addresses)
        system_id = declare(node, "system_id", scenario.drones.index(drone) + 1, DESCRIPTIONS["system_id"])
        settings = _declare_settings(node, scenario, drone, autopilot, address)
        bridge = Bridge(node, settings, address, system_id)
        with closing(bridge.link):
            return bridge.run(shutdown)


def _declare_configured_autopilot(node: Node, scenario: Scenario, drone: Drone) -> Autopilot:
    kind = declare_autopilot(node)
    autopilot, airframe = find_autopilot(kind), flown_airframe(scenario, drone, kind)
    values = {
        name: declare(node, name, default, autopilot.arguments[name].description)
        for name, default in autopilot.argument_defaults(airframe).items()
    }
    return autopilot.configured(values, airframe)


def _declare_settings(
    node: Node, scenario: Scenario, drone: Drone, autopilot: Autopilot, address: str
) -> BridgeSettings:
    options, limits = declare_planner_options(node), scenario.limits(drone)
    if options.vehicle != "quadrotor" or options.method != "safe":
        raise InputError(
            f"{autopilot.name} needs plans made with the parameters vehicle:=quadrotor and method:=safe."
        )
    pad, origin = (
        read_point(name, declare(node, name, "", DESCRIPTIONS[name])) for name in ("pad", "origin")
    )
    pad = pad or (*drone.start[:2], ground_height(scenario.airspace))
    if scenario.airspace.depth(np.array([*pad[:2], drone.start[2]])) < limits.r_min - ROUNDING_M:
        raise InputError(f"Above the pad {pad} the zone of {drone.name} leaves the airspace. Move the pad.")
    return BridgeSettings(
        drone.name,
        autopilot,
        options.zone_limits(limits),
        pad,
        hover_z=drone.start[2],
        margin=planning_limits(limits, options, autopilot.airframe.tracking).margin,
        origin=origin,
        braking=options.braking,
        stopping=options.stopping,
        link_suspects=autopilot.link_kind(address).suspects,
        simulated_clock=bool(node.get_parameter("use_sim_time").value),
        trust_link=bool(declare(node, "trust_link", False, DESCRIPTIONS["trust_link"])),
    )
