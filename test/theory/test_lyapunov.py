import pytest
from synthetic_flights import glide

from tlca_mpc.theory.lyapunov import lyapunov


@pytest.mark.parametrize(("zones", "zone_term"), [("adaptive", (1 + 1.5**2 / 12) ** 2 - 1), ("static", 0)])
def test_the_value_at_the_start_half_way_and_at_the_goal(zones, zone_term):
    flight = glide([[0, 0, 0], [0, 9, 0]], [[10, 0, 0], [0, 9, 0]], options={"zones": zones})
    values = lyapunov(flight, gamma=2, delta=3)
    assert values[[0, 50, 100]] == pytest.approx([100, 25 + 2 * 1.5**2 + 3 * zone_term, 0])
