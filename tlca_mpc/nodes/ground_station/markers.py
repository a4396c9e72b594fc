"""The swarm as markers for RViz."""

import colorsys
import math
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from builtin_interfaces.msg import Duration
from geometry_msgs.msg import Point
from rclpy.node import Node
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

import tlca_mpc.msg as msg
from tlca_mpc.nodes.core import conversions, topics
from tlca_mpc.nodes.core.executor import DrainingExecutor
from tlca_mpc.nodes.core.fleet_tracker import DroneRecord
from tlca_mpc.nodes.core.frames import Frames
from tlca_mpc.nodes.core.intruder_tracker import IntruderTracker
from tlca_mpc.nodes.core.namespace import in_swarm
from tlca_mpc.world.drawing import airspace_edges, cube_lists, map_boxes, primitive
from tlca_mpc.world.plan import Plan
from tlca_mpc.world.scenario import Scenario
from tlca_mpc.world.shapes import Airspace, Obstacle
from tlca_mpc.world.voxel_map import VoxelMap

Colour = tuple[float, float, float]

FRAME_S, SCENERY_S = 0.1, 2.0  # of wall time, between two pictures of what moves and of what does not
MAP_S = 10.0  # of wall time between two pictures of the map, which is large; a new viewer gets it sooner
LIFETIME = Duration(sec=1)  # so that an aircraft that has gone vanishes
GREY, RED, ORANGE = (0.6, 0.6, 0.6), (0.9, 0.1, 0.1), (0.95, 0.55, 0.0)
GOLDEN_TURN = 0.381966  # of the colour wheel between two drones, which keeps any few of them far apart
LINE_M, TEXT_M, THINNEST_M = 0.03, 0.3, 0.01


class MarkerPublisher:
    """Publishes the drones, their plans and the map as markers, while somebody subscribes."""

    def __init__(self, node: Node, executor: DrainingExecutor, frames: Frames, scenario: Scenario) -> None:
        self._executor, self._clock = executor, node.get_clock()
        self._publisher = node.create_publisher(
            MarkerArray, in_swarm(node, topics.MARKERS), topics.reliable()
        )
        radii = {intruder.name: intruder.radius for intruder in scenario.intruders}
        self._intruders = IntruderTracker(executor, frames, radii)
        self._scenery = [
            airspace_marker(scenario.airspace),
            *map(obstacle_marker, range(len(scenario.obstacles)), scenario.obstacles),
        ]
        self._map, self._viewers = map_markers(scenario.map), 0
        self._numbers: dict[str, int] = {}
        self._named: Mapping[str, Obstacle] = {}  # as last drawn
        self._plans: dict[str, Plan] = {}
        self._frame_due = self._scenery_due = self._map_due = 0.0

    def add(self, record: DroneRecord) -> None:
        """Give a drone its colour, and listen for its plans."""

        def note(message: msg.Plan) -> None:
            self._plans[record.name] = conversions.plan_from_ros(message)

        self._numbers[record.name] = len(self._numbers)
        self._executor.subscribe(msg.Plan, record.topic(topics.SETPOINTS), note, topics.best_effort(1))

    def publish(self, records: Sequence[DroneRecord], named: Mapping[str, Obstacle]) -> None:
        """Publish the markers if it is time. `named` has the obstacles that were set in flight."""
        wall = time.monotonic()
        if wall < self._frame_due:
            return
        self._frame_due = wall + FRAME_S
        aircraft = [
            *self._intruders.sightings(self._clock.now().nanoseconds / 1e9),
            *self._intruders.strays.values(),
        ]
        before, self._viewers = self._viewers, self._publisher.get_subscription_count()
        if not self._viewers:
            return
        if self._viewers > before:
            self._map_due = 0.0
        markers = [
            m for x in records for m in drone_markers(self._numbers[x.name], x, self._plans.get(x.name))
        ]
        markers += [
            _marker("intruders", number, Marker.SPHERE, each.state.position, [2 * each.radius] * 3, RED, 0.6)
            for number, each in enumerate(aircraft)
        ]
        for marker in markers:
            marker.lifetime = LIFETIME
        if wall >= self._scenery_due or named != self._named:
            markers += named_markers(named, len(self._named))
            self._named = named
        if wall >= self._scenery_due:
            self._scenery_due = wall + SCENERY_S
            markers += self._scenery
            if wall >= self._map_due:
                self._map_due = wall + MAP_S
                markers += self._map
        self._publisher.publish(MarkerArray(markers=markers))


def drone_markers(number: int, record: DroneRecord, plan: Plan | None) -> Iterator[Marker]:
    """One drone's zone at its present speed, and its body, heading, name, goal and plan."""
    report, limits = record.report, record.limits
    if not record.odometry_history or report is None or limits is None:
        return
    colour, state = (
        colorsys.hsv_to_rgb((0.55 + number * GOLDEN_TURN) % 1, 0.65, 0.95),
        record.odometry_history[-1],
    )
    width, body = 2 * limits.radius(math.hypot(*state.velocity)), 0.3 * limits.r_min
    yield _marker(
        "zones", number, Marker.SPHERE, state.position, [width, width, width * limits.downwash], colour, 0.25
    )
    yield _marker("drones", number, Marker.SPHERE, state.position, [body, body, body / 3], colour)
    if record.yaw is not None:
        arrow = _marker(
            "headings", number, Marker.ARROW, state.position, [2 * body, body / 5, body / 5], colour
        )
        arrow.pose.orientation = conversions.yaw_to_ros(record.yaw)
        yield arrow
    trouble = report.trouble if record.is_heard else "its node is not heard"
    above = state.position + np.array([0, 0, body + TEXT_M])
    text = f"{record.name}\n{trouble}".rstrip()
    yield _marker("names", number, Marker.TEXT_VIEW_FACING, above, [0, 0, TEXT_M], colour, text=text)
    if np.isfinite(report.goal).all():
        yield _marker("goals", number, Marker.CUBE, report.goal, [body / 2] * 3, colour)
    if plan is not None and len(plan.states) > 1:
        yield _lines("plans", number, Marker.LINE_STRIP, plan.states[:, :3], colour)


def airspace_marker(airspace: Airspace) -> Marker:
    """The airspace as a wire frame."""
    return _lines("airspace", 0, Marker.LINE_LIST, airspace_edges(airspace).reshape(-1, 3), GREY)


def obstacle_marker(number: int, obstacle: Obstacle) -> Marker:
    """An obstacle at its true size. A flat one is thickened, since RViz draws nothing of size 0."""
    kind, center, size = primitive(obstacle)
    return _marker(
        "obstacles", number, getattr(Marker, kind), center, np.maximum(size, THINNEST_M), GREY, 0.8
    )


def map_markers(voxels: VoxelMap | None) -> list[Marker]:
    """A map's boxes, as one list of cubes for each size."""
    return [
        _marker("map", number, Marker.CUBE_LIST, [0, 0, 0], size, GREY, 0.5, points=_points(centres))
        for number, (size, centres) in enumerate(cube_lists(map_boxes(voxels)))
    ]


def _points(rows: Iterable[Iterable[float]]) -> list[Point]:
    return [Point(x=float(x), y=float(y), z=float(z)) for x, y, z in rows]


def named_markers(named: Mapping[str, Obstacle], drawn: int) -> Iterator[Marker]:
    """Each obstacle that was set in flight with its name, in place of the `drawn` ones before."""
    for number, (name, obstacle) in enumerate(named.items()):
        kind, center, size = primitive(obstacle)
        size = np.maximum(size, THINNEST_M)
        yield _marker("set_in_flight", 2 * number, getattr(Marker, kind), center, size, ORANGE, 0.4)
        yield _marker(
            "set_in_flight",
            2 * number + 1,
            Marker.TEXT_VIEW_FACING,
            center,
            [0, 0, TEXT_M],
            ORANGE,
            text=name,
        )
    for number in range(2 * len(named), 2 * drawn):
        yield _marker(
            "set_in_flight", number, Marker.CUBE, [0, 0, 0], [1, 1, 1], ORANGE, action=Marker.DELETE
        )


def _lines(group: str, number: int, kind: int, ends: Iterable[Iterable[float]], colour: Colour) -> Marker:
    return _marker(group, number, kind, [0, 0, 0], [LINE_M, 0, 0], colour, points=_points(ends))


def _marker(
    group: str,
    number: int,
    kind: int,
    centre: Iterable[float],
    size: Iterable[float],
    colour: Colour,
    opacity: float = 1.0,
    **more: Any,
) -> Marker:
    """Build a marker. Its stamp stays 0, which RViz reads as now, whichever clock it follows."""
    red, green, blue = colour
    marker = Marker(
        ns=group, id=number, type=kind, color=ColorRGBA(r=red, g=green, b=blue, a=opacity), **more
    )
    marker.header.frame_id = conversions.FRAME
    position, scale = marker.pose.position, marker.scale
    position.x, position.y, position.z = map(float, centre)
    scale.x, scale.y, scale.z = map(float, size)
    return marker
