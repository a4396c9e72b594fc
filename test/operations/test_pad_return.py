"""One drone lands and takes off while others keep making for its column."""

import numpy as np
import pytest
from pad_field import PadField

from tlca_mpc.autopilots.vehicle_options import vehicle_options
from tlca_mpc.errors import InputError
from tlca_mpc.world.obstacle_changes import NO_OBSTACLES, NamedObstacle, ObstacleNews
from tlca_mpc.world.options import Options
from tlca_mpc.world.scenario import Scenario
from tlca_mpc.world.trouble import NO_TROUBLE, Trouble

pytestmark = pytest.mark.slow


def field_of(*radii, height=1.6, trust_link=True, **options):
    starts = [(6, 6), (10, 6), (6, 10), (2.5, 2.5)]
    drones = [
        {"name": f"d{index}", "start": [*start, height], "goal": [*start, height], "r_min": radius}
        for index, (start, radius) in enumerate(zip(starts, radii, strict=False))
    ]
    scenario = Scenario(version=1, airspace={"min": [0, 0, 0], "max": [13, 13, 7]}, drones=drones)
    return PadField(scenario, vehicle_options(scenario, Options(**options), trust_link))


def test_a_no_fly_zone_on_the_pad_ends_a_return_and_the_next_lands_beside_it():
    field = field_of(0.7)
    field.take_off(0)
    (first,) = field.members
    assert field.finish(lambda done: first.goals.go_to((6, 9, 2), (), done))
    first.pad.go_home((outcomes := []).append)
    field.run(0.3)
    dog = NamedObstacle.read("dog", {"shape": "sphere", "center": (6, 6, 0.2), "radius": 0.2})
    first.inbox.put([ObstacleNews("", NO_OBSTACLES.changed(dog))], field.now)
    field.until(lambda: outcomes)
    assert "an obstacle has been set over its pad" in str(outcomes[0])
    assert field.finish(first.pad.go_home)
    assert dog.obstacle.distance(field.positions[0]) > 0.7


def harass(field, random):
    """Send the others into or through the first drone's column again and again, as low as they can fly."""

    def send():
        for index, member in enumerate(field.members[1:], 1):
            if not member.goals.under_way:
                aside = field.positions[index, :2] - 6
                way = -aside / np.linalg.norm(aside) * random.choice([0, 3]) + random.normal(0, 0.2, 2)
                member.goals.go_to(
                    (*(6 + way), member.cover.zone.r_min + 0.01), (), lambda _: None, timeout=5
                )

    field.each_step = send


def land_and_take_off(seed):
    random = np.random.default_rng(seed)
    radii = random.uniform([0.7, 0.3, 0.2], [1.2, 1.1, 0.5])
    radio = {"loss": random.uniform(0, 0.5), "delay": random.choice([0, 0.1])}
    field = field_of(*radii, trust_link=seed % 2 == 0, seed=seed, **radio)
    field.take_off(0, 1, 2)
    first = field.members[0]
    assert field.finish(lambda done: first.goals.go_to((3.5, 5, 3), (), done))
    first.pad.go_home((outcomes := []).append)
    field.until(lambda: outcomes or first.pad.stage == "landing")
    harass(field, random)
    field.until(lambda: outcomes or first.bridge.phase == "descending")
    field.is_cut_off = {random.choice([0, 1, 9])}
    field.until(lambda: outcomes)
    assert str(outcomes[0]) == "d0 has landed on its pad."
    assert field.positions[0] == pytest.approx([6, 6, 0], abs=0.25)
    field.is_cut_off = set()
    assert str(field.finish(first.pad.take_off)) == "d0 is in the air, and takes goals."
    field.each_step = lambda: None
    assert field.finish(lambda done: first.goals.go_to((6, 6, 5), (), done))
    assert first.planner.widened == 0
    return field


@pytest.mark.parametrize("seed", range(2))
def test_the_others_keep_out_of_the_column_whatever_the_radio_does(seed):
    field = land_and_take_off(seed)
    assert field.least_margin > 0
    assert 0 <= field.least_in_column < 1


def test_on_a_low_battery_it_refuses_goals_and_lands_beside_a_pad_that_is_taken():
    field = field_of(0.6, 0.6, height=1)
    field.take_off(0, 1)
    first, second = field.members
    first.goals.go_to((4, 6, 1), (), lambda _: None)
    assert field.finish(lambda done: second.goals.go_to((6, 6, 0.8), (), done))
    second.goals.hold = lambda _reason: second.planner.hold("it gives way to nobody")
    first.goals.go_to((3, 3, 3), (), (dropped := []).append)
    field.px4.commanders[0].battery = 0.12
    field.until(lambda: first.pad.stage == "returning", 3)
    assert str(dropped[0]) == "d0 has dropped its goal: its battery is low."
    assert first.pad.trouble.code == "low_battery"
    with pytest.raises(InputError, match="its battery is low"):
        first.pad.check_free()
    field.until(lambda: first.pad.stage == "on_pad")
    assert 1.5 < np.linalg.norm(field.positions[0] - [6, 6, 0]) < 3.5
    assert "its battery is low" in str(field.finish(first.pad.take_off))
    assert field.least_margin > 0


def test_a_drone_that_has_just_started_takes_off_below_one_that_flies_and_a_stop_ends_its_return():
    field = field_of(1, 1, height=4.5)
    field.take_off(1)
    first, second = field.members
    field.stop = Trouble("stopped", "stopped: by the test")
    field.step()
    with pytest.raises(InputError, match="d1 may not move"):
        second.pad.go_home(pytest.fail)
    field.stop = NO_TROUBLE
    field.step()
    second.goals.go_to((6, 6, 4.5), (), lambda _: None)
    assert field.finish(first.pad.take_off)
    assert field.positions[:, 2] == pytest.approx([1.3, 4.5], abs=0.2)
    assert field.least_in_column > 0
    second.pad.go_home((outcomes := []).append)
    field.run(1)
    field.stop = Trouble("stopped", "stopped: by the test")
    field.run(0.2)
    assert str(outcomes[0]) == "d1 has not landed: it has dropped its goal: stopped: by the test."
