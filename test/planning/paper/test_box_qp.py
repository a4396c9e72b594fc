from dataclasses import replace

import numpy as np
import pytest

from tlca_mpc.planning.paper import box_qp
from tlca_mpc.planning.paper.box_qp import solve_box_qp


def minimiser(size):
    """Of the distance to the point (-1, ..., 2) within the unit box."""
    return solve_box_qp(np.eye(size), -np.linspace(-1, 2, size), np.ones(size))[0]


@pytest.mark.parametrize("size", [1, 6, 200])
def test_the_minimiser_is_the_projection_onto_the_box(size):
    assert minimiser(size) == pytest.approx(np.linspace(-1, 2, size).clip(0, 1), abs=1e-2)


def test_c_refuses_a_size_out_of_range():
    assert minimiser(0) is None
    assert box_qp.library().solve_box_qp(box_qp.MAX_SIZE + 1, None, None, None, None) == -1


def test_the_largest_size_is_solved(monkeypatch):
    # A QP of the true limit takes gigabytes, so this builds the same code with a lower one.
    monkeypatch.setattr(box_qp, "INTERFACE", replace(box_qp.INTERFACE, constants={"MAX_SIZE": 6}))
    monkeypatch.setattr(box_qp, "library", box_qp.library.__wrapped__)
    assert minimiser(6) == pytest.approx([0, 0, 0.2, 0.8, 1, 1], abs=1e-3)
    assert minimiser(7) is None


@pytest.mark.parametrize("shapes", [((2, 3), 3, 3), ((3, 3), 3, 2), ((3, 3), (3, 1), 3)])
def test_arrays_that_do_not_fit_one_another_are_refused(shapes):
    with pytest.raises(ValueError, match="The QP needs arrays of the shapes"):
        solve_box_qp(*map(np.ones, shapes))
