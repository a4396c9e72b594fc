from functools import partial

import numpy as np

from tlca_mpc.bench import maps
from tlca_mpc.bench.trial import Trial


def test_a_small_city_is_crossed_from_its_file():
    trial = maps.fly_from_file(partial(maps.city, 28), 0)
    drone = maps.city(28, 0).drones[0]
    assert np.subtract(drone.goal, drone.start).sum() > 28
    assert trial.outcome == "arrived"
    assert trial.extra["obstacles"] > 4


def test_one_costly_step_or_a_grown_mean_falls_short():
    def verdicts(*step_ms):
        extra = {"obstacles": 100, "load_s": 1, "set_up_s": 1}
        small, large = (Trial(0, "arrived", 9, 0.1, each, extra=extra) for each in ((1.0,), step_ms))
        return [x.name for x in maps.growth_figures([small], [large]) if x.verdict == "short"]

    assert verdicts(1.4) == []
    assert verdicts(1.6) == ["mean step, larger over smaller"]
    assert verdicts(31, *[1] * 99) == ["costliest step"]
