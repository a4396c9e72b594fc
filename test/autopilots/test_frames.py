import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from transforms3d.euler import euler2mat, quat2euler

from tlca_mpc.autopilots import frames


def test_positions_are_north_east_down_from_the_origin():
    origin, shared, local = np.array([10.0, 20, 1]), np.array([11.0, 22, 4]), np.array([2.0, 1, -3])
    assert frames.local_ned_from_shared_m(shared, origin) == pytest.approx(local)
    assert frames.shared_from_local_ned_m(local, origin) == pytest.approx(shared)


def test_a_level_vehicle_that_faces_east_has_a_heading_of_ninety_degrees():
    assert quat2euler(frames.quaternion_ned_frd(np.eye(3))) == pytest.approx([0, 0, np.pi / 2])


@given(st.tuples(*[st.floats(-3, 3)] * 3))
def test_both_frames_agree_on_where_the_body_points(angles):
    rotation = euler2mat(*angles)
    quaternion = frames.quaternion_ned_frd(rotation)
    in_ned = frames.ned_from_frd(np.array([1.0, 2, 3]), quaternion)
    assert frames.enu_from_ned(in_ned) == pytest.approx(rotation @ [1, -2, -3], abs=1e-9)
