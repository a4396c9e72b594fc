"""The services `/swarm/set_obstacle` and `/swarm/remove_obstacle`."""

import time
from collections.abc import Generator
from functools import partial
from typing import Any

import numpy as np
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future

import tlca_mpc.srv as srv
from tlca_mpc.errors import InputError
from tlca_mpc.nodes.core import topics
from tlca_mpc.nodes.core.executor import DrainingExecutor
from tlca_mpc.nodes.core.fleet_tracker import FleetTracker
from tlca_mpc.nodes.core.namespace import in_swarm
from tlca_mpc.nodes.core.obstacle_topic import ObstacleTopic, obstacle_keys
from tlca_mpc.operations.fault_checks import check_method
from tlca_mpc.text import format_names
from tlca_mpc.world.drawing import primitive
from tlca_mpc.world.names import GROUND_STATION
from tlca_mpc.world.obstacle_changes import NamedObstacle, ObstacleNews, ObstacleTable
from tlca_mpc.world.scenario import Scenario

# All in s of wall time.
ANSWER_S = 10.0  # for a drone that is heard to take a change
DISCOVERY_S = 5.0  # after its start, by which DDS has found every drone that runs
REPEAT_S = 0.2  # between two tables, while a drone that is heard reports another version
_Request = Generator[None, None, dict[str, Any]]  # asked again until it returns the reply's fields


class ObstacleServices:
    """Makes each change, repeats the table to the drones that lack it, and replies with who has taken it.

    It keeps nothing on disk. After a restart the drones tell it what is in force.
    """

    def __init__(
        self, executor: DrainingExecutor, fleet: FleetTracker, scenario: Scenario, method: str
    ) -> None:
        node = executor.node
        self._fleet, self._scenario, self._method, self._log = fleet, scenario, method, node.get_logger()
        self._topic = ObstacleTopic(executor, speaks=True)
        self._requests: dict[Future, tuple[Any, _Request]] = {}  # by their replies, each with its service
        self._latest: dict[str, NamedObstacle] = {}  # the last change of each name that was asked for here
        self._sent: ObstacleTable | None = None
        self._started_at = self._repeat_at = time.monotonic()
        group = ReentrantCallbackGroup()
        for kind, name in (
            (srv.SetObstacle, topics.SET_OBSTACLE),
            (srv.RemoveObstacle, topics.REMOVE_OBSTACLE),
        ):
            node.create_service(kind, in_swarm(node, name), partial(self._serve, kind), callback_group=group)

    @property
    def table(self) -> ObstacleTable:
        """All changes that it has made or heard of."""
        return self._topic.table

    def advance(self) -> None:
        """Go on with the requests, and send the table if it has changed or a drone lacks it."""
        for reply in list(self._requests):
            self._advance(reply)
        if self.table is not self._sent or (time.monotonic() >= self._repeat_at and self._differing()):
            self._send()

    async def _serve(self, kind: Any, request: Any, _response: Any) -> Any:
        keys = obstacle_keys(request.obstacle) if kind is srv.SetObstacle else None
        self._requests[reply := Future()] = kind, self._change(request.name, keys)
        self._advance(reply)
        return await reply

    def _advance(self, reply: Future) -> None:
        kind, request = self._requests[reply]
        try:
            next(request)
            return
        except StopIteration as end:
            fields = end.value
        except InputError as error:
            fields = {"message": f"The change is refused: {error}."}
        del self._requests[reply]
        self._log.info(fields["message"])
        reply.set_result(kind.Response(**fields))

    def _change(self, name: str, keys: dict[str, Any] | None) -> _Request:
        check_method(self._method)
        change = self._latest[name] = NamedObstacle.read(name, keys)
        while keys is None and name not in self.table.changes and self._may_yet_hear():
            yield
        self._make(change)
        versions: set[int] = set()  # of the tables that hold the change, or a later one
        taken: set[str] = set()
        deadline = time.monotonic() + ANSWER_S
        while True:
            # A station that ran earlier, with a clock that was ahead, may have left a higher stamp.
            if self._latest[name] is change and self.table.changes[name].obstacle != change.obstacle:
                self._make(change)
                versions, taken = set(), set()
            versions.add(self.table.version)
            drones = self._fleet.present()
            taken |= {x.name for x in drones if x.report and x.report.obstacles_version in versions}
            is_awaited = self._is_starting() or any(x.is_heard and x.name not in taken for x in drones)
            if not is_awaited or time.monotonic() > deadline:
                return self._reply(change, {x.name: x.name in taken for x in drones})
            yield

    def _make(self, change: NamedObstacle) -> None:
        self._topic.table = self.table.changed(change, time.time_ns())
        self._send()

    def _send(self) -> None:
        self._sent, self._repeat_at = self.table, time.monotonic() + REPEAT_S
        self._topic.send(ObstacleNews(GROUND_STATION, self.table))

    def _differing(self) -> list[int]:
        """The other versions that the drones report, as far as they are heard."""
        reported = (x.report.obstacles_version for x in self._fleet.present() if x.report and x.is_heard)
        return [version for version in reported if version != self.table.version]

    def _is_starting(self) -> bool:
        """Whether this node is too young to tell whether the drones that it has not heard are running."""
        heard = {name for name, record in self._fleet.records.items() if record.report}
        has_heard_all = heard.issuperset(drone.name for drone in self._scenario.drones)
        return not has_heard_all and time.monotonic() - self._started_at < DISCOVERY_S

    def _may_yet_hear(self) -> bool:
        """Whether this node has just started, and a drone may know of changes that it does not."""
        is_behind = any(map(self.table.may_lack, self._differing()))
        return self._is_starting() or (is_behind and time.monotonic() - self._started_at < ANSWER_S)

    def _reply(self, change: NamedObstacle, has_taken: dict[str, bool]) -> dict[str, Any]:
        taken, missing = ([name for name, has in has_taken.items() if has is kind] for kind in (True, False))
        text = f"T{change.describe()[1:]}. "
        if change.obstacle:
            _, center, size = primitive(change.obstacle)
            low, high = self._scenario.airspace.bounds()
            if np.any(center + size / 2 < low) or np.any(center - size / 2 > high):
                text += "That is outside the airspace. "
        if missing:
            text += f"It is not known to {format_names(missing)} yet, but stands, and is passed on."
        else:
            text += "Every drone has taken that."
        return {"success": not missing, "message": text, "taken": taken, "missing": missing}
