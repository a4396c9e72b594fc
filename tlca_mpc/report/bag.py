"""A flight as a ROS 2 bag in one MCAP file. It holds standard messages only, and needs no ROS."""

import heapq
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from mcap.writer import Writer
from rosbags.typesys import Stores, get_typestore
from transforms3d.quaternions import quat2mat

from tlca_mpc.report import scene
from tlca_mpc.report.audit import Audit
from tlca_mpc.report.motion import FleetLimits
from tlca_mpc.report.summary import summarize
from tlca_mpc.world.drawing import airspace_edges, cube_lists, map_boxes, primitive
from tlca_mpc.world.flight import Flight, Place
from tlca_mpc.world.names import ros_name
from tlca_mpc.world.obstacle_changes import Placement, placements
from tlca_mpc.world.plan import STEP_S
from tlca_mpc.world.trouble import NO_TROUBLE, Trouble
from tlca_mpc.world.types import Array

BAG_VERSION = 1
FRAME = "map"
MAP_S = 10.0  # between two pictures of the map, which is too large to repeat in every step
_TYPES = get_typestore(Stores.ROS2_JAZZY)
_MARKER: Any = _TYPES.types["visualization_msgs/msg/Marker"]
_STATUS: Any = _TYPES.types["diagnostic_msgs/msg/DiagnosticStatus"]


def write_bag(flight: Flight, audit: Audit, path: Path) -> None:
    """Write the flight as a bag, stamped with flight time. It needs at least one valid sample."""
    with path.open("wb") as file:
        writer = Writer(file)
        writer.start(profile="ros2", library="tlca_mpc")
        about = {
            "summary": json.dumps(summarize(flight, audit)),
            "scenario": flight.scenario.model_dump_json(),
        }
        writer.add_metadata("tlca_mpc", {"version": str(BAG_VERSION), **about})
        schemas: dict[str, int] = {}
        channels: dict[str, int] = {}
        valid = scene.drawable(flight)
        streams = [_messages(valid), _events(valid), *(_plans(valid, i) for i in range(len(valid.plans)))]
        for time, topic, message in heapq.merge(*streams, key=lambda entry: entry[0]):
            kind = message.__msgtype__
            if kind not in schemas:
                definition, _ = _TYPES.generate_msgdef(kind, ros_version=2)
                schemas[kind] = writer.register_schema(kind, "ros2msg", definition.encode())
            if topic not in channels:
                channels[topic] = writer.register_channel(
                    topic, "cdr", schemas[kind], {"offered_qos_profiles": ""}
                )
            data, stamp = bytes(_TYPES.serialize_cdr(message, kind)), round(time * 1e9)
            writer.add_message(channels[topic], log_time=stamp, publish_time=stamp, data=data)
        writer.finish()


def _messages(flight: Flight) -> Iterator[tuple[float, str, Any]]:
    """Yield time, topic and message in order of time. Markers and diagnostics come once a control step."""
    names, start = [ros_name(drone.name) for drone in flight.scenario.drones], float(flight.times[0])
    _, step_rows = np.unique(np.floor(flight.times / STEP_S + 1e-6), return_index=True)
    rows = np.union1d(step_rows, [len(flight.times) - 1])
    for index, (name, drone) in enumerate(zip(names, flight.scenario.drones, strict=True)):
        yield start, f"/{name}/goal_pose", _pose_stamped(start, drone.goal)
        poses = [_pose_stamped(flight.times[row], flight.positions[row, index]) for row in rows]
        yield start, f"/{name}/path", _new("nav_msgs/Path", _header(start), poses)
    fleet, shown, events = (
        FleetLimits.of(flight),
        set(rows.tolist()),
        sorted(flight.events, key=lambda x: -x.time),
    )
    fixed, troubles = _fixed_markers(flight), {drone.name: NO_TROUBLE for drone in flight.scenario.drones}
    the_map, map_due = _map_markers(flight), start
    placed = placements(flight.obstacle_changes)
    for row, time in enumerate(flight.times.tolist()):
        for index, name in enumerate(names):
            if flight.places is None or flight.places[row, index] != Place.UNKNOWN:
                state = flight.positions[row, index], flight.velocities[row, index]
                yield time, f"/{name}/odom", _odometry(time, name, *state, _attitude(flight, row, index))
        while events and events[-1].time <= time + 1e-9:
            event = events.pop()
            troubles[event.name] = Trouble(event.code, event.text)
        if row in shown:
            markers = fixed + _moving_markers(flight, fleet, row) + _placed_markers(placed, time)
            if time >= map_due:
                markers, map_due = markers + the_map, time + MAP_S
            yield time, "/swarm/markers", _new("visualization_msgs/MarkerArray", markers)
            yield time, "/diagnostics", _diagnostics(time, troubles)


def _plans(flight: Flight, drone: int) -> Iterator[tuple[float, str, Any]]:
    """Yield each plan of one drone when its first step begins, with a pose for every step."""
    topic, time = f"/{ros_name(flight.scenario.drones[drone].name)}/plan", 0.0
    for plan in flight.plans[drone]:
        time = max(time, plan.first_step * STEP_S)
        steps = enumerate(plan.states[:, :3].tolist(), plan.first_step)
        poses = [_pose_stamped(step * STEP_S, position) for step, position in steps]
        yield time, topic, _new("nav_msgs/Path", _header(time), poses)


def _events(flight: Flight) -> Iterator[tuple[float, str, Any]]:
    """Yield every event once. /diagnostics misses those that are over within a step."""
    for event in sorted(flight.events, key=lambda event: event.time):
        trouble = Trouble(event.code, event.text)
        yield event.time, "/swarm/events", _diagnostics(event.time, {event.name: trouble})


def _attitude(flight: Flight, row: int, drone: int) -> Array:
    """The recorded attitude as w, x, y, z, or else a level one with the recorded yaw, if any."""
    if flight.attitudes is not None:
        return flight.attitudes[row, drone]
    yaw = 0.0 if flight.yaws is None else flight.yaws[row, drone]
    return np.array([np.cos(yaw / 2), 0, 0, np.sin(yaw / 2)])


def _new(kind: str, *fields: Any, **named: Any) -> Any:
    return _TYPES.types[kind.replace("/", "/msg/")](*fields, **named)


def _header(time: float) -> Any:
    return _new("std_msgs/Header", _new("builtin_interfaces/Time", *divmod(round(time * 1e9), 10**9)), FRAME)


def _pose(position: Any, attitude: Any = (1.0, 0.0, 0.0, 0.0)) -> Any:
    orientation = _new("geometry_msgs/Quaternion", *attitude[1:], attitude[0])
    return _new("geometry_msgs/Pose", _new("geometry_msgs/Point", *position), orientation)


def _pose_stamped(time: float, position: Any) -> Any:
    return _new("geometry_msgs/PoseStamped", _header(time), _pose(position))


def _odometry(time: float, name: str, position: Array, velocity: Array, attitude: Array) -> Any:
    """The twist is in the body's frame, which has that attitude."""
    velocity = velocity @ quat2mat(attitude) if attitude[1:].any() else velocity
    linear, angular = _new("geometry_msgs/Vector3", *velocity), _new("geometry_msgs/Vector3", 0.0, 0.0, 0.0)
    exact = np.zeros(36)
    pose = _new("geometry_msgs/PoseWithCovariance", _pose(position, attitude), exact)
    twist = _new("geometry_msgs/TwistWithCovariance", _new("geometry_msgs/Twist", linear, angular), exact)
    return _new("nav_msgs/Odometry", _header(time), f"{name}/base_link", pose, twist)


def _diagnostics(time: float, troubles: dict[str, Trouble]) -> Any:
    statuses = []
    for name, trouble in troubles.items():
        has_code = trouble.code not in ("", "unclassified")
        values = [_new("diagnostic_msgs/KeyValue", "trouble_code", trouble.code)] if has_code else []
        level = _STATUS.WARN if trouble else _STATUS.OK
        statuses.append(_new("diagnostic_msgs/DiagnosticStatus", level, name, trouble, name, values))
    return _new("diagnostic_msgs/DiagnosticArray", _header(time), statuses)


def _marker(
    time: float, group: str, index: int, shape: str, center: Any, size: Any, color: str, opacity: float
) -> Any:
    header, nothing = _header(time), np.zeros(0, np.uint8)
    return _new(
        "visualization_msgs/Marker",
        header=header, ns=group, id=index, type=getattr(_MARKER, shape), action=_MARKER.ADD,
        pose=_pose(center), scale=_new("geometry_msgs/Vector3", *size),
        color=_new("std_msgs/ColorRGBA", *(level / 255 for level in bytes.fromhex(color[1:])), opacity),
        lifetime=_new("builtin_interfaces/Duration", 0, 0), frame_locked=False, points=[], colors=[],
        texture_resource="", texture=_new("sensor_msgs/CompressedImage", header, "", nothing),
        uv_coordinates=[], text="", mesh_resource="", mesh_use_embedded_materials=False,
        mesh_file=_new("visualization_msgs/MeshFile", "", nothing),
    )  # fmt: skip


def _fixed_markers(flight: Flight) -> list[Any]:
    scenario = flight.scenario
    walls = _marker(0, "airspace", 0, "LINE_LIST", (0, 0, 0), (0.03, 0, 0), scene.OUTLINE, 1)
    walls.points = [_new("geometry_msgs/Point", *p) for p in airspace_edges(scenario.airspace).reshape(-1, 3)]
    obstacles = [
        _marker(0, "obstacles", index, *primitive(x), scene.SOLID, 0.6)
        for index, x in enumerate(scenario.obstacles)
    ]
    goals = [
        _marker(0, "goals", index, "CUBE", drone.goal, (0.15, 0.15, 0.15), scene.drone_color(index), 1)
        for index, drone in enumerate(scenario.drones)
    ]
    return [walls, *obstacles, *goals]


def _map_markers(flight: Flight) -> list[Any]:
    markers = []
    for index, (size, centres) in enumerate(cube_lists(map_boxes(flight.scenario.map))):
        markers.append(_marker(0, "map", index, "CUBE_LIST", (0, 0, 0), size, scene.SOLID, 0.5))
        markers[-1].points = [_new("geometry_msgs/Point", *centre) for centre in centres]
    return markers


def _placed_markers(placed: list[Placement], time: float) -> list[Any]:
    """The obstacles that were set in flight. One that has been removed by `time` is deleted."""
    markers = []
    for number, each in enumerate({x.name: x for x in placed if x.since <= time}.values()):
        markers.append(
            _marker(time, "set_in_flight", number, *primitive(each.obstacle), scene.SET_IN_FLIGHT, 0.4)
        )
        markers[-1].action = _MARKER.ADD if time < each.until else _MARKER.DELETE
    return markers


def _moving_markers(flight: Flight, fleet: FleetLimits, row: int) -> list[Any]:
    time, sizes = flight.times[row], 2 * fleet.radii(flight.velocities[row])[:, None] * fleet.stretch
    zones = [
        _marker(time, "zones", index, "SPHERE", center, size, scene.drone_color(index), 0.35)
        for index, (center, size) in enumerate(zip(flight.positions[row], sizes, strict=True))
    ]
    intruders = [
        _marker(
            time,
            "intruders",
            index,
            "SPHERE",
            x.position(time),
            [2 * x.radius_at(time)] * 3,
            scene.DANGER,
            0.9,
        )
        for index, x in enumerate(flight.intruders)
    ]
    return zones + intruders
