import pytest

from tlca_mpc.bench.scout import fly_scout
from tlca_mpc.world.options import Options

pytest.importorskip("pyscout_sim", reason="pyscout-sim comes with the extra [bench], from Python 3.11 on")


@pytest.mark.parametrize("architecture", ["distributed", "centralized"])
def test_it_takes_the_papers_parameters_and_solves_each_step(architecture):
    trial = fly_scout(2, Options(architecture=architecture, max_time=0.2), 0)
    assert (len(trial.step_ms), trial.extra) == (2, {"infeasible_steps": 0})
