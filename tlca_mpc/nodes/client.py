"""`Swarm`, the client with which a Python program commands a running swarm over ROS 2."""

import math
import os
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from numbers import Real
from types import TracebackType
from typing import Any

import numpy as np
import rclpy
from rcl_interfaces.srv import GetParameters, SetParameters
from rclpy.action.client import ActionClient
from rclpy.context import Context
from rclpy.parameter import Parameter
from rclpy.signals import SignalHandlerOptions
from std_srvs.srv import Trigger

import tlca_mpc.action as action
import tlca_mpc.msg as msg
import tlca_mpc.srv as srv
from tlca_mpc.errors import InputError, SetupError
from tlca_mpc.nodes.core import topics
from tlca_mpc.nodes.core.executor import DrainingExecutor
from tlca_mpc.nodes.core.fleet_tracker import DroneRecord, FleetTracker
from tlca_mpc.nodes.core.goal_handle import GoalHandle
from tlca_mpc.nodes.core.namespace import declare_namespace
from tlca_mpc.nodes.core.obstacle_topic import ObstacleTopic, obstacle_to_ros
from tlca_mpc.operations.formation import assign_slots
from tlca_mpc.operations.outcome import Outcome
from tlca_mpc.world.heading import Heading, read_heading
from tlca_mpc.world.names import read_namespace
from tlca_mpc.world.obstacle_changes import NamedObstacle
from tlca_mpc.world.shapes import Obstacle
from tlca_mpc.world.types import Point

POLL_S = 0.02  # the longest wait between two checks of the goal handles
GRACE_S = 2.0  # the longest wait for goals to be canceled, or for a reply whose server has just gone
_ORDERS = ("take_off", "stop", "resume", "land")


class Swarm:
    """A client of the swarm in this ROS domain, simulated or real.

    Use it in a `with` block, and from one thread. A command that the swarm refuses or cannot finish returns a
    false `Outcome`; only a mistake in the call raises.

    Args:
        patience: How long a node may stay silent before a command fails, in s.
        namespace: The swarm's `swarm_namespace`, as `/red`.

    Raises:
        InputError: `namespace` is no ROS namespace.
        SetupError: No ground station answers within `patience`.
    """

    def __init__(self, patience: float = 30.0, namespace: str = "") -> None:
        namespace = read_namespace(namespace, "The argument namespace")
        self._prefix = f"{namespace}/swarm"
        self._timeout = patience
        self._context = Context()
        rclpy.init(args=[], context=self._context, signal_handler_options=SignalHandlerOptions.NO)
        self._node = rclpy.create_node(f"client_{os.getpid()}", namespace=self._prefix, context=self._context)
        declare_namespace(self._node, namespace)
        self._executor = DrainingExecutor(self._node, self._node.get_logger().warning, POLL_S)
        self._actions: dict[str, ActionClient] = {}
        self._goal_handles: list[GoalHandle] = []
        # Made now, so that a stop need not wait for discovery.
        orders = [f"{self._prefix}/{name}" for name in _ORDERS]
        self._services = {name: self._node.create_client(Trigger, name) for name in orders}
        self._fleet = FleetTracker(self._executor, self._add_drone)
        self._obstacles = ObstacleTopic(self._executor)
        try:
            self._connect()
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> "Swarm":
        return self

    def __exit__(self, kind: type[BaseException] | None, error: object, trace: TracebackType | None) -> None:
        """Disconnect. If the block ends in an exception, as on Ctrl-C, first cancel this client's goals."""
        try:
            if kind is not None:
                for handle in self._goal_handles:
                    handle.cancel()
                self.listen(GRACE_S, lambda: not self._goal_handles)
        finally:
            self.close()

    def close(self) -> None:
        """Disconnect from the swarm. The drones carry on with their goals."""
        if self._context.ok():
            for client in self._actions.values():
                client.destroy()
            self._node.destroy_node()
            rclpy.shutdown(context=self._context)

    @property
    def positions(self) -> dict[str, Point]:
        """Each drone's latest position (x, y, z) in m, by name. The initial drones come first."""
        self._executor.wait(0)
        return {
            m.name: tuple(m.odometry_history[-1].position.tolist())
            for m in self._fleet.present()
            if m.odometry_history
        }

    @property
    def obstacles(self) -> dict[str, Obstacle]:
        """The obstacles and no-fly zones that have been set in flight and still stand, by name."""
        self._executor.wait(0)
        return dict(self._obstacles.table.in_force)

    def take_off(self, drone: str | None = None) -> Outcome:
        """Take off, and wait until the drones hover and accept goals.

        Args:
            drone: The name of one that is to take off alone, while the others fly on. Without it, all do.

        Returns:
            An outcome with the code `done`, or `failed` and the reason.

        Raises:
            InputError: No drone has that name.
        """
        own = None if drone is None else self._record(drone).topic(topics.TAKE_OFF)
        return self._trigger(own or f"{self._prefix}/take_off")

    def return_to_pad(self, drone: str) -> Outcome:
        """Have one drone drop its goal, fly to its pad and land, and wait for that. The others fly on.

        Args:
            drone: The drone's name.

        Returns:
            An outcome with the code `done`, or `failed` and the reason.

        Raises:
            InputError: No drone has that name.
        """
        return self._trigger(self._record(drone).topic(topics.RETURN_TO_PAD))

    def stop(self) -> Outcome:
        """Drop all goals, and wait until all drones are at rest. They refuse new goals until `resume`.

        Returns:
            An outcome with the code `done`, or `failed` and the reason.
        """
        return self._trigger(f"{self._prefix}/stop")

    def resume(self) -> Outcome:
        """Lift every stop, including the monitor's, so that the drones accept goals again.

        Returns:
            An outcome with the code `done`, or `failed` and the reason.
        """
        return self._trigger(f"{self._prefix}/resume")

    def land(self) -> Outcome:
        """Stop, move aside the drones that have no clear way down, and land them all.

        Returns:
            An outcome with the code `done`, or `failed` and the reason.
        """
        return self._trigger(f"{self._prefix}/land")

    def send(
        self,
        drone: str,
        goal: Iterable[float],
        waypoints: Iterable[Iterable[float]] = (),
        timeout: float | None = None,
        heading: Heading | None = None,
    ) -> GoalHandle:
        """Give one drone a goal in place of its present one, without waiting for it to arrive.

        Args:
            drone: The drone's name.
            goal: The point (x, y, z) to stop at, in m.
            waypoints: Points to pass on the way, in order, each within 0.5 m.
            timeout: The time after which the drone gives up, in s. None sets no limit.
            heading: A yaw to turn to, in rad counter-clockwise from x, which the outcome then waits for;
                "forward" to face the way of flight; or "hold". With None the last heading stands.

        Returns:
            A goal handle for `wait` and `cancel`. Its `outcome` is None while the drone is under way, and its
            `feedback` is the latest feedback of the action `GoTo`.

        Raises:
            InputError: No drone has that name, a point is not three numbers, or the heading is invalid.
        """
        record, client = self._record(drone), self._actions[drone]
        request = action.GoTo.Goal(goal=_point(goal), timeout=float(timeout or 0))
        request.waypoints = [value for point in waypoints for value in _point(point)]
        if heading is not None:
            heading = read_heading(heading)
            request.heading = getattr(request, heading.upper() if isinstance(heading, str) else "ANGLE")
            request.yaw = 0.0 if isinstance(heading, str) else heading
        handle = GoalHandle(record, client, request, self._timeout)
        self._goal_handles.append(handle)
        self.listen(until=lambda: handle.has_begun)
        return handle

    def wait(self, trip: GoalHandle) -> Outcome:
        """Wait until a drone has arrived or given up.

        Args:
            trip: The goal handle that `send` returned.

        Returns:
            How the goal ended. It is true if the drone arrived.
        """
        self.listen(until=lambda: trip.outcome is not None)
        assert trip.outcome is not None
        return trip.outcome

    def cancel(self, trip: GoalHandle) -> Outcome:
        """Make a drone drop a goal and brake.

        Args:
            trip: The goal handle that `send` returned.

        Returns:
            How the goal ended: `canceled`, unless it had ended already.
        """
        trip.cancel()
        return self.wait(trip)

    def go_to(
        self,
        goals: Mapping[str, Iterable[float]],
        timeout: float | None = None,
        heading: Heading | Mapping[str, Heading] | None = None,
    ) -> Outcome:
        """Send drones to their goals, and wait until each has arrived or given up.

        Args:
            goals: A point (x, y, z) in m for each drone that is to move, by name.
            timeout: The time after which a drone gives up, in s. None sets no limit.
            heading: As for `send`: one for all these drones, or some of their own by name.

        Returns:
            `arrived` if all did. Otherwise the code of the first failure, with the messages and blockers of
            all.

        Raises:
            InputError: A name, a point or a heading is invalid. No drone has been sent then.
        """
        points = {self._record(name).name: _point(goal) for name, goal in goals.items()}
        asked = heading if isinstance(heading, Mapping) else dict.fromkeys(points, heading)
        if strangers := [repr(name) for name in asked if name not in points]:
            raise InputError(f"There is a heading for {', '.join(strangers)}, but no goal. Give one too.")
        headings = {name: read_heading(each) for name, each in asked.items() if each is not None}
        handles = [self.send(name, goal, (), timeout, headings.get(name)) for name, goal in points.items()]
        outcomes = [self.wait(handle) for handle in handles]
        if failures := [outcome for outcome in outcomes if not outcome]:
            blockers = tuple(dict.fromkeys(name for outcome in failures for name in outcome.blockers))
            return Outcome(failures[0].code, " ".join(map(str, failures)), blockers)
        return (
            outcomes[0]
            if len(outcomes) == 1
            else Outcome("arrived", f"All {len(outcomes)} drones have arrived.")
        )

    def form(self, slots: Sequence[Iterable[float]], timeout: float | None = None) -> Outcome:
        """Assign each drone a slot, so that the sum of the squared distances is least, and fly there.

        Args:
            slots: The points (x, y, z) of the formation, in m.
            timeout: The time after which a drone gives up, in s. None sets no limit.

        Returns:
            As `go_to`, or `refused` if the slots are invalid, too few or too close together.
        """
        positions = self.positions
        limits = {name: each for name in positions if (each := self._fleet.records[name].limits)}
        try:
            goals = assign_slots(
                {name: positions[name] for name in limits}, [_point(slot) for slot in slots], limits
            )
        except InputError as error:
            return Outcome("refused", str(error))
        return self.go_to(goals, timeout)

    def limit_speed(self, speed: float | None, drone: str | None = None) -> Outcome:
        """Set or lift a speed limit in flight. A drone that is faster slows down at half of its `u_max`.

        Args:
            speed: In m/s, at least 0.05. None lifts the limit.
            drone: The drone's name. Without it, the limit is for all drones.

        Returns:
            An outcome with the code `done`, or `failed` and the reason.

        Raises:
            InputError: No drone has that name, or the speed is no number or 0.
        """
        if speed is not None and not (isinstance(speed, Real) and speed != 0):
            raise InputError(f"{speed!r} is no speed limit. Give a speed in m/s, or None for no limit.")
        limit = Parameter(topics.SPEED_LIMIT, value=float(speed or 0)).to_parameter_msg()
        failures = []
        for record in self._fleet.present() if drone is None else [self._record(drone)]:
            client = self._client(SetParameters, record.topic(topics.SET_PARAMETERS))
            if (reply := self._call(client, SetParameters.Request(parameters=[limit]))) is None:
                failures.append(f"{record.name} does not answer.")
            elif not reply.results[0].successful:
                failures.append(f"{record.name}: {reply.results[0].reason}")
        done = "The speed limit is lifted." if speed is None else f"The speed limit is {speed:g} m/s."
        return Outcome("failed", " ".join(failures)) if failures else Outcome("done", done)

    def leave(self, drone: str) -> Outcome:
        """Take a drone out of the swarm, so that the others no longer keep clear of it.

        Args:
            drone: The drone's name. The vehicle must be out of the others' way.

        Returns:
            An outcome with the code `done`, or `failed` and the reason.

        Raises:
            InputError: No drone has that name.
        """
        record = self._record(drone)
        return self._confirm(self._trigger(record.topic(topics.LEAVE)), record, lambda: record.has_left)

    def join(self, drone: str) -> Outcome:
        """Bring back a drone that has left, or wait for a new one whose node is starting.

        Args:
            drone: The drone's name.

        Returns:
            An outcome with the code `done`, or `failed` and the reason.
        """
        if not self.listen(self._timeout, lambda: drone in self._fleet.records):
            return Outcome("failed", f"No drone called {drone!r} is heard. Start its node.")
        record, pending = self._record(drone), (msg.DroneState.LEFT, msg.DroneState.STARTING)
        reply = self._trigger(record.topic(topics.JOIN))
        return self._confirm(
            reply,
            record,
            lambda: bool(record.odometry_history and record.report and record.report.activity not in pending),
        )

    def forget(self, drone: str) -> Outcome:
        """Say that a silent drone is out of the airspace, so that nobody waits for it or keeps clear of it.

        Args:
            drone: The drone's name. Its node must have been silent for 3 s.

        Returns:
            An outcome with the code `done`, or `failed` and the reason, as when the drone is still heard.

        Raises:
            InputError: No drone has that name.
        """
        record, service = self._record(drone), f"{self._prefix}/forget"
        reply = self._order(self._client(srv.Forget, service), service, srv.Forget.Request(name=drone))
        return self._confirm(reply, record, lambda: record.has_left)

    def set_obstacle(self, name: str, obstacle: Obstacle | Mapping[str, object]) -> Outcome:
        """Add an obstacle or a no-fly zone for the whole swarm, or move it, and wait until the drones know.

        Args:
            name: Any text. An obstacle that was set under this name before is replaced.
            obstacle: Its keys as in a scenario: `{"shape": "sphere", "center": (5, 5, 2), "radius": 1}`.

        Returns:
            `done` if every drone has taken the change. `failed` if some have not yet, and those are its
            `blockers`; the change stands all the same. `refused` if nothing was changed.

        Raises:
            InputError: The name is empty, or the obstacle is no valid shape.
        """
        change = NamedObstacle.read(name, {} if obstacle is None else obstacle)
        request = srv.SetObstacle.Request(name=name, obstacle=obstacle_to_ros(change.obstacle))
        return self._change(srv.SetObstacle, f"{self._prefix}/set_obstacle", request, change)

    def remove_obstacle(self, name: str) -> Outcome:
        """Remove an obstacle that `set_obstacle` has added, and wait until the drones know.

        Args:
            name: The name that it was set under.

        Returns:
            As `set_obstacle`. A name that was never set is `refused`.

        Raises:
            InputError: The name is empty, or no text.
        """
        change = NamedObstacle.read(name, None)
        request = srv.RemoveObstacle.Request(name=name)
        return self._change(srv.RemoveObstacle, f"{self._prefix}/remove_obstacle", request, change)

    def listen(self, seconds: float = math.inf, until: Callable[[], object] = lambda: False) -> bool:
        """Process incoming messages, which keeps positions and goal handles up to date.

        Args:
            seconds: The longest time to listen, in s of wall time.
            until: A function without arguments. Listening ends as soon as it returns something true.

        Returns:
            True if `until` ended it, False if the time ran out.
        """
        deadline = time.monotonic() + seconds
        while not until():
            if time.monotonic() >= deadline:
                return False
            self._executor.wait(deadline - time.monotonic())
            self._goal_handles = [handle for handle in self._goal_handles if handle.advance()]
        return True

    def _connect(self) -> None:
        client = self._node.create_client(GetParameters, f"{self._prefix}/ground_station/get_parameters")
        if (reply := self._call(client, GetParameters.Request(names=["roster"]))) is None:
            raise SetupError(
                f"No ground station answers in {self._prefix}. Start a swarm, as with `ros2 launch tlca_mpc "
                "swarm.launch.py standby:=true`, and use its ROS_DOMAIN_ID and its namespace."
            )
        roster = reply.values[0].string_array_value
        self._fleet.expect(roster)
        self._fleet.records = {name: self._fleet.records[name] for name in roster} | self._fleet.records
        # One that stays silent must not keep the operator from stopping and landing the rest.
        self.listen(
            self._timeout,
            lambda: all(x.report and (x.odometry_history or x.frame_trouble) for x in self._fleet.present()),
        )

    def _add_drone(self, record: DroneRecord) -> None:
        self._actions[record.name] = ActionClient(self._node, action.GoTo, record.topic(topics.GO_TO))

    def _record(self, name: str) -> DroneRecord:
        if name not in self._fleet.records:
            raise InputError(f"There is no drone {name!r}. Name one of: {', '.join(self._fleet.records)}.")
        return self._fleet.records[name]

    def _confirm(self, reply: Outcome, record: DroneRecord, is_so: Callable[[], bool]) -> Outcome:
        if not reply or self.listen(self._timeout, is_so):
            return reply
        trouble = record.report.trouble if record.report and record.is_heard else "its node is not heard"
        return Outcome("failed", f"{record.name} has not done so: {trouble}.")

    def _client(self, kind: Any, service: str) -> Any:
        if service not in self._services:
            self._services[service] = self._node.create_client(kind, service)
        return self._services[service]

    def _trigger(self, service: str) -> Outcome:
        return self._order(self._client(Trigger, service), service, Trigger.Request())

    def _order(self, client: Any, service: str, request: Any) -> Outcome:
        if (reply := self._call(client, request)) is None:
            return _unanswered(service)
        return Outcome("done" if reply.success else "failed", reply.message)

    def _change(self, kind: Any, service: str, request: Any, change: NamedObstacle) -> Outcome:
        if (reply := self._call(self._client(kind, service), request)) is None:
            return _unanswered(service)
        if not (reply.success or reply.missing):
            return Outcome("refused", reply.message)
        # The table comes on a topic, and may be a moment behind the reply.
        self.listen(GRACE_S, lambda: self._obstacles.table.in_force.get(change.name) == change.obstacle)
        return Outcome("done" if reply.success else "failed", reply.message, tuple(reply.missing))

    def _call(self, client: Any, request: Any) -> Any:
        """Call a service. Returns None if the server is not there or goes away."""
        if not self.listen(self._timeout, client.service_is_ready):
            return None
        future = client.call_async(request)
        self.listen(until=lambda: future.done() or not client.service_is_ready())
        self.listen(GRACE_S, future.done)
        return future.result()


def _unanswered(service: str) -> Outcome:
    return Outcome("failed", f"Nobody answers on {service}. Check that its node runs.")


def _point(numbers: Iterable[float]) -> Point:
    try:
        x, y, z = np.array(numbers, dtype=float).reshape(3).tolist()
    except (TypeError, ValueError):
        raise InputError(f"{numbers!r} is no point. Give three numbers: x, y and z in m.") from None
    return x, y, z
