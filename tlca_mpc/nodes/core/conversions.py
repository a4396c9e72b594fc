"""Converts between the package's dataclasses and ROS messages. What cannot be read raises MalformedError."""

import math
from array import array
from struct import Struct
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseStamped, Quaternion
from nav_msgs.msg import Odometry, Path
from transforms3d.quaternions import mat2quat, quat2mat

import tlca_mpc.msg as msg
from tlca_mpc.nodes.core.lockstep import MessageCounts
from tlca_mpc.world.flight import Status
from tlca_mpc.world.heading import YawPlan, yaw_of
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.plan import STEP_S, Plan, State
from tlca_mpc.world.trouble import Trouble
from tlca_mpc.world.types import Array, Point

FRAME = "map"
ABSURD = 1e12  # no time, place or speed of a flight is this large, and products of smaller ones stay finite
LITTLE_ENDIAN = b"\0\1\0\0"  # begins a serialized message, and says that it is little-endian CDR
_PLAN_START = Struct("<4sqI4x")  # that, the first step, and the count of the numbers, which align to 8 bytes


class MalformedError(ValueError):
    """A message makes no sense. The text says why."""


# Generated code reads a number's bytes without looking at its type, hence every float() and int() below.


def stamp_to_ros(time: float) -> Time:
    """Encode a time in s as a stamp."""
    whole, fraction = divmod(time, 1)
    carry, nanoseconds = divmod(round(fraction * 1e9), 10**9)
    return Time(sec=int(whole) + carry, nanosec=nanoseconds)


def stamp_from_ros(stamp: Any) -> float:
    """Decode a stamp or a duration into s."""
    return stamp.sec + stamp.nanosec / 1e9


def plan_to_ros(plan: Plan) -> msg.Plan:
    """Encode a plan, for the topic `setpoints` or as part of another message."""
    return msg.Plan(first_step=int(plan.first_step), states=flat(plan.states))


def serialized_plan(plan: Plan) -> bytes:
    """What serializing `plan_to_ros(plan)` gives, at a fraction of the cost."""
    return (
        _PLAN_START.pack(LITTLE_ENDIAN, plan.first_step, plan.states.size)
        + plan.states.astype("<f8").tobytes()
    )


def plan_from_ros(message: msg.Plan) -> Plan:
    """Decode a plan, which must have at least one state and be finite."""
    states = rows(message.states, 6, "plan")
    if not len(states) or not abs(states).max() < ABSURD:
        raise MalformedError("its plan is empty or not finite")
    return Plan(message.first_step, states)


def yaw_plan_to_ros(plan: YawPlan) -> msg.YawPlan:
    """Encode a yaw plan, for the topic `yaw_setpoints`."""
    return msg.YawPlan(first_step=int(plan.first_step), yaws=flat(plan.yaws))


def yaw_plan_from_ros(message: msg.YawPlan) -> YawPlan:
    """Decode a yaw plan, which must have at least one yaw and be finite."""
    yaws = np.array(message.yaws, dtype=float)
    if not len(yaws) or not abs(yaws).max() < ABSURD:
        raise MalformedError("its yaws are missing or not finite")
    return YawPlan(message.first_step, yaws)


def limits_to_ros(limits: Limits) -> msg.Limits:
    """Encode a drone's limits."""
    return msg.Limits(**{name: float(getattr(limits, name)) for name in _LIMITS})


def limits_from_ros(message: msg.Limits) -> Limits:
    """Decode a drone's limits, checking only that they are `finite`."""
    return Limits(*(finite(getattr(message, name), name) for name in _LIMITS))


def status_to_ros(name: str, status: Status, counts: MessageCounts) -> msg.Status:
    """Encode a planner's report on one step, for the simulator."""
    return msg.Status(
        name=name,
        cpu_ms=float(status.cpu_ms),
        solver_ms=float(status.solver_ms),
        rounds=int(status.rounds),
        contraction=float(status.contraction),
        trouble=status.trouble,
        hopeless=bool(status.hopeless),
        tick=counts.tick,
        waiting=bool(counts.waiting),
        sent=counts.sent,
        received=counts.received,
        setpoints=counts.setpoints,
        trouble_code=status.trouble_code,
    )


def status_from_ros(message: msg.Status) -> tuple[str, Status, MessageCounts]:
    """Decode a report into the planner's name, its status and its message counts."""
    m, trouble = message, Trouble.read(message.trouble_code, message.trouble)
    status = Status(m.cpu_ms, m.solver_ms, m.rounds, m.contraction, trouble, m.hopeless)
    return m.name, status, MessageCounts(m.tick, m.waiting, m.sent, m.received, m.setpoints)


def state_to_ros(state: State, body_frame: str, attitude: Array | None = None) -> Odometry:
    """Encode a state as the odometry of a body with that attitude, shape (3, 3), or with the world's axes."""
    message = Odometry(child_frame_id=body_frame)
    message.header.stamp, message.header.frame_id = stamp_to_ros(state.time), FRAME
    _fill(message.pose.pose.position, state.position)
    _fill(message.twist.twist.linear, state.velocity if attitude is None else state.velocity @ attitude)
    if attitude is not None:
        message.pose.pose.orientation = attitude_to_ros(attitude)
    return message


def state_from_ros(message: Odometry) -> State:
    """Decode odometry, turning its velocity from the body's frame into the header's."""
    stamp, pose = message.header.stamp, message.pose.pose
    turn = [finite(getattr(pose.orientation, part), "orientation") for part in "wxyz"]
    velocity = np.array(point_from_ros(message.twist.twist.linear, "velocity"))
    if any(turn[1:]):
        velocity = quat2mat(turn) @ velocity
    return State(stamp_from_ros(stamp), np.array(point_from_ros(pose.position, "position")), velocity)


def yaw_from_ros(orientation: Any) -> float:
    """The yaw of a quaternion in rad, such as the measured one in `odometry.pose.pose.orientation`."""
    return float(yaw_of(quat2mat([finite(getattr(orientation, part), "orientation") for part in "wxyz"])))


def yaw_to_ros(yaw: float) -> Quaternion:
    """The orientation of a level body with this yaw in rad."""
    return Quaternion(z=math.sin(yaw / 2), w=math.cos(yaw / 2))


def attitude_from_ros(pose: Any) -> Array:
    """A pose's orientation as a rotation matrix, shape (3, 3). A quaternion of zeros is no rotation."""
    return quat2mat([finite(getattr(pose.orientation, part), "orientation") for part in "wxyz"])


def attitude_to_ros(attitude: Array) -> Quaternion:
    """A rotation matrix, shape (3, 3), as a quaternion."""
    w, x, y, z = mat2quat(attitude).tolist()
    return Quaternion(w=w, x=x, y=y, z=z)


def path_to_ros(plan: Plan) -> Path:
    """A plan's positions, each stamped with the time at which it is reached."""
    poses = [PoseStamped() for _ in plan.states]
    for step, (pose, state) in enumerate(zip(poses, plan.states, strict=True), plan.first_step):
        pose.header.stamp, pose.header.frame_id = stamp_to_ros(step * STEP_S), FRAME
        _fill(pose.pose.position, state[:3])
    return Path(header=poses[0].header, poses=poses)


_LIMITS = tuple(Limits.__dataclass_fields__)


def flat(numbers: Array) -> "array[float]":
    """Flatten an array into a message's sequence of float64."""
    return array("d", np.asarray(numbers, dtype=float).tobytes())


def rows(numbers: "array[float]", width: int, what: str) -> Array:
    """A message's sequence as an array of shape (rows, width)."""
    if len(numbers) % width:
        raise MalformedError(f"its {what} has {len(numbers)} numbers, which is no multiple of {width}")
    return np.array(numbers, dtype=float).reshape(-1, width)


def finite(number: float, what: str) -> float:
    """Return the number, or raise MalformedError naming `what` if it is infinite, NaN or absurd."""
    if not abs(number) < ABSURD:
        raise MalformedError(f"its {what} is {'too large' if math.isfinite(number) else 'not finite'}")
    return number


def point_from_ros(vector: Any, what: str) -> Point:
    """Decode a point or a vector, which must be finite."""
    return finite(vector.x, what), finite(vector.y, what), finite(vector.z, what)


def _fill(vector: Any, values: Array) -> None:
    vector.x, vector.y, vector.z = map(float, values)
