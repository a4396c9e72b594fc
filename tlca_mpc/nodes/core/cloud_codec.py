"""Converts `sensor_msgs/PointCloud2` from and to arrays. What cannot be read raises MalformedError."""

from array import array

import numpy as np
from numpy.typing import NDArray
from sensor_msgs.msg import PointCloud2, PointField

from tlca_mpc.nodes.core.conversions import MalformedError, stamp_from_ros, stamp_to_ros
from tlca_mpc.world.scan import Points
from tlca_mpc.world.types import Array

MAX_POINTS = 2**20  # in one cloud: four times a 128-beam lidar's, and as many as a step has time for
LONGEST_SWEEP_S = 0.25  # from a cloud's stamp to any of its points
TIME_FIELDS = ("t", "time", "timestamp", "offset_time")  # as Ouster, Velodyne, Hesai and Livox name it
_TYPES = dict(enumerate(("i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8", "i8", "u8"), PointField.INT8))


def cloud_to_ros(points: Points | Array, frame: str, time: float) -> PointCloud2:
    """Encode points (n, 3) in that frame, measured at `time` in s."""
    fields = [
        PointField(name=x, offset=4 * i, datatype=PointField.FLOAT32, count=1) for i, x in enumerate("xyz")
    ]
    message = PointCloud2(
        height=1, width=len(points), fields=fields, point_step=12, row_step=12 * len(points), is_dense=True
    )
    message.header.frame_id, message.header.stamp = frame, stamp_to_ros(time)
    message.data = array("B", points.astype("<f4").tobytes())
    return message


def points_from_ros(message: PointCloud2) -> Array:
    """All of a cloud's points (n, 3), row by row. Those without a return stay NaN, infinite or zero."""
    with np.errstate(invalid="ignore"):  # Any bits may stand for a missing return.
        return np.array([_column(message, name) for name in "xyz"], dtype=float).T


def point_times(message: PointCloud2) -> Array | None:
    """By how many s each point (n,) was measured after the cloud's stamp, or None if no field tells.

    Drivers count in s or in ns, from the stamp or from the clock's zero. Only one of these fits a sweep.
    """
    name = next((field.name for field in message.fields if field.name in TIME_FIELDS), None)
    if name is None or not message.width * message.height:
        return None
    stamp, values = stamp_from_ros(message.header.stamp), _column(message, name).astype(float)
    if not len(known := values[np.isfinite(values)]):
        return None
    for unit, zero in ((1.0, 0.0), (1.0, stamp), (1e-9, 0.0), (1e-9, stamp)):
        if max(abs(known.min() * unit - zero), abs(known.max() * unit - zero)) <= LONGEST_SWEEP_S:
            return np.nan_to_num(values * unit - zero, posinf=0.0, neginf=0.0)
    raise MalformedError(f"its field {name} puts points more than {LONGEST_SWEEP_S} s from its stamp")


def _column(message: PointCloud2, name: str) -> NDArray[np.generic]:
    """One field of all points, shape (n,)."""
    field = next((each for each in message.fields if each.name == name), None)
    if field is None or field.datatype not in _TYPES:
        raise MalformedError(f"it has no field {name} that holds a number")
    kind = np.dtype("<>"[message.is_bigendian] + _TYPES[field.datatype])
    if name in "xyz" and kind.kind != "f":
        raise MalformedError(f"its field {name} holds integers, and not metres")
    height, width, point_step = message.height, message.width, message.point_step
    if height * width > MAX_POINTS:
        raise MalformedError(f"it has {height * width:,} points, and the limit is {MAX_POINTS:,}")
    if not height * width:
        return np.empty(0, kind)
    # Some drivers leave row_step at 0, or at that of the cloud before it was filtered.
    is_packed = len(message.data) == height * width * point_step
    row_step = width * point_step if is_packed or height == 1 else message.row_step
    if field.offset + kind.itemsize > point_step or row_step < width * point_step:
        raise MalformedError("its point_step or its row_step is too small for what it holds")
    if len(message.data) < (height - 1) * row_step + width * point_step:
        raise MalformedError(f"its {len(message.data):,} bytes are too few for {height * width:,} points")
    return np.ndarray((height, width), kind, message.data, field.offset, (row_step, point_step)).ravel()
