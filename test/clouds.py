"""PointCloud2 messages in the layouts of real drivers."""

from array import array

import numpy as np


def layout(step, order="<", **fields):
    """A point's type from each field's NumPy type and offset."""
    formats, offsets = zip(*fields.values(), strict=True)
    return np.dtype(
        {"names": list(fields), "formats": [order + x for x in formats], "offsets": offsets, "itemsize": step}
    )


XYZ = {"x": ("f4", 0), "y": ("f4", 4), "z": ("f4", 8)}
# Each with the field that holds a point's time, and its value from the stamp and the time since then in s.
DRIVERS = {
    "velodyne": (
        layout(22, **XYZ, intensity=("f4", 12), ring=("u2", 16), time=("f4", 18)),
        "time",
        lambda _, t: t,
    ),
    "ouster": (
        layout(48, **XYZ, intensity=("f4", 16), t=("u4", 20), ring=("u2", 26)),
        "t",
        lambda _, t: t * 1e9,
    ),
    "livox": (
        layout(26, **XYZ, intensity=("f4", 12), tag=("u1", 16), line=("u1", 17), timestamp=("f8", 18)),
        "timestamp",
        lambda stamp, t: (stamp + t) * 1e9,
    ),
    "hesai": (
        layout(26, **XYZ, ring=("u2", 16), timestamp=("f8", 18)),
        "timestamp",
        lambda stamp, t: stamp + t,
    ),
    "camera": (layout(20, **XYZ, rgb=("f4", 16)), None, None),
    "doubles, big-endian": (layout(32, ">", z=("f8", 0), y=("f8", 8), x=("f8", 24)), None, None),
}


def cloud(points, frame="map", stamp=0.0, driver="camera", times=0.0, height=1, padding=0):
    """The points (n, 3) as that driver sends them, in `height` rows with `padding` bytes after each."""
    from sensor_msgs.msg import PointCloud2, PointField

    from tlca_mpc.nodes.core.conversions import stamp_to_ros

    kind, time_field, time_value = DRIVERS[driver]
    records = np.zeros(len(points), kind)
    records["x"], records["y"], records["z"] = np.transpose(points)
    if time_field:
        records[time_field] = time_value(stamp, times)
    codes = {"u1": PointField.UINT8, "u2": PointField.UINT16, "u4": PointField.UINT32}
    codes |= {"f4": PointField.FLOAT32, "f8": PointField.FLOAT64}
    message = PointCloud2(height=height, width=len(points) // height, point_step=kind.itemsize)
    message.header.frame_id, message.header.stamp = frame, stamp_to_ros(stamp)
    message.fields = [
        PointField(name=name, offset=offset, datatype=codes[part.str[1:]], count=1)
        for name, (part, offset) in kind.fields.items()
    ]
    message.is_bigendian, message.row_step = kind["x"].str[0] == ">", message.width * kind.itemsize + padding
    message.data = array(
        "B", b"".join(row.tobytes() + b"\xff" * padding for row in np.split(records, height))
    )
    return message
