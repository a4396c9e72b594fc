import pytest

from tlca_mpc.experiments.design import Run
from tlca_mpc.experiments.trial import fly_run
from tlca_mpc.sim.runner import LocalSwarm
from tlca_mpc.world.options import Options

RECKLESS = {"method": "paper", "horizon": 2, "position_weight": 100, "max_time": 4}


@pytest.mark.parametrize(
    ("experiment", "config", "drones", "settings", "outcome"),
    [
        ("random", "B", 2, {}, "arrived"),
        ("mirrored", "B", 2, {"max_time": 0.5}, "deadlock"),
        ("mirrored", "A", 4, RECKLESS, "broken"),
        ("passage", "D", 2, {}, "impassable"),
        ("mirrored", "C", 25, {}, "unplaced"),
    ],
)
def test_each_outcome_is_told_from_the_others(experiment, config, drones, settings, outcome):
    record = fly_run(Run(experiment=experiment, config=config, drones=drones, seed=0), Options(**settings))
    assert record.outcome == outcome
    assert (record.arrival_s is not None) == (outcome == "arrived")
    assert (record.step_ms is None) == (outcome == "unplaced")


def test_an_interrupted_flight_has_no_outcome(monkeypatch):
    def press_ctrl_c(_):
        raise KeyboardInterrupt

    monkeypatch.setattr(LocalSwarm, "step", press_ctrl_c)
    with pytest.raises(KeyboardInterrupt):
        fly_run(Run(experiment="random", config="B", drones=2, seed=0), Options())
