import numpy as np
import pytest

from tlca_mpc.world.aircraft import Intruder

INTRUDER = Intruder(name="x", radius=1, path=((1, 0, 0, 0), (3, 4, 0, 0), (4, 4, 3, 0)))


@pytest.mark.parametrize(
    ("time", "position", "velocity"),
    [
        (0, (0, 0, 0), (0, 0, 0)),
        (1, (0, 0, 0), (2, 0, 0)),
        (3, (4, 0, 0), (0, 3, 0)),
        (3.5, (4, 1.5, 0), (0, 3, 0)),
        (9, (4, 3, 0), (0, 0, 0)),
    ],
)
def test_an_intruder_flies_straight_and_rests_outside_its_path(time, position, velocity):
    assert INTRUDER.position(time) == pytest.approx(position)
    assert INTRUDER.velocity(time) == pytest.approx(velocity)


def test_positions_for_many_times_at_once():
    assert INTRUDER.position(np.array([3.5, 2])).tolist() == [[4, 1.5, 0], [2, 0, 0]]
    assert INTRUDER.position(np.array([])).shape == (0, 3)
