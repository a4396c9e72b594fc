import dataclasses
import inspect
import math
from array import array

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from ros_processes import HAS_ROS, NO_ROS
from transforms3d.quaternions import axangle2quat, qmult

if not HAS_ROS:
    pytest.skip(NO_ROS, allow_module_level=True)

from geometry_msgs.msg import Quaternion
from rclpy.serialization import deserialize_message, serialize_message

from tlca_mpc import msg
from tlca_mpc.nodes.core import broadcast_codec, conversions
from tlca_mpc.nodes.core.lockstep import MessageCounts
from tlca_mpc.planning.jam_messages import Answer, Call, Jam
from tlca_mpc.planning.messages import Assignment, Broadcast, Intent
from tlca_mpc.planning.view import Absence, View
from tlca_mpc.world.flight import Status
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.plan import Plan, State
from tlca_mpc.world.trouble import Trouble

floats = st.floats(-1e9, 1e9)
numbers = floats | st.integers(-9, 9)  # an int where a float belongs must not turn into garbage
counts, serials = st.integers(0, 2**31 - 1), st.integers(0, 2**63 - 1)
names = st.text(st.characters(exclude_categories=["Cs", "Cc"]), max_size=8)
points = st.tuples(numbers, numbers, numbers)


def tables(width, least, most):
    return arrays(float, st.tuples(st.integers(least, most), st.just(width)), elements=floats)


sketches = tables(3, 0, 3).map(lambda knots: knots.astype(np.float32).astype(float))  # as on the wire
plans = st.builds(Plan, serials, tables(6, 1, 4))
answers = st.builds(Answer, names, counts, numbers, tables(3, 0, 3), has_permit=st.booleans())
jams = st.builds(Jam, answer=answers, call=st.sampled_from([None, Call(1, (0, 0, 0), (1, 1, 1), True)]))
broadcasts = st.builds(
    Broadcast,
    sender=names, instance=serials, sent_at=numbers, step=serials, sequence=serials, serial=serials,
    plan=plans, limits=st.builds(Limits, *[numbers] * 5), claim=numbers,
    heard=st.dictionaries(names, serials), lags=st.dictionaries(names, numbers),
    view=st.builds(View, st.booleans(), st.dictionaries(names, serials)),
    intent=st.builds(
        Intent, points, points, numbers, points, sketches, counts, jams
    ),
    round=counts, change=numbers,
)  # fmt: skip


def over_the_wire(message):
    return deserialize_message(serialize_message(message), type(message))


def assert_same(first, second):
    np.testing.assert_equal(dataclasses.asdict(first), dataclasses.asdict(second))


@pytest.mark.parametrize("twin", [Plan, Limits, Intent, Broadcast, Assignment, Status])
def test_each_field_has_its_twin_in_the_message(twin):
    fields = inspect.signature(twin).parameters.keys() - {"view", "jam"}
    assert fields <= getattr(msg, twin.__name__).get_fields_and_field_types().keys()


@settings(max_examples=30)
@given(broadcasts)
def test_a_listener_gets_a_broadcast_unchanged(broadcast):
    copy = over_the_wire(broadcast_codec.broadcast_to_ros(broadcast))
    for name in ("sender", "instance", "sent_at", "step", "sequence", "serial", "claim", "round", "change"):
        assert getattr(copy, name) == getattr(broadcast, name)
    assert_same(conversions.plan_from_ros(copy.plan), broadcast.plan)
    assert conversions.limits_from_ros(copy.limits) == broadcast.limits
    assert dict(zip(copy.heard_names, copy.heard, strict=True)) == broadcast.heard
    assert dict(zip(copy.lag_names, copy.lags, strict=True)) == broadcast.lags
    fields = broadcast.intent._asdict()
    _, answer, call = fields.pop("jam")
    fields |= {"priority": call is not None, "route": answer.route, "yielding": answer.has_permit}
    for name, value in fields.items():
        assert np.array_equal(np.ravel(getattr(copy.intent, name)), np.ravel(value))


@settings(max_examples=20)
@given(broadcasts)
def test_a_listener_gets_the_view_by_name(broadcast):
    absent = (Absence("c", 3, "evicted"), Absence("d", 4, "left"))
    view = View(True, {"a": 1, "b": 2}, ("b",), ((1, 2), (1, 3), (9, 2)), absent)
    copy = broadcast_codec.broadcast_to_ros(dataclasses.replace(broadcast, view=view, instance=5))
    assert (copy.lost, copy.backs, copy.backs_lost, copy.left) == (["b", "c"], ["a", "a"], ["b", "c"], ["d"])


@settings(max_examples=20)
@given(st.builds(Assignment, names, numbers, st.dictionaries(names, plans, max_size=3)))
def test_an_assignment_arrives_unchanged(assignment):
    assert_same(
        broadcast_codec.assignment_from_ros(over_the_wire(broadcast_codec.assignment_to_ros(assignment))),
        assignment,
    )


@settings(max_examples=20)
@given(plans)
def test_a_plan_that_is_serialized_directly_arrives_unchanged(plan):
    assert_same(
        conversions.plan_from_ros(deserialize_message(conversions.serialized_plan(plan), msg.Plan)), plan
    )


def test_a_status_arrives_unchanged():
    status = Status(1.5, 0.5, 3, 0.25, Trouble("blocked", "it holds"), True)
    report = "Süd", status, MessageCounts(17_000_000_000, True, 1, 2, 3)
    received = conversions.status_from_ros(over_the_wire(conversions.status_to_ros(*report)))
    assert (received, received[1].trouble_code) == (report, "blocked")


def test_odometry_gives_its_velocity_in_the_body_frame():
    state = State(1.8e9 + 0.25, np.array([1.0, 2, 3]), np.array([2.0, 0, 1]))
    message = over_the_wire(conversions.state_to_ros(state, "body"))
    assert_same(conversions.state_from_ros(message), state)
    message.pose.pose.orientation.w = message.pose.pose.orientation.z = math.sqrt(0.5)  # facing north
    assert conversions.state_from_ros(message).velocity == pytest.approx([0, 2, 1])


def test_a_path_stamps_each_position_with_its_step():
    path = conversions.path_to_ros(Plan(19, np.arange(12.0).reshape(2, 6)))
    seen = [(p.header.stamp.sec, p.header.stamp.nanosec, p.pose.position.y) for p in path.poses]
    assert seen == [(1, 900_000_000, 1.0), (2, 0, 7.0)]


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({"plans": [msg.Plan()]}, "empty"),
        ({"plans": [msg.Plan(states=[0.0] * 7)]}, "no multiple of 6"),
        ({"plans": [msg.Plan(states=array("d", [math.inf] * 6))]}, "not finite"),
        ({"sent_at": math.nan}, "time is not finite"),
        ({"plans": []}, "0 values for 1 names"),
    ],
)
def test_a_malformed_assignment_is_refused(fields, reason):
    sound = {"names": ["a"], "plans": [msg.Plan(states=[0.0] * 6)]}
    with pytest.raises(conversions.MalformedError, match=reason):
        broadcast_codec.assignment_from_ros(msg.Assignment(**sound | fields))


def test_the_yaw_of_a_tilted_body_is_that_of_the_body_set_level():
    random = np.random.default_rng(0)
    for yaw, towards, tilt in random.uniform([-3, -3, 0], [3, 3, 1], (50, 3)):
        level = conversions.yaw_to_ros(yaw)
        tilting = axangle2quat([np.cos(towards), np.sin(towards), 0], tilt)
        w, x, y, z = qmult(tilting, [level.w, level.x, level.y, level.z])
        assert conversions.yaw_from_ros(Quaternion(w=w, x=x, y=y, z=z)) == pytest.approx(yaw)
