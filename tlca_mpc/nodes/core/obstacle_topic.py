"""The topic on which nodes pass on the obstacles that were set in flight, and its conversions."""

from collections.abc import Callable
from typing import Any

import numpy as np

import tlca_mpc.msg as msg
from tlca_mpc.nodes.core import topics
from tlca_mpc.nodes.core.conversions import MalformedError
from tlca_mpc.nodes.core.executor import DrainingExecutor
from tlca_mpc.nodes.core.namespace import in_swarm
from tlca_mpc.world.input_problems import InputProblemError, explained
from tlca_mpc.world.obstacle_changes import (
    MAX_NAMES,
    NO_OBSTACLES,
    ObstacleNews,
    ObstacleTable,
    StampedChange,
)
from tlca_mpc.world.shapes import Obstacle

SENDERS = 128  # whose tables can wait in one queue


def obstacle_to_ros(obstacle: Obstacle | None) -> msg.Obstacle:
    """Encode an obstacle. None gives an empty message."""
    keys = obstacle.model_dump(mode="json") if obstacle else {}
    return msg.Obstacle(**keys)


def obstacle_keys(message: msg.Obstacle) -> dict[str, Any]:
    """The fields that are not empty, as the keys of a scenario's obstacle. They are not checked."""
    values = {name: getattr(message, name) for name in message.get_fields_and_field_types()}
    return {name: np.asarray(value).tolist() for name, value in values.items() if value}


class ObstacleTopic:
    """Merges all tables that it hears into `table`, and calls `on_news`. If it `speaks` it can send."""

    def __init__(
        self,
        executor: DrainingExecutor,
        on_news: Callable[[ObstacleNews], None] = lambda _news: None,
        speaks: bool = False,
    ) -> None:
        self.table, self._on_news = NO_OBSTACLES, on_news
        node, topic = executor.node, in_swarm(executor.node, topics.OBSTACLES)
        executor.subscribe(msg.ObstacleTable, topic, self._on_table, topics.latched(SENDERS))
        if speaks:
            self._publisher = node.create_publisher(msg.ObstacleTable, topic, topics.latched(1))

    def send(self, news: ObstacleNews) -> None:
        """Send a table to all nodes, also to those that start later."""
        changes = [
            msg.ObstacleChange(
                name=x.name, stamp=x.stamp, number=x.number, obstacle=obstacle_to_ros(x.obstacle)
            )
            for x in news.table.changes.values()
        ]
        self._publisher.publish(msg.ObstacleTable(sender=news.sender, changes=changes))

    def _on_table(self, message: msg.ObstacleTable) -> None:
        changes = {each.name: self._read(each) for each in message.changes}
        if len(changes) < len(message.changes) or len(changes.keys() | self.table.changes) > 2 * MAX_NAMES:
            raise MalformedError("its names are repeated or too many")
        news = ObstacleNews(message.sender, ObstacleTable(changes))
        self.table = self.table.merged(news.table)
        self._on_news(news)

    def _read(self, message: msg.ObstacleChange) -> StampedChange:
        known = self.table.changes.get(message.name)
        if known and (known.stamp, known.number) == (message.stamp, message.number):
            return known  # Most of a table is known, and checking it again would cost most of the time.
        keys = {"name": message.name, "stamp": message.stamp, "number": message.number}
        try:
            with explained(keys := keys | {"obstacle": obstacle_keys(message.obstacle) or None}):
                return StampedChange.model_validate(keys)
        except InputProblemError as error:
            raise MalformedError(str(error)) from None
