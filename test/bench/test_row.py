import pytest

from tlca_mpc.bench.row import arrivals, breaches, mean_step_ms, median_arrival
from tlca_mpc.bench.trial import Trial

MIXED = [
    Trial(0, "arrived", 5.0, 0.1),
    Trial(1, "arrived", 7.0, 0.2),
    Trial(2, "arrived", 9.0, 0.2),
    Trial(3, "broken", None, -0.25),
    Trial(4, "unplaced"),
]


@pytest.mark.parametrize(("share", "needed"), [(1.0, 5), (0.8, 4), (0.5, 3), (None, None)])
def test_only_flights_that_pass_count_as_arrived(share, needed):
    figure = arrivals(MIXED, share)
    assert (figure.value, figure.at_least, figure.note) == (3, needed, "broken: seed 3; unplaced: seed 4")


def test_breaches_are_counted_among_the_flights_that_flew():
    figure = breaches(MIXED)
    assert (figure.value, figure.unit, figure.note) == (1, "of 4", "least margin -0.2500 m; broken: seed 3")
    assert breaches(MIXED[4:]).verdict == "short"


def test_failures_count_against_the_median():
    assert median_arrival(MIXED).value == 9.0
    assert median_arrival(MIXED[2:], at_most=100).verdict == "short"


def test_every_step_weighs_the_same():
    assert mean_step_ms([Trial(0, "arrived", step_ms=(1, 1, 1)), Trial(1, "arrived", step_ms=(5,))]) == 2
