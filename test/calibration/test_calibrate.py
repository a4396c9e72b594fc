from dataclasses import asdict, replace

import numpy as np
import pytest

from tlca_mpc.calibration.calibrate import calibrate
from tlca_mpc.calibration.trial import trial_of
from tlca_mpc.cli.main import main
from tlca_mpc.errors import InputError
from tlca_mpc.report.outputs import load_flight, write_outputs
from tlca_mpc.sim.runner import fly_locally
from tlca_mpc.world.airframe import X500
from tlca_mpc.world.airframe_file import load_airframe
from tlca_mpc.world.flight import Place
from tlca_mpc.world.options import Options
from tlca_mpc.world.plan import Plan
from tlca_mpc.world.scenario_file import load_scenario, scenario_text

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def pattern():
    return fly_locally(load_scenario("calibration"), Options(vehicle="quadrotor", margin=0.6))


def test_a_noisy_record_at_10_hz_gives_back_the_x500_and_the_file_flies(pattern, tmp_path, capsys):
    random, every = np.random.default_rng(0), slice(None, None, 5)
    arrays = ("times", "positions", "velocities", "tracking_errors", "attitudes")
    thinned = {name: getattr(pattern, name)[every] for name in arrays}
    thinned["positions"] = thinned["positions"] + random.normal(0, 0.003, thinned["positions"].shape)
    thinned["velocities"] = thinned["velocities"] + random.normal(0, 0.01, thinned["velocities"].shape)
    write_outputs(replace(pattern, **thinned), tmp_path / "pattern")
    command = ["calibrate", str(tmp_path / "pattern"), "-o", str(file := tmp_path / "mine.yaml")]
    assert main(command) == 0
    airframe = load_airframe(file)
    assert asdict(airframe.response) == pytest.approx(asdict(X500.response), rel=0.15, abs=0.02)
    assert 0.137 < airframe.tracking.margin < 0.22  # the first is the most that erratic plans have needed
    assert (airframe.tracking.v_max, airframe.tracking.u_max, airframe.tracking.descent_max) == (2.5, 3, 1.3)
    assert f"The margin is {airframe.tracking.margin:g} m" in capsys.readouterr().out
    assert main(command) == 2
    assert "add --force" in capsys.readouterr().err

    text = scenario_text(load_scenario("head_on")).replace("defaults: {", "defaults: {airframe: mine.yaml, ")
    (tmp_path / "pair.yaml").write_text(text)
    assert (
        main(["run", str(tmp_path / "pair.yaml"), "--vehicle", "quadrotor", "--out", str(tmp_path / "pair")])
        == 0
    )
    file.unlink()
    scenario = load_flight(tmp_path / "pair").scenario
    assert scenario.airframe_of(scenario.drones[1]) == airframe


def test_only_the_longest_stretch_in_the_air_counts(pattern):
    places = np.full((len(pattern.times), 1), Place.ALOFT)
    places[(pattern.times > 3) & (pattern.times < 4)] = next(place for place in Place if place != Place.ALOFT)
    assert trial_of(replace(pattern, places=places)).times[0] == pytest.approx(4)


def test_a_flight_that_shows_too_little_is_refused(pattern):
    plan = pattern.commanded(0)
    level, jumped = plan.states * [1, 1, 0, 1, 1, 0], plan.states.copy()
    jumped[100:, 0] += 0.5
    unfit = {
        "2 drones": {"scenario": load_scenario("head_on")},
        "a point mass": {"options": Options()},
        "no plans": {"plans": ()},
        "not measured in motion": {"plans": ((Plan.at_rest(0, plan.states[0, :3]),),)},
        "never climbs": {"plans": ((Plan(0, level),),)},
        r"at 9\.9 s the planner started over": {"plans": ((Plan(0, jumped),),)},
    }
    for message, changes in unfit.items():
        with pytest.raises(InputError, match=message):
            calibrate(replace(pattern, **changes))


def test_a_flight_that_no_model_explains_is_refused(pattern):
    positions = pattern.positions.copy()
    positions[300:330, 0, 1] += 1
    positions[560:] = np.nan  # which also keeps the fit short
    with pytest.raises(InputError, match="does not describe the vehicle"):
        calibrate(replace(pattern, positions=positions))
