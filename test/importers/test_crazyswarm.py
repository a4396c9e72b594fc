import numpy as np
import pytest

from tlca_mpc.errors import InputError
from tlca_mpc.importers.convert import import_scenario

FLEET = """\
robots:
  01: {enabled: true, initial_position: [0, 0, 0], type: small}
  spare: {enabled: false, initial_position: [0, 0, 0], type: small}
  lifter: {enabled: yes, initial_position: [1, 0, 0], type: big}
robot_types:
  small: {big_quad: false}
  big: {big_quad: true}
"""


def piece(duration, x, y):
    coefficients = np.zeros((4, 8))
    coefficients[0, : len(x)], coefficients[1, : len(y)] = x, y
    return ",".join(map(str, [duration, *coefficients.flat])) + ",\n"


def test_enabled_robots_take_off(write):
    imported = import_scenario(write(FLEET, "fleet.yaml"))
    scenario = imported.scenario
    assert [(d.name, d.goal, scenario.limits(d).r_min) for d in scenario.drones] == [
        ("01", (0, 0, 1), 0.12),
        ("lifter", (1, 0, 1), 0.24),
    ]
    assert "dropped, being disabled: spare" in imported.notes


@pytest.mark.parametrize(("offset", "origin"), [(None, (0, 0, 2)), ((0, 1, 0.5), (0, 1, 0.5))])
def test_a_trajectory_becomes_an_intruder_that_covers_it(write, offset, origin):
    trajectory = write("duration,x^0\n" + piece(1, [0, 1], [0, 0, 0, 1]) + piece(2, [1, 1], [1]), "swoop.csv")
    (intruder,) = import_scenario(
        write(FLEET, "f.yaml"), intruder=trajectory, offset=offset
    ).scenario.intruders
    times = np.linspace(0, 3, 500)
    true = np.column_stack([times, np.minimum(times, 1) ** 3, 0 * times]) + origin
    assert np.linalg.norm(intruder.position(times) - true, axis=1).max() + 0.12 <= intruder.radius


def test_pieces_must_meet(write):
    trajectory = write(piece(1, [0, 1], [0]) + piece(1, [2], [0]), "t.csv")
    with pytest.raises(InputError, match=r"t\.csv:2: this piece begins 1 m from"):
        import_scenario(write(FLEET, "f.yaml"), intruder=trajectory)
