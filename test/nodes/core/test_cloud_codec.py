import numpy as np
import pytest
from clouds import DRIVERS, cloud
from ros_processes import HAS_ROS, NO_ROS

if not HAS_ROS:
    pytest.skip(NO_ROS, allow_module_level=True)

from rclpy.serialization import deserialize_message, serialize_message
from sensor_msgs.msg import PointCloud2, PointField

from tlca_mpc.nodes.core.cloud_codec import cloud_to_ros, point_times, points_from_ros
from tlca_mpc.nodes.core.conversions import MalformedError

POINTS = np.random.default_rng(0).uniform(-9, 9, (12, 3)).astype(np.float32)
POINTS[[1, 5]], POINTS[7, 0] = np.nan, np.inf
TIMES = np.linspace(0, 0.1, 12)


def sent(message):
    return deserialize_message(serialize_message(message), PointCloud2)


@pytest.mark.parametrize("driver", DRIVERS)
@pytest.mark.parametrize(("height", "padding", "stamp"), [(1, 0, 1.7e9), (4, 0, 3.0), (3, 7, 1234.5)])
def test_the_layouts_of_drivers_are_read(driver, height, padding, stamp):
    message = sent(cloud(POINTS, "lidar", stamp, driver, TIMES, height, padding))
    np.testing.assert_array_equal(points_from_ros(message), POINTS)
    assert point_times(message) == (pytest.approx(TIMES, abs=1e-6) if DRIVERS[driver][1] else None)


@pytest.mark.parametrize("points", [POINTS, POINTS[:0]])
def test_our_own_clouds_come_back(points):
    np.testing.assert_array_equal(points_from_ros(sent(cloud_to_ros(points, "map", 1.0))), points)


def test_a_row_step_that_a_driver_left_out_does_no_harm():
    message = cloud(POINTS, height=4)
    message.row_step = 0
    np.testing.assert_array_equal(points_from_ros(message), POINTS)


@pytest.mark.parametrize(
    ("damage", "text"),
    [
        (lambda m: m.fields.pop(2), "no field z"),
        (lambda m: setattr(m.fields[0], "datatype", 99), "no field x"),
        (lambda m: setattr(m.fields[1], "datatype", PointField.INT16), "integers"),
        (lambda m: setattr(m.fields[2], "offset", 17), "too small"),
        (lambda m: setattr(m, "point_step", 0), "too small"),
        (lambda m: setattr(m, "data", m.data[:-1]), "too few"),
        (lambda m: setattr(m, "width", 2**31), "the limit is"),
    ],
)
def test_a_damaged_cloud_is_refused_with_the_cause(damage, text):
    damage(message := cloud(POINTS, height=2))
    with pytest.raises(MalformedError, match=text):
        points_from_ros(message)


def test_point_times_far_from_the_stamp_are_refused():
    with pytest.raises(MalformedError, match="field timestamp"):
        point_times(cloud(POINTS, "lidar", 1.7e9, "hesai", TIMES + 37))
