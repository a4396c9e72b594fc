"""One drone's node."""

import math

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry, Path
from rclpy.node import Node

import tlca_mpc.msg as msg
from tlca_mpc.errors import InputError
from tlca_mpc.nodes import conversions, topics
from tlca_mpc.nodes.driver import Driver
from tlca_mpc.nodes.parameters import declare, declare_planner_options, declare_scenario
from tlca_mpc.nodes.process import Stop
from tlca_mpc.nodes.receiver import running_node
from tlca_mpc.nodes.timing import ROUNDING_S
from tlca_mpc.planning.factory import make_drone_planner
from tlca_mpc.planning.messages import Broadcast, Message
from tlca_mpc.planning.planner import DronePlanner
from tlca_mpc.world.mission import Mission
from tlca_mpc.world.options import Options
from tlca_mpc.world.plan import Plan, Sighting, State

# An intruder that is not seen for this long has left or landed, in s. Until then it is extrapolated.
FORGET_INTRUDER_S = 5.0


class DroneDriver(Driver):
    """Odometry, goals and intruders in; setpoints and the predicted path out."""

    planner: DronePlanner

    def __init__(
        self, node: Node, mission: Mission, intruder_radii: dict[str, float], options: Options
    ) -> None:
        super().__init__(node, mission.name, options)
        self.planner = make_drone_planner(mission, options, None if self.timing.waits else self.now)
        self._radii = intruder_radii
        self._default_radius = declare(
            node, "intruder_radius", 0.5, "of intruders that the scenario lacks, in m"
        )
        if not 0 < self._default_radius < math.inf:
            raise InputError(f"The parameter intruder_radius is {self._default_radius}. Make it positive.")
        self._state: State | None = None
        self._sightings: dict[str, Sighting] = {}
        self._commanded: Plan | None = None
        self._setpoints = node.create_publisher(msg.Plan, topics.SETPOINTS, topics.latched())
        self._path = node.create_publisher(Path, topics.PATH, topics.reliable(1))
        sensor = topics.reliable if self.timing.waits else topics.best_effort
        self.receiver.subscribe(Odometry, topics.ODOMETRY, self._on_odometry, sensor(1))
        self.receiver.subscribe(Odometry, topics.INTRUDERS, self._on_intruder, sensor(topics.SHARED_DEPTH))
        self.receiver.subscribe(PoseStamped, topics.GOAL, self._on_goal, topics.reliable())

    def missing_input(self, now: float) -> str:
        """A clock that waits lets the drone wait for this step's measurements; in real time old ones do."""
        if self._state is None:
            return "odometry"
        if self.timing.waits:
            if abs(self._state.time - now) > ROUNDING_S:
                return "odometry"
            for name in self._radii:
                if name not in self._sightings or self._sightings[name].state.time < now - ROUNDING_S:
                    return f"a sighting of {name}"
        return ""

    def before_step(self) -> None:
        assert self._state is not None
        oldest = self.now() - FORGET_INTRUDER_S
        self._sightings = {name: seen for name, seen in self._sightings.items() if seen.state.time >= oldest}
        self.planner.observe(self._state, list(self._sightings.values()))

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

    def _on_intruder(self, message: Odometry) -> None:
        name = message.child_frame_id
        radius = self._radii.get(name, self._default_radius)
        self._sightings[name] = Sighting(name, radius, conversions.state_from_ros(message))

    def _on_goal(self, message: PoseStamped) -> None:
        try:
            self.planner.go_to(conversions.goal_from_ros(message))
        except InputError as error:
            self.diagnostics.complain(f"refused a goal: {error}")


def run(stop: Stop) -> int:
    """Run the node until a signal comes."""
    with running_node("planner") as node:
        scenario, options = declare_scenario(node), declare_planner_options(node)
        name = declare(node, "drone", "", "the drone's name in the scenario")
        drone = next((drone for drone in scenario.drones if drone.name == name), None)
        if drone is None:
            names = ", ".join(drone.name for drone in scenario.drones)
            raise InputError(f"The parameter drone is {name!r}. Set it to one of: {names}.")
        radii = {intruder.name: intruder.radius for intruder in scenario.intruders}
        return DroneDriver(node, Mission.of(scenario, drone), radii, options).run(stop)
