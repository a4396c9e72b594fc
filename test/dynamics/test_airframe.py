import numpy as np
import pytest
from rotorpy.vehicles.multirotor import Multirotor
from transforms3d.quaternions import quat2mat

from tlca_mpc.dynamics import airframe
from tlca_mpc.dynamics.airframe import HOVER_SPEED, Airframes

STEP_S = 0.005


def test_it_moves_as_rotorpy_does_under_the_same_rotor_commands(monkeypatch):
    monkeypatch.setattr(airframe, "LAG_UP_S", 0.025)  # rotorpy has one lag for both directions
    corners = [(1, -1), (-1, 1), (1, 1), (-1, -1)]
    x500 = {
        "mass": 2.064, "Ixx": 0.02167, "Iyy": 0.02167, "Izz": 0.04, "Ixy": 0, "Ixz": 0, "Iyz": 0,
        "num_rotors": 4, "rotor_directions": np.array([-1, -1, 1, 1]),
        "rotor_pos": {str(corner): 0.174 * np.array([*corner, 0]) for corner in corners},
        "rotor_speed_min": 0, "rotor_speed_max": 1000, "tau_m": 0.025,
        "k_eta": 8.54858e-6, "k_m": 0.016 * 8.54858e-6, "k_d": 8.06428e-5,
    }  # fmt: skip
    theirs = Multirotor(x500)
    state = {name: np.zeros(3) for name in ("x", "v", "w", "wind")}
    state |= {"q": np.array([0.0, 0, 0, 1]), "rotor_speeds": np.full(4, HOVER_SPEED)}
    ours = Airframes(np.zeros((1, 3)))
    for time in np.arange(0, 2, STEP_S):
        commands = HOVER_SPEED + 250 * np.cos(5 * time) + 25 * np.cos(np.array([7, 9, 11, 13]) * time)
        commands += [15, 15, -15, -15]
        state = theirs.step(state, {"cmd_motor_speeds": commands}, STEP_S)
        ours.advance(commands[None], 0.0, STEP_S)
    assert np.abs(state["x"]).min() > 0.3
    assert ours.positions[0] == pytest.approx(state["x"], abs=0.005)
    assert ours.velocities[0] == pytest.approx(state["v"], abs=0.005)
    assert ours.rates[0] == pytest.approx(state["w"], abs=0.002)
    assert ours.attitudes[0] == pytest.approx(quat2mat(np.roll(state["q"], 1)), abs=0.002)


def test_rotors_slow_down_half_as_fast_as_they_speed_up():
    frames = Airframes(np.zeros((2, 3)))
    frames.advance(HOVER_SPEED + np.outer([100, -100], np.ones(4)), 0.0, 0.0125)
    assert frames.rotor_speeds[:, 0] - HOVER_SPEED == pytest.approx([63.2, -39.3], abs=0.1)


def test_the_ground_stops_a_fall():
    frames = Airframes(np.array([[0, 0, 1.2]]), ground=1.0)
    for _ in range(100):
        frames.advance(np.zeros((1, 4)), 0.0, STEP_S)
    assert (frames.positions[0, 2], *frames.velocities[0]) == (1, 0, 0, 0)
