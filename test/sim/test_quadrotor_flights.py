from pathlib import Path

import pytest

from tlca_mpc.autopilots.px4.autopilot import Px4
from tlca_mpc.report.audit import audit
from tlca_mpc.sim.runner import fly_locally
from tlca_mpc.world.options import Options
from tlca_mpc.world.scenario_file import load_scenario

CONFIG = Path(__file__).parents[2] / "config"


@pytest.mark.parametrize("name", ["head_on", "cube_roomy_08", "tunnel"])
def test_quadrotors_fly_the_planners_plans_within_their_margin(name):
    flight = fly_locally(load_scenario(CONFIG / f"{name}.yaml"), Options(vehicle="quadrotor"))
    assert audit(flight).passed
    assert 0.01 < flight.tracking_errors.max() < Px4.airframe.tracking.margin
