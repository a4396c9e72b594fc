"""The node that plans for one drone."""

import math
from dataclasses import replace
from functools import partial

from nav_msgs.msg import Odometry, Path
from rclpy.node import Node

import tlca_mpc.msg as msg
from tlca_mpc.autopilots.catalog import tracking_profile
from tlca_mpc.nodes.core import conversions, topics
from tlca_mpc.nodes.core.executor import running_node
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
from tlca_mpc.nodes.planner.command_interface import CommandInterface
from tlca_mpc.nodes.planner.traffic import Traffic
from tlca_mpc.operations.goal_manager import GoalManager
from tlca_mpc.planning.factory import make_drone_planner
from tlca_mpc.planning.messages import Broadcast, Message
from tlca_mpc.planning.planner import SteerablePlanner
from tlca_mpc.world.mission import Mission
from tlca_mpc.world.options import Options
from tlca_mpc.world.plan import Plan, State
from tlca_mpc.world.trouble import NO_ODOMETRY, NO_TROUBLE, Trouble


class DroneNode(PlannerNode):
    """Takes odometry, commands and other aircraft, and publishes the drone's plans and its state."""

    planner: SteerablePlanner

    def __init__(
        self, node: Node, mission: Mission, intruder_radii: dict[str, float], options: Options
    ) -> None:
        super().__init__(node, mission.name, options)
        self._make_planner = partial(
            make_drone_planner, mission, options, None if self.step_clock.waits else self.now
        )
        self.planner = self._make_planner()
        self._state: State | None = None
        self._commanded: Plan | None = None
        self._setpoints = node.create_publisher(msg.Plan, topics.SETPOINTS, topics.latched())
        self._path = node.create_publisher(Path, topics.PATH, topics.reliable(1))
        sensor = topics.reliable if self.step_clock.waits else topics.best_effort
        self.executor.subscribe(Odometry, topics.ODOMETRY, self._on_odometry, sensor(1))
        self._traffic = Traffic(
            node, self.executor, mission.name, intruder_radii, sensor(topics.SHARED_DEPTH)
        )
        goal = None if declare_standby(node) else mission.goal
        self._goal_manager = GoalManager(
            mission.name, options.zone_limits(mission.limits), self.planner, goal
        )
        self.commands = CommandInterface(
            node, self.executor, self._goal_manager, self.diagnostics.warn, self._restart_planner
        )

    def missing_input(self, now: float) -> Trouble:
        """In lockstep it waits for this step's measurements. In real time older ones will do."""
        if self._state is None:
            return NO_ODOMETRY
        if self.step_clock.waits:
            return NO_ODOMETRY if abs(self._state.time - now) > ROUNDING_S else self._traffic.unseen(now)
        return NO_TROUBLE

    def poll(self, now: float) -> None:
        self.commands.poll(now)

    def overhear(self, message: Message) -> None:
        if isinstance(message, Broadcast) and message.check():
            self._traffic.overhear(message)

    def before_step(self) -> None:
        assert self._state is not None
        now = self.now()
        self.planner.observe(self._state, self._traffic.sightings(now))
        self._goal_manager.update(self._state, now, partial(self._traffic.all_aircraft, now))
        self.commands.after_update(now)

    def after_response(self) -> None:
        if (plan := self.planner.plan) is not self._commanded:
            self._commanded = plan
            self._setpoints.publish(conversions.plan_to_ros(plan))
            self.count(setpoints=1)
            if self._path.get_subscription_count():
                self._path.publish(conversions.path_to_ros(plan))

    def in_range(self, message: Message, now: float) -> bool:
        if self.options.comm_radius is None or self._commanded is None or not isinstance(message, Broadcast):
            return True
        return (
            math.dist(message.plan.sample(now)[0], self._commanded.sample(now)[0]) <= self.options.comm_radius
        )

    def _on_odometry(self, message: Odometry) -> None:
        self._state = conversions.state_from_ros(message)

    def _restart_planner(self) -> SteerablePlanner:
        """Replace the planner, so that to its peers a drone that joins again has restarted."""
        self.planner = self._make_planner()
        if self._state is not None:
            self.planner.observe(self._state)  # Its plan may be asked for before the next step.
        return self.planner


def run(shutdown: ShutdownSignal) -> int:
    """Run the node until a signal comes."""
    with running_node("planner", of_drone=True) as node:
        scenario, options = declare_scenario(node), declare_planner_options(node)
        drone = declare_drone(node, scenario)
        radii = {intruder.name: intruder.radius for intruder in scenario.intruders}
        mission = Mission.of(scenario, drone, tracking_profile(options, declare_autopilot(node)))
        mission = replace(mission, roster=declare_roster(node, scenario))
        planner_node = DroneNode(node, mission, radii, options)
        try:
            return planner_node.run(shutdown)
        finally:
            planner_node.commands.close()
