"""Commanding a live swarm from Python."""

import math
import os
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from types import TracebackType
from typing import Any

import numpy as np
import rclpy
from rcl_interfaces.srv import GetParameters
from rclpy.action.client import ActionClient
from rclpy.context import Context
from rclpy.signals import SignalHandlerOptions
from std_srvs.srv import Trigger

import tlca_mpc.action as action
import tlca_mpc.msg as msg
from tlca_mpc.errors import InputError, SetupError
from tlca_mpc.nodes.core import topics
from tlca_mpc.nodes.core.executor import DrainingExecutor
from tlca_mpc.nodes.core.fleet_tracker import DroneRecord, FleetTracker
from tlca_mpc.nodes.core.goal_handle import GoalHandle
from tlca_mpc.operations.formation import assign_slots
from tlca_mpc.operations.outcome import Outcome
from tlca_mpc.world.types import Point

PERIOD_S = 0.02  # the longest that the client waits before it looks at its trips again
FAREWELL_S = 2.0  # for the goals to be canceled when a script fails
_ORDERS = ("take_off", "stop", "resume", "land")


class Swarm:
    """The swarm in this ROS domain, simulated or real. Use it in a `with` block, and from one thread.

    Every command returns an `Outcome`. `patience` is how long a node may stay silent, in s.
    """

    def __init__(self, patience: float = 30.0) -> None:
        self._patience = patience
        self._context = Context()
        rclpy.init(args=[], context=self._context, signal_handler_options=SignalHandlerOptions.NO)
        self._node = rclpy.create_node(f"client_{os.getpid()}", namespace="/swarm", context=self._context)
        self._executor = DrainingExecutor(self._node, self._node.get_logger().warning, PERIOD_S)
        self._actions: dict[str, ActionClient] = {}
        self._trips: list[GoalHandle] = []
        # Made now, so that a stop need not wait for discovery.
        self._services = {
            f"/swarm/{name}": self._node.create_client(Trigger, f"/swarm/{name}") for name in _ORDERS
        }
        self._fleet = FleetTracker(self._executor, self._meet)
        try:
            self._connect()
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> "Swarm":
        return self

    def __exit__(self, kind: type[BaseException] | None, error: object, trace: TracebackType | None) -> None:
        """If the block fails, as on Ctrl-C, the drones drop the goals that it gave them."""
        try:
            if kind is not None:
                for trip in self._trips:
                    trip.cancel()
                self.listen(FAREWELL_S, lambda: not self._trips)
        finally:
            self.close()

    def close(self) -> None:
        """Disconnect. The drones carry on."""
        if self._context.ok():
            for client in self._actions.values():
                client.destroy()
            self._node.destroy_node()
            rclpy.shutdown(context=self._context)

    @property
    def positions(self) -> dict[str, Point]:
        """Where each drone is now, by name; the founding drones come first."""
        self._executor.wait(0)
        return {
            m.name: tuple(m.odometry_history[-1].position.tolist())
            for m in self._fleet.present()
            if m.odometry_history
        }

    def take_off(self) -> Outcome:
        """Take off, and return when all hover and take goals."""
        return self._trigger("/swarm/take_off")

    def stop(self) -> Outcome:
        """All drop their goals, and take no more until `resume`. Returns when all are at rest."""
        return self._trigger("/swarm/stop")

    def resume(self) -> Outcome:
        """Lift every stop, the monitor's too."""
        return self._trigger("/swarm/resume")

    def land(self) -> Outcome:
        """Stop, move apart those that have no clear way down, and land."""
        return self._trigger("/swarm/land")

    def send(
        self,
        drone: str,
        goal: Iterable[float],
        waypoints: Iterable[Iterable[float]] = (),
        timeout: float | None = None,
    ) -> GoalHandle:
        """Send a drone off, and return without waiting for it. It gives up after `timeout` s."""
        record, client = self._member(drone), self._actions[drone]
        request = action.GoTo.Goal(goal=_point(goal), timeout=float(timeout or 0))
        request.waypoints = [value for point in waypoints for value in _point(point)]
        trip = GoalHandle(record, client, request, self._patience)
        self._trips.append(trip)
        self.listen(until=lambda: trip.has_begun)
        return trip

    def wait(self, trip: GoalHandle) -> Outcome:
        """Return when the drone has arrived or given up."""
        self.listen(until=lambda: trip.outcome is not None)
        assert trip.outcome is not None
        return trip.outcome

    def cancel(self, trip: GoalHandle) -> Outcome:
        """Have the drone drop that goal and brake."""
        trip.cancel()
        return self.wait(trip)

    def go_to(self, goals: Mapping[str, Iterable[float]], timeout: float | None = None) -> Outcome:
        """Send drones to their goals, given by name, and return when all have arrived or given up."""
        points = {self._member(name).name: _point(goal) for name, goal in goals.items()}
        trips = [self.send(name, goal, timeout=timeout) for name, goal in points.items()]
        outcomes = [self.wait(trip) for trip in trips]
        if failures := [outcome for outcome in outcomes if not outcome]:
            blockers = tuple(dict.fromkeys(name for outcome in failures for name in outcome.blockers))
            return Outcome(failures[0].code, " ".join(map(str, failures)), blockers)
        return (
            outcomes[0]
            if len(outcomes) == 1
            else Outcome("arrived", f"All {len(outcomes)} drones have arrived.")
        )

    def form(self, slots: Sequence[Iterable[float]], timeout: float | None = None) -> Outcome:
        """Send each drone to one of the slots, so that the sum of the squared distances is least."""
        positions = self.positions
        limits = {name: each for name in positions if (each := self._fleet.records[name].limits)}
        try:
            goals = assign_slots(
                {name: positions[name] for name in limits}, [_point(slot) for slot in slots], limits
            )
        except InputError as error:
            return Outcome("refused", str(error))
        return self.go_to(goals, timeout)

    def leave(self, drone: str) -> Outcome:
        """Take a drone out of the swarm, so that nobody keeps clear of it. It must be out of the way."""
        record = self._member(drone)
        return self._confirm(self._trigger(record.topic(topics.LEAVE)), record, lambda: record.has_left)

    def join(self, drone: str) -> Outcome:
        """Bring back a drone that has left, or await a new one whose node is starting."""
        if not self.listen(self._patience, lambda: drone in self._fleet.records):
            return Outcome("failed", f"No drone called {drone!r} is heard. Start its node.")
        record, pending = self._member(drone), (msg.DroneState.LEFT, msg.DroneState.STARTING)
        reply = self._trigger(record.topic(topics.JOIN))
        return self._confirm(
            reply,
            record,
            lambda: bool(record.odometry_history and record.report and record.report.activity not in pending),
        )

    def listen(self, seconds: float = math.inf, until: Callable[[], object] = lambda: False) -> bool:
        """Keep listening for that long, or `until` that is true. Returns whether it is."""
        deadline = time.monotonic() + seconds
        while not until():
            if time.monotonic() >= deadline:
                return False
            self._executor.wait(deadline - time.monotonic())
            self._trips = [trip for trip in self._trips if trip.advance()]
        return True

    def _connect(self) -> None:
        client = self._node.create_client(GetParameters, "/swarm/ground_station/get_parameters")
        if (reply := self._call(client, GetParameters.Request(names=["roster"]))) is None:
            raise SetupError(
                "No ground station answers. Start a swarm, as with `ros2 launch tlca_mpc swarm.launch.py "
                "standby:=true`, and use its ROS_DOMAIN_ID."
            )
        roster = reply.values[0].string_array_value
        self._fleet.expect(roster)
        self._fleet.records = {name: self._fleet.records[name] for name in roster} | self._fleet.records
        # One that stays silent must not keep the operator from stopping and landing the rest.
        self.listen(
            self._patience,
            lambda: all(record.report and record.odometry_history for record in self._fleet.present()),
        )

    def _meet(self, record: DroneRecord) -> None:
        self._actions[record.name] = ActionClient(self._node, action.GoTo, record.topic(topics.GO_TO))

    def _member(self, name: str) -> DroneRecord:
        if name not in self._fleet.records:
            raise InputError(f"There is no drone {name!r}. Name one of: {', '.join(self._fleet.records)}.")
        return self._fleet.records[name]

    def _confirm(self, reply: Outcome, record: DroneRecord, is_so: Callable[[], bool]) -> Outcome:
        if not reply or self.listen(self._patience, is_so):
            return reply
        trouble = record.report.trouble if record.report and record.is_heard else "its node is not heard"
        return Outcome("failed", f"{record.name} has not done so: {trouble}.")

    def _trigger(self, service: str) -> Outcome:
        if service not in self._services:
            self._services[service] = self._node.create_client(Trigger, service)
        if (reply := self._call(self._services[service], Trigger.Request())) is None:
            return Outcome("failed", f"Nobody answers on {service}. Check that its node runs.")
        return Outcome("done" if reply.success else "failed", reply.message)

    def _call(self, client: Any, request: Any) -> Any:
        """The reply, or None if the server is not there or goes away."""
        if not self.listen(self._patience, client.service_is_ready):
            return None
        future = client.call_async(request)
        self.listen(until=lambda: future.done() or not client.service_is_ready())
        self.listen(FAREWELL_S, future.done)
        return future.result()


def _point(numbers: Iterable[float]) -> Point:
    try:
        x, y, z = np.array(numbers, dtype=float).reshape(3).tolist()
    except (TypeError, ValueError):
        raise InputError(f"{numbers!r} is no point. Give three numbers: x, y and z in m.") from None
    return x, y, z
