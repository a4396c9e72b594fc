"""A flight as a ROS 2 bag in one MCAP file. It holds standard messages only, and needs no ROS."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from mcap.writer import Writer
from rosbags.typesys import Stores, get_typestore

from tlca_mpc.report import scene
from tlca_mpc.report.audit import Audit
from tlca_mpc.report.motion import FleetLimits
from tlca_mpc.report.summary import summarize
from tlca_mpc.world.drawing import airspace_edges, primitive
from tlca_mpc.world.flight import Flight
from tlca_mpc.world.heading import level_attitude
from tlca_mpc.world.names import ros_name
from tlca_mpc.world.plan import STEP_S
from tlca_mpc.world.trouble import NO_TROUBLE, Trouble
from tlca_mpc.world.types import Array

BAG_VERSION = 1
FRAME = "map"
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
        for time, topic, message in _messages(scene.drawable(flight)):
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
    for row, time in enumerate(flight.times.tolist()):
        yaws = np.zeros(len(names)) if flight.yaws is None else flight.yaws[row]
        for name, position, velocity, yaw in zip(
            names, flight.positions[row], flight.velocities[row], yaws, strict=True
        ):
            yield time, f"/{name}/odom", _odometry(time, name, position, velocity, yaw)
        while events and events[-1].time <= time + 1e-9:
            event = events.pop()
            troubles[event.name] = Trouble(event.code, event.text)
        if row in shown:
            markers = fixed + _moving_markers(flight, fleet, row)
            yield time, "/swarm/markers", _new("visualization_msgs/MarkerArray", markers)
            yield time, "/diagnostics", _diagnostics(time, troubles)


def _new(kind: str, *fields: Any, **named: Any) -> Any:
    return _TYPES.types[kind.replace("/", "/msg/")](*fields, **named)


def _header(time: float) -> Any:
    return _new("std_msgs/Header", _new("builtin_interfaces/Time", *divmod(round(time * 1e9), 10**9)), FRAME)


def _pose(position: Any, yaw: float = 0.0) -> Any:
    level = _new("geometry_msgs/Quaternion", 0.0, 0.0, np.sin(yaw / 2), np.cos(yaw / 2))
    return _new("geometry_msgs/Pose", _new("geometry_msgs/Point", *position), level)


def _pose_stamped(time: float, position: Any) -> Any:
    return _new("geometry_msgs/PoseStamped", _header(time), _pose(position))


def _odometry(time: float, name: str, position: Array, velocity: Array, yaw: float) -> Any:
    """No tilt is recorded, so the child frame is level. The twist is in that frame."""
    velocity = velocity @ level_attitude(yaw) if yaw else velocity
    linear, angular = _new("geometry_msgs/Vector3", *velocity), _new("geometry_msgs/Vector3", 0.0, 0.0, 0.0)
    exact = np.zeros(36)
    pose = _new("geometry_msgs/PoseWithCovariance", _pose(position, yaw), exact)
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
