"""A node with simulated vehicles on the wall clock, so that the planners run just as they do on real drones.

Under the package's simulator they would follow /clock, and send their packets reliably.
Usage: python -m tlca_mpc.nodes.rig.vehicles SCENARIO FOLDER. It prints a line of JSON for each step.
"""

import json
import math
import os
import sys
import time
from dataclasses import replace
from functools import partial
from typing import Any

from geometry_msgs.msg import Point, PoseStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node

import tlca_mpc.msg as msg
from tlca_mpc.nodes.core import conversions, topics
from tlca_mpc.nodes.core.executor import DrainingExecutor, running_node
from tlca_mpc.report.outputs import write_outputs
from tlca_mpc.sim.simulation import Simulation
from tlca_mpc.world.flight import Status
from tlca_mpc.world.options import Options
from tlca_mpc.world.plan import STEP_S
from tlca_mpc.world.scenario import Scenario
from tlca_mpc.world.scenario_file import load_scenario

MAX_TIME_S = 300.0  # start-up included; only a failing flight takes this long


class Vehicles:
    """Flies the planners' setpoints. The simulation counts steps from 0, and the planners from 1970."""

    def __init__(self, node: Node, scenario: Scenario) -> None:
        self.simulation = Simulation(scenario, Options(transport="ros", real_time=True, max_time=MAX_TIME_S))
        self._origin = math.floor(time.time() / STEP_S)
        self._executor = DrainingExecutor(node, print, lazy=True)
        self._statuses: dict[str, Status] = {}
        self._unready = {drone.name for drone in scenario.drones}
        self._odometry = {}
        for index, name in enumerate(drone.name for drone in scenario.drones):
            self._odometry[name] = node.create_publisher(
                Odometry, f"/{name}/{topics.ODOMETRY}", topics.best_effort()
            )
            on_plan, queue = partial(self._on_plan, index), topics.latched(topics.SENDER_DEPTH)
            self._executor.subscribe(msg.Plan, f"/{name}/{topics.SETPOINTS}", on_plan, queue)
        self._goals = {
            drone.goal: node.create_publisher(PoseStamped, f"/{drone.name}/{topics.GOAL}", topics.reliable())
            for drone in scenario.drones
        }
        depth = topics.SHARED_DEPTH
        self._executor.subscribe(msg.Status, topics.STATUS, self._on_status, topics.latched(depth))
        self._packets = self._executor.mailbox(msg.Packet, topics.PACKETS, topics.best_effort(depth))

    def step(self) -> dict[str, Any]:
        """Fly a step once it is over, with the plans that have come by then, and tell of it."""
        simulation = self.simulation
        now = (self._origin + simulation.step + 1) * STEP_S
        time.sleep(max(now - time.time(), 0))
        self._executor.wait(0)
        simulation.recorder.add_step(self._statuses)
        simulation.advance()
        self._send_goals_when_ready()
        for (name, publisher), state in zip(self._odometry.items(), simulation.estimates(), strict=True):
            publisher.publish(conversions.state_to_ros(replace(state, time=now), name))
        news = {
            "time": simulation.time,
            "positions": dict(zip(self._odometry, simulation.vehicles.positions.tolist(), strict=True)),
            "troubles": {name: status.trouble for name, status in self._statuses.items()},
            "packet_bytes": [len(serialized) for serialized, _ in self._packets.take()],
        }
        self._statuses = {}
        return news

    def _send_goals_when_ready(self) -> None:
        """All set off together, however long each took to find the others."""
        self._unready -= {name for name, status in self._statuses.items() if not status.trouble}
        if not self._unready and all(each.get_subscription_count() for each in self._goals.values()):
            for (x, y, z), publisher in self._goals.items():
                goal = PoseStamped()
                goal.header.frame_id, goal.pose.position = "map", Point(x=x, y=y, z=z)
                publisher.publish(goal)
            self._goals = {}

    def _on_plan(self, drone: int, message: msg.Plan) -> None:
        message.first_step -= self._origin
        self.simulation.command(drone, conversions.plan_from_ros(message))

    def _on_status(self, message: msg.Status) -> None:
        name, status, _ = conversions.status_from_ros(message)
        self._statuses[name] = status


def main(source: str, folder: str) -> None:
    """Fly the scenario in the file `source`, and write the results to `folder`."""
    news = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(2, 1)  # Fast DDS logs to the standard output.
    with running_node("vehicles") as node:
        vehicles = Vehicles(node, load_scenario(source))
        recorder = vehicles.simulation.recorder
        while (ending := recorder.ending()) is None:
            print(json.dumps(vehicles.step()), file=news)  # Fails, and so ends this, if the reader has died.
    write_outputs(recorder.flight(ending), folder)


if __name__ == "__main__":
    main(*sys.argv[1:])
