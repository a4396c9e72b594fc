import pytest

from tlca_mpc.bench.figure import Figure


@pytest.mark.parametrize(
    ("figure", "cells"),
    [
        (Figure("x", 1.0, "ms", at_most=1.0), ("1 ms", "≤ 1 ms", "met")),
        (Figure("x", 1.0004, "ms", at_most=1.0), ("1 ms", "≤ 1 ms", "SHORT by 0.0004 ms")),
        (Figure("x", 1234.5, "times", at_least=100), ("1,234 times", "≥ 100 times", "met")),
        (Figure("x", 17, at_least=20), ("17", "≥ 20", "SHORT by 3")),
        (Figure("x", 1, "of 20", at_most=0), ("1 of 20", "≤ 0 of 20", "SHORT by 1 of 20")),
        (Figure("x", None, "s", at_most=9), ("none", "≤ 9 s", "SHORT")),
        (Figure("x", None, at_least=0), ("none", "≥ 0", "SHORT")),
        (Figure("x", 2.5, "s"), ("2.5 s", "", "")),
        (Figure("x", None, measured=False), ("", "", "not measured")),
    ],
)
def test_a_figure_is_judged_before_it_is_rounded(figure, cells):
    assert figure.cells() == cells
