import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from transforms3d.euler import euler2mat, quat2euler

from tlca_mpc.autopilots.px4 import frames


def test_east_north_up_becomes_north_east_down_and_back():
    enu, ned = np.array([1.0, 2, 3]), np.array([2.0, 1, -3])
    assert frames.ned_from_enu(enu) == pytest.approx(ned)
    assert frames.enu_from_ned(ned) == pytest.approx(enu)


def test_a_level_vehicle_that_faces_east_has_a_heading_of_ninety_degrees():
    assert quat2euler(frames.quaternion_ned_frd(np.eye(3))) == pytest.approx([0, 0, np.pi / 2])


@given(st.tuples(*[st.floats(-3, 3)] * 3))
def test_both_frames_agree_on_where_the_body_points(angles):
    rotation = euler2mat(*angles)
    quaternion = frames.quaternion_ned_frd(rotation)
    in_ned = frames.ned_from_frd(np.array([1.0, 2, 3]), quaternion)
    assert frames.enu_from_ned(in_ned) == pytest.approx(rotation @ [1, -2, -3], abs=1e-9)
