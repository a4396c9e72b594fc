from typing import get_args

from tlca_mpc.experiments.design import CONFIGS, Experiment, Run, list_runs
from tlca_mpc.operations.option_checks import check_placement
from tlca_mpc.world.options import Options


def test_the_whole_design_has_every_combination_once():
    runs = list_runs(get_args(Experiment), CONFIGS, [*range(2, 26), 4], 20)
    assert len(set(runs)) == len(runs) == 4 * 20 * (2 * 24 + 2)


def test_configurations_with_the_same_zones_fly_the_same_scenario_and_it_fits_them():
    for experiment in get_args(Experiment):
        a, b, c, d = runs = list_runs([experiment], CONFIGS, [6], 1)
        assert (a.scenario(), c.scenario()) == (b.scenario(), d.scenario())
        for run in runs:
            check_placement(run.scenario(), run.options(Options()))


def test_the_papers_method_looks_further_ahead_in_passages_unless_told_otherwise():
    run = Run(experiment="tunnel", config="D", drones=5, seed=3)
    expected = Options(method="paper", zones="static", update="gauss-seidel", seed=3, horizon=8)
    assert run.options(Options(method="paper")) == expected
    assert run.options(Options(method="paper", horizon=5)).horizon == 5
    assert run.options(Options()).horizon is None
