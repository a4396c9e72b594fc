import math

import pytest

from tlca_mpc.errors import InputError
from tlca_mpc.operations.formation import assign_slots
from tlca_mpc.world.limits import Limits

POSITIONS = {"a": (3, 0, 0), "b": (0, 0, 0)}
LIMITS = {"a": Limits(), "b": Limits(downwash=2)}


def test_a_row_shifts_and_nobody_overtakes():
    assert assign_slots(POSITIONS, [(3, 0, 0), (50, 0, 0), (6, 0, 0)], LIMITS) == {
        "a": (6, 0, 0),
        "b": (3, 0, 0),
    }


@pytest.mark.parametrize(
    ("slots", "reason"),
    [
        ([(0, 0, 0)], "2 drones and 1 slots"),
        ([(0, 0, 0), (math.inf, 0, 0)], "not finite"),
        ([(0, 0, 0), (0, 0, 3)], "count as 1.50 m apart"),
    ],
)
def test_a_formation_that_does_not_fit_is_refused(slots, reason):
    with pytest.raises(InputError, match=reason):
        assign_slots(POSITIONS, slots, LIMITS)
