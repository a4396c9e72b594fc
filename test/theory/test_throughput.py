import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tlca_mpc.theory import throughput
from tlca_mpc.world.limits import Limits

PAPER = Limits()
LIMITS = st.builds(Limits, st.floats(0.1, 3), st.floats(0, 2), st.floats(0.5, 20), st.floats(0.5, 20))


@settings(max_examples=50)
@given(LIMITS, st.floats(0.01, 100))
def test_the_closed_forms_match_a_search_of_the_curve(limits, area):
    speeds = np.linspace(0, limits.v_max, 20_001)
    curve = throughput.throughput_curve(limits, speeds)
    assert throughput.optimal_speed(limits) == pytest.approx(speeds[curve.argmax()], abs=2e-3)
    static = throughput.throughput_curve(limits.static(), speeds)
    assert throughput.throughput_gain(limits) == pytest.approx(curve.max() / static.max(), rel=1e-3)
    best = (area * curve)[np.pi * limits.radius(speeds) ** 2 <= area].max(initial=0)
    assert throughput.best_throughput(limits, area) == pytest.approx(best, rel=0.02, abs=1e-3)


def test_the_peak_is_the_papers():
    assert throughput.best_throughput(PAPER, 8) == pytest.approx(125 * 8 / (432 * np.pi) * np.sqrt(2.4))


@pytest.mark.parametrize(("area", "regime"), [(3, "closed"), (5, "exclusive"), (8, "marginal"), (15, "open")])
def test_passage_regimes(area, regime):
    assert throughput.passage_regime(PAPER, area) == regime
