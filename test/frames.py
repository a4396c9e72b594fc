"""Random transforms, and transforms as TF's messages."""

import numpy as np
from scipy.spatial.transform import Rotation

from tlca_mpc.world.heading import level_attitude
from tlca_mpc.world.transform import Transform


def level(x=0.0, y=0.0, z=0.0, yaw=0.0):
    return Transform(level_attitude(yaw), np.array([x, y, z], dtype=float))


def any_transform(random):
    return Transform(Rotation.from_quat(random.normal(size=4)).as_matrix(), random.uniform(-20, 20, 3))


def stamped(parent, child, transform, time=0.0):
    from geometry_msgs.msg import TransformStamped

    from tlca_mpc.nodes.core.conversions import stamp_to_ros

    message = TransformStamped(child_frame_id=child)
    message.header.frame_id, message.header.stamp = parent, stamp_to_ros(time)
    shift, turn = message.transform.translation, message.transform.rotation
    shift.x, shift.y, shift.z = transform.translation.tolist()
    turn.x, turn.y, turn.z, turn.w = Rotation.from_matrix(transform.rotation).as_quat().tolist()
    return message
