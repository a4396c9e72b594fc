"""Publishes the simulated lidars' clouds, and collects what the drones have made of them."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from sensor_msgs.msg import PointCloud2

from tlca_mpc.nodes.core import topics
from tlca_mpc.nodes.core.cloud_codec import cloud_to_ros, points_from_ros
from tlca_mpc.nodes.core.executor import DrainingExecutor
from tlca_mpc.nodes.core.namespace import drone_frame, drone_topic
from tlca_mpc.sim.simulation import Simulation
from tlca_mpc.world.types import Array


class CloudOutput:
    """Serves `NAME/cloud` and hears `NAME/seen` for each of the `drones`. Without a lidar it does nothing."""

    def __init__(self, executor: DrainingExecutor, simulation: Simulation, drones: Sequence[str]) -> None:
        self.seen: dict[str, Array] = {}  # by drone, the latest points (n, 3) of its map
        self._simulation, self._outputs, node = simulation, [], executor.node
        for name in drones if simulation.lidar else ():
            clouds = node.create_publisher(
                PointCloud2, drone_topic(node, name, topics.CLOUD), topics.reliable(1)
            )
            self._outputs.append((clouds, drone_frame(node, name)))
            topic = drone_topic(node, name, topics.SEEN)
            executor.subscribe(PointCloud2, topic, partial(self._on_seen, name), topics.reliable(1))

    def publish(self) -> None:
        """Send this step's cloud of each drone, in the frame of its body."""
        for index, (clouds, frame) in enumerate(self._outputs):
            clouds.publish(cloud_to_ros(self._simulation.scan(index)[0], frame, self._simulation.time))

    def _on_seen(self, name: str, message: PointCloud2) -> None:
        points = points_from_ros(message)
        if len(points) or name not in self.seen:  # A planner that has just restarted has seen nothing.
            self.seen[name] = points[np.isfinite(points).all(axis=1)]
