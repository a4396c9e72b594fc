import json
from dataclasses import replace

import numpy as np
import pytest
from mcap.reader import make_reader
from mcap_ros2.decoder import DecoderFactory
from rosbags.highlevel import AnyReader
from synthetic_flights import AWKWARD_NAMES, CRANE, busy_flight
from voxel_maps import in_map

from tlca_mpc.report.export import export_flight
from tlca_mpc.world.names import ros_name

FIRST = ros_name(AWKWARD_NAMES[0])


@pytest.fixture(scope="module")
def bag(tmp_path_factory):
    path = tmp_path_factory.mktemp("bag") / "flight.mcap"
    export_flight(busy_flight(), path)
    return path


def decoded(bag, topic):
    """By a decoder that shares no code with the writer's encoder, from the definitions in the bag."""
    with bag.open("rb") as file:
        reader = make_reader(file, validate_crcs=True, decoder_factories=[DecoderFactory()])
        return [entry.decoded_message for entry in reader.iter_decoded_messages(topics=[topic])]


def xyz(vector):
    return [vector.x, vector.y, vector.z]


def test_rosbags_opens_it_and_finds_the_standard_topics(bag):
    own = {
        "odom": "nav_msgs/msg/Odometry",
        "goal_pose": "geometry_msgs/msg/PoseStamped",
        "path": "nav_msgs/msg/Path",
    }
    expected = {f"/{ros_name(name)}/{topic}": kind for name in AWKWARD_NAMES for topic, kind in own.items()}
    expected["/diagnostics"] = expected["/swarm/events"] = "diagnostic_msgs/msg/DiagnosticArray"
    expected["/swarm/markers"] = "visualization_msgs/msg/MarkerArray"
    with AnyReader([bag]) as reader:
        found = {x.topic: reader.deserialize(data, x.msgtype).__msgtype__ for x, _, data in reader.messages()}
    assert found == expected


def test_an_obstacle_that_was_set_in_flight_is_drawn_while_it_stands(tmp_path):
    export_flight(replace(busy_flight(), obstacle_changes=CRANE), path := tmp_path / "flight.mcap")
    frames = [[m for m in x.markers if m.ns == "set_in_flight"] for x in decoded(path, "/swarm/markers")]
    drawn = [[(m.action, *xyz(m.scale)) for m in frame] for frame in frames]
    assert [drawn[row] for row in (4, 5, 9, 10)] == [[], [(0, 2, 2, 3)], [(0, 2, 2, 3)], [(2, 2, 2, 3)]]


def test_odometry_path_and_goal_are_the_flights(bag):
    flight, odometry = busy_flight(), decoded(bag, f"/{FIRST}/odom")
    assert [x.header.stamp.sec + x.header.stamp.nanosec / 1e9 for x in odometry] == pytest.approx(
        flight.times
    )
    np.testing.assert_equal([xyz(x.pose.pose.position) for x in odometry], flight.positions[:, 0])
    np.testing.assert_equal([xyz(x.twist.twist.linear) for x in odometry], flight.velocities[:, 0])
    (path,), (goal,) = decoded(bag, f"/{FIRST}/path"), decoded(bag, f"/{FIRST}/goal_pose")
    np.testing.assert_equal([xyz(x.pose.position) for x in path.poses], flight.positions[:, 0])
    assert tuple(xyz(goal.pose.position)) == flight.scenario.drones[0].goal


def test_zones_are_to_scale_and_troubles_last_as_long_as_they_did(bag):
    markers = {(x.ns, x.id): x for x in decoded(bag, "/swarm/markers")[20].markers}
    assert {group for group, _ in markers} == {"airspace", "obstacles", "goals", "zones", "intruders"}
    assert xyz(markers["zones", 0].scale) == pytest.approx([2.375, 2.375, 1.5 * 2.375])
    troubles = [x.status[0].message for x in decoded(bag, "/diagnostics")]
    assert troubles == [""] * 10 + ["<i>waits</i>"] * 5 + [""] * 26
    codes = [[each.value for each in x.status[0].values] for x in decoded(bag, "/diagnostics")]
    assert codes == [[]] * 10 + [["blocked"]] * 5 + [[]] * 26


def test_the_metadata_holds_the_version_and_the_summary(bag):
    with bag.open("rb") as file:
        (record,) = make_reader(file).iter_metadata()
    assert (record.name, record.metadata["version"]) == ("tlca_mpc", "1")
    assert json.loads(record.metadata["summary"])["passed"]


def test_a_recorded_yaw_is_the_orientation_and_the_twist_is_in_the_body_frame(tmp_path):
    flight = busy_flight()
    flight = replace(flight, yaws=np.full(flight.tracking_errors.shape, np.pi / 2))
    export_flight(flight, tmp_path / "north.mcap")
    half_way = decoded(tmp_path / "north.mcap", f"/{FIRST}/odom")[20]
    turn = half_way.pose.pose.orientation
    assert (turn.z, turn.w) == pytest.approx((0.5**0.5, 0.5**0.5))
    assert xyz(half_way.twist.twist.linear) == pytest.approx((0, -1.5, 0))


def test_the_map_is_drawn_and_its_voxels_are_in_the_metadata(tmp_path):
    flight = in_map(busy_flight(), [[[0, 0, 6], [1, 2, 6.5]], [[4, 0, 6], [5, 2, 6.5]]])
    export_flight(flight, bag := tmp_path / "flight.mcap")
    (cubes,) = [x for each in decoded(bag, "/swarm/markers") for x in each.markers if x.ns == "map"]
    assert (cubes.type, xyz(cubes.scale)) == (6, [1, 2, 0.5])  # CUBE_LIST
    assert [xyz(x) for x in cubes.points] == [[0.5, 1, 6.25], [4.5, 1, 6.25]]
    with bag.open("rb") as file:
        (about,) = make_reader(file).iter_metadata()
    assert json.loads(about.metadata["scenario"])["map"]["packed"] == flight.scenario.map.packed
