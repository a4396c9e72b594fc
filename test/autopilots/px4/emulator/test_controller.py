import numpy as np
import pytest

from tlca_mpc.autopilots.px4.emulator.controller import Px4Controller
from tlca_mpc.dynamics.airframe import Airframes


def test_far_setpoints_are_reached_in_a_steady_wind_within_px4s_limits():
    goals = np.array([[40.0, 30, 0], [0, 0, 20], [0, 0, -10]])
    frames = Airframes(np.zeros((3, 3)))
    cascade, velocities, uprightness = Px4Controller(frames), [], []
    for _ in range(1250):
        cascade.fly(np.stack([goals, 0 * goals, 0 * goals], axis=1), np.array([0.5, 0, 0]), 0.02)
        velocities.append(frames.velocities)
        uprightness.append(frames.attitudes[:, 2, 2].min())
    assert frames.positions == pytest.approx(goals, abs=0.02)
    assert np.array(velocities)[200, 1:, 2] == pytest.approx([3, -1.5], abs=0.1)
    assert 40 < np.degrees(np.arccos(min(uprightness))) < 48
