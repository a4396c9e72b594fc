from functools import partial

import pytest

from tlca_mpc.bench.layouts import open_cube, solo
from tlca_mpc.bench.liveness import optimal_time
from tlca_mpc.bench.orca import MARGIN_M, fly_orca, orca_flight
from tlca_mpc.report.audit import audit
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.options import Options

pytest.importorskip("rvo23d", reason="ORCA comes with the extra [bench]")


def test_orca_is_not_held_back_when_alone():
    assert fly_orca(partial(solo, 20.0), 0.0, Options(), 0).arrival_s < 1.05 * optimal_time(20.0, Limits())


def test_orca_keeps_our_limits_and_with_its_margin_our_zones():
    bare, widened = (audit(orca_flight(open_cube(12, 0), margin, Options())) for margin in (0.0, MARGIN_M))
    assert (bare.excesses, bare.safe, widened.passed) == ((), False, True)
