import numpy as np
import pytest

from tlca_mpc.bench import physics
from tlca_mpc.bench.crazyflow_bodies import PYTHON_VARIABLE, crazyflow_bodies
from tlca_mpc.errors import SetupError
from tlca_mpc.world.airframe import X500


@pytest.mark.slow
def test_a_pair_on_rotorpy_keeps_the_margin_that_its_calibration_found():
    trial = physics.fly_calibrated(physics.rotorpy_bodies, "head_on", seed=0)
    assert trial.outcome == "arrived"
    assert trial.extra["pattern_error"] > X500.tracking.margin  # so it did need the calibration
    assert trial.extra["error"] < trial.extra["pattern_error"] / 4
    assert trial.extra["error"] < trial.extra["margin"] < 0.3
    assert all(figure.value is not None for figure in physics.figures([trial]))


@pytest.mark.parametrize(("python", "message"), [("/no/such/python", "Cannot run"), ("false", "has ended")])
def test_an_environment_without_crazyflow_is_explained(monkeypatch, python, message):
    monkeypatch.setenv(PYTHON_VARIABLE, python)
    with pytest.raises(SetupError, match=f"{message}.*{PYTHON_VARIABLE}"), crazyflow_bodies(np.zeros((1, 3))):
        pass
