"""The node that plans for one drone."""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import partial

from nav_msgs.msg import Path
from rclpy.node import Node

import tlca_mpc.msg as msg
from tlca_mpc.autopilots.catalog import tracking_profile
from tlca_mpc.errors import InputError
from tlca_mpc.nodes.core import conversions, topics
from tlca_mpc.nodes.core.executor import running_node
from tlca_mpc.nodes.core.frames import Frames
from tlca_mpc.nodes.core.parameters import (
    declare_autopilot,
    declare_drone,
    declare_planner_options,
    declare_roster,
    declare_scenario,
    declare_standby,
)
from tlca_mpc.nodes.core.process import ShutdownSignal
from tlca_mpc.nodes.core.step_clock import ROUNDING_S
from tlca_mpc.nodes.planner.base_node import PlannerNode
from tlca_mpc.nodes.planner.cloud_input import CloudInput
from tlca_mpc.nodes.planner.command_interface import CommandInterface
from tlca_mpc.nodes.planner.localizer import Localizer
from tlca_mpc.nodes.planner.odometry_input import OdometryInput
from tlca_mpc.nodes.planner.scripted_faults import ScriptedFaults
from tlca_mpc.nodes.planner.traffic import Traffic
from tlca_mpc.nodes.planner.trajectory_output import TrajectoryOutput
from tlca_mpc.operations.column_cover import ColumnCover
from tlca_mpc.operations.goal_manager import GoalManager
from tlca_mpc.operations.pad_return import PadReturn
from tlca_mpc.planning.factory import known_to_planners, make_drone_planner
from tlca_mpc.planning.messages import Broadcast, Message
from tlca_mpc.planning.planner import SteerablePlanner
from tlca_mpc.planning.planning_limits import planning_limits
from tlca_mpc.planning.protocol.radio_range import REAL_OUTAGE_S
from tlca_mpc.world.faults import Fault
from tlca_mpc.world.heading import Heading
from tlca_mpc.world.mission import Mission
from tlca_mpc.world.obstacle_changes import ObstacleNews
from tlca_mpc.world.options import Options
from tlca_mpc.world.plan import Plan, State
from tlca_mpc.world.trouble import NO_ODOMETRY, NO_TROUBLE, Trouble
from tlca_mpc.world.types import Point


class DroneNode(PlannerNode):
    """Takes odometry, commands and other aircraft, and publishes the drone's plans and its state."""

    planner: SteerablePlanner

    def __init__(
        self,
        node: Node,
        mission: Mission,
        start: Point,
        heading: Heading | None,
        intruder_radii: dict[str, float],
        options: Options,
        drones: Iterable[str],
        faults: ScriptedFaults,
        cover: ColumnCover,
    ) -> None:
        super().__init__(node, mission.name, options, drones, faults)
        self._mission = mission = replace(mission, lead_steps=self.step_clock.lead_steps)
        if options.outage_budget is None and not self.simulated:
            self.options = options = options.model_copy(update={"outage_budget": REAL_OUTAGE_S})
        self._standby = declare_standby(node)
        self.planner = self._make_planner()
        self._commanded: Plan | None = None
        self._setpoints = node.create_publisher(msg.Plan, topics.SETPOINTS, topics.latched())
        self._yaw_setpoints = node.create_publisher(msg.YawPlan, topics.YAW_SETPOINTS, topics.latched())
        self._path = node.create_publisher(Path, topics.PATH, topics.reliable(1))
        self._trajectory = TrajectoryOutput(node)
        frames, limits = Frames(self.executor), planning_limits(mission.limits, options, mission.tracking)
        is_awaited = mission.name in mission.roster and options.comm_radius is None
        self._localizer = Localizer(start, limits.margin, is_awaited)
        self._odometry = OdometryInput(self.executor, frames, mission.name, limits.zone, self._localizer)
        self._clouds = None
        if options.sensing == "lidar":
            self._clouds = CloudInput(self.executor, self._odometry, mission.limits.r_min)
        self._traffic = Traffic(self.executor, frames, mission.name, intruder_radii)
        goal = None if self._standby else mission.goal
        self._goal_manager = GoalManager(
            mission.name, options.zone_limits(mission.limits), self.planner, goal, heading
        )
        self.commands = CommandInterface(
            node,
            self.executor,
            self._goal_manager,
            self._odometry,
            self.diagnostics.warn,
            self._restart_planner,
            lambda order: PadReturn(
                self._goal_manager,
                cover,
                start,
                order,
                lambda: self._traffic.all_aircraft(self.now()),
                self.diagnostics.warn,
            ),
        )

    @property
    def _state(self) -> State | None:
        return self._localizer.state

    def missing_input(self, now: float) -> Trouble:
        """In lockstep it waits for this step's measurements. In real time older ones will do."""
        if self._state is None:
            return self._localizer.trouble
        if self.step_clock.waits:
            if abs(self._state.time - now) > ROUNDING_S:
                return NO_ODOMETRY
            return self._traffic.unseen(now) or (self._clouds.missing(now) if self._clouds else NO_TROUBLE)
        return NO_TROUBLE

    def poll(self, now: float) -> None:
        self.diagnostics.standing = self._localizer.warning
        self.commands.poll(now)

    def on_clock_jump(self) -> None:
        self.planner.note_clock_step()

    def overhear(self, message: Message) -> None:
        if isinstance(message, Broadcast) and message.check():
            self._traffic.overhear(message)

    def before_step(self) -> None:
        if self._odometry.accept_if_ordered():
            self._trajectory.start_over()
        assert self._state is not None
        assert self.counts is not None
        now = self.now()
        state = self.commands.pad_return.state_to_plan_from(self._state, now)
        self.planner.observe(state, self._traffic.sightings(now))
        if self._clouds:
            self._clouds.feed(self.planner, now)
        self._goal_manager.update(state, now, partial(self._traffic.all_aircraft, now))
        self.commands.after_update(now)
        if yaw_plan := self._goal_manager.plan_heading(self.counts.tick + self.step_clock.lead_steps):
            self._yaw_setpoints.publish(conversions.yaw_plan_to_ros(yaw_plan))
            self.count(setpoints=1)

    def after_response(self) -> None:
        if not self.planner.commands:
            return
        if (plan := self.planner.plan) is not self._commanded:
            self._commanded = plan
            self._setpoints.publish(conversions.serialized_plan(plan))
            self.count(setpoints=1)
            if self._path.get_subscription_count():
                self._path.publish(conversions.path_to_ros(plan))
        if to_map := self._localizer.transform:
            frames = self._localizer.frame, self._odometry.body
            self._trajectory.update(plan, self._goal_manager.heading, to_map, frames, self.now())

    def in_range(self, message: Message, now: float) -> bool:
        if self.options.comm_radius is None or self._commanded is None or not isinstance(message, Broadcast):
            return True
        return (
            math.dist(message.plan.sample(now)[0], self._commanded.sample(now)[0]) <= self.options.comm_radius
        )

    def obey(self, fault: Fault) -> None:
        if fault.to:
            self._mission = replace(self._mission, goal=fault.to, waypoints=())
        if fault.leave:
            self.commands.leave()
        elif fault.join:
            self.commands.join()
        try:
            if not (self.commands.has_left or self._standby):
                self._goal_manager.pursue(self._mission.goal, self._mission.waypoints)
        except InputError as error:
            self.diagnostics.warn(str(error))

    def _make_planner(self, vehicle_is_idle: bool = False) -> SteerablePlanner:
        clock = None if self.step_clock.waits else lambda: self.now() + self.faults.offset
        return self.faults.on_its_clock(
            make_drone_planner(self._mission, self.options, clock, vehicle_is_idle)
        )

    def _restart_planner(self) -> SteerablePlanner:
        """Replace the planner, so that to its peers a drone that joins again has restarted."""
        known = ObstacleNews(self.name, self.planner.obstacles)
        self.planner = self._make_planner(vehicle_is_idle=self._goal_manager.at_rest)
        self.planner.receive([known], self.now())
        if self._state is not None:
            self.planner.observe(self._state)  # Its plan may be asked for before the next step.
        return self.planner


def run(shutdown: ShutdownSignal) -> int:
    """Run the node until a signal comes."""
    with running_node("planner", of_drone=True) as node:
        scenario, options = declare_scenario(node), declare_planner_options(node)
        drone = declare_drone(node, scenario)
        radii = {intruder.name: intruder.radius for intruder in scenario.intruders}
        autopilot = declare_autopilot(node)
        tracking = tracking_profile(scenario, drone, options, autopilot)
        mission = Mission.of(known_to_planners(scenario, options), drone, tracking)
        cover = ColumnCover.of(scenario, drone, options, autopilot)
        mission = replace(mission, roster=declare_roster(node, scenario))
        faults = ScriptedFaults(drone.name, scenario, options)
        if not faults.wait_for_life(node, shutdown):
            return 0
        if faults.goal:
            mission = replace(mission, goal=faults.goal, waypoints=())
        names = [each.name for each in scenario.drones]
        planner_node = DroneNode(
            node, mission, drone.start, scenario.heading_of(drone), radii, options, names, faults, cover
        )
        try:
            return planner_node.run(shutdown)
        finally:
            planner_node.commands.close()
