import numpy as np
import pytest
from crazyflie_firmware import Firmware

from tlca_mpc.autopilots.crazyflie.height_trim import HeightTrim
from tlca_mpc.autopilots.link import Odometry, Setpoint

HOVER = Setpoint(np.array([0, 0, 1.0]), np.zeros(3), np.zeros(3), True)


def test_a_heavy_robot_comes_to_hover_at_its_setpoint():
    robot, trim = Firmware([0, 0, 1]), HeightTrim(0.0, 0.0)
    for _ in range(400):
        trim.update(HOVER, Odometry(robot.time, robot.position, robot.velocity), robot.time)
        robot.full_state(HOVER.position_m + np.array([0, 0, trim.height]), np.zeros(3), np.zeros(3), 0.0)
        robot.step(0.01)
    assert (robot.position[2], trim.height) == pytest.approx((1, 0.08), abs=0.005)


@pytest.mark.parametrize(("height", "climb"), [(0.0, 0.0), (0.5, 0.4)], ids=["standing", "climbing"])
def test_it_learns_nothing_unless_the_robot_hovers(height, climb):
    trim = HeightTrim(0.0, 0.0)
    trim.update(HOVER, Odometry(0.1, np.array([0, 0, height]), np.array([0, 0, climb])), 0.1)
    assert trim.height == 0
