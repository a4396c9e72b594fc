import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tlca_mpc.planning.navigation import track_history
from tlca_mpc.planning.navigation.track_history import TrackHistory
from tlca_mpc.world.aircraft import Intruder
from tlca_mpc.world.plan import STEP_S, Sighting, State


def flying(times, points, radius):
    return Intruder(name="x", radius=radius, path=np.column_stack([times, points]).tolist())


def watch(intruder, steps, history=None, noise=lambda: 0):
    history = history or TrackHistory()
    for step in steps:
        now = step * STEP_S
        state = State(now, intruder.position(now) + noise(), intruder.velocity(now) + noise())
        history.note(Sighting("x", intruder.radius, state), step)
    return history


def miss(intruder, history, steps):
    truth = intruder.position((history.step + np.arange(steps + 1)) * STEP_S)
    return np.linalg.norm(history.ahead(steps) - truth, axis=1).max()


@pytest.mark.parametrize("seed", range(8))
def test_a_turn_is_forecast_within_its_first_lap_at_any_size_and_tilt_and_through_noise(seed):
    random = np.random.default_rng(seed)
    size, lap_steps = 10 ** random.uniform(0, 2.5), int(random.uniform(40, 200))
    angles = np.arange(0, 10, random.uniform(0.02, 0.3))
    helix = size * np.column_stack([np.cos(angles), np.sin(angles), random.uniform(0, 0.2) * angles])
    points = Rotation.random(random_state=seed).apply(helix) + random.normal(size=3) * 1000
    intruder = flying(angles / (2 * np.pi) * lap_steps * STEP_S, points, size / 10)
    history = watch(intruder, range(int(0.7 * lap_steps)), noise=lambda: random.normal(size=3) * size / 200)
    assert history.regularity == 1
    assert miss(intruder, history, lap_steps // 4) < 0.12 * size


@pytest.mark.parametrize("seed", range(8))
def test_any_circuit_is_forecast_in_its_second_lap_though_sightings_are_missed(seed, monkeypatch):
    monkeypatch.setattr(track_history, "MEMORY_STEPS", 150)
    random = np.random.default_rng(seed)
    size, corners = 10 ** random.uniform(0, 2.5), 2 + seed % 4
    points = np.tile(size * random.normal(size=(corners, 3)), (4, 1))
    times = np.r_[0, np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1))]
    lap_s = random.uniform(8, 14)
    intruder = flying(times * lap_s / times[corners], points, size / 20)
    history = watch(intruder, [step for step in range(int(1.7 * lap_s / STEP_S)) if step % 7 != 3])
    assert history.regularity == 1
    assert miss(intruder, history, 100) < 2.5 * history.top_speed * STEP_S


@pytest.mark.parametrize("degrees", [0, 20, 60, 90, 135, 180])
def test_one_corner_is_no_pattern(degrees):
    turned = 10 * np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees)), 0])
    intruder, history = flying([0, 5, 10], [(-10, 0, 0), (0, 0, 0), turned], 0.3), TrackHistory()
    for step in range(120):
        assert watch(intruder, [step], history).ahead(5) is None
        assert history.regularity == 0


@pytest.mark.parametrize("size", [1, 3])
def test_wandering_within_a_small_area_is_seldom_taken_for_a_pattern(size):
    points = np.random.default_rng(0).uniform(-size, size, (100, 3)) * (1, 1, 0)
    times = np.r_[0, np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1))] / 2
    intruder, history = flying(times, points, 0.3), TrackHistory()
    assert np.mean([watch(intruder, [step], history).regularity for step in range(300)]) < 0.02


@pytest.mark.parametrize("laps", [0.8, 2.3])
def test_an_intruder_that_leaves_its_circle_is_no_longer_trusted(laps):
    times = np.arange(0, laps * 2 * np.pi, 0.05)
    circle = 2 * np.column_stack([np.cos(times), np.sin(times), 0 * times])
    away = circle[-1] + 100 * (circle[-1] - circle[-2])
    intruder, left = flying([*times, times[-1] + 5], [*circle, away], 0.3), int(times[-1] / STEP_S)
    history = watch(intruder, range(left))
    assert history.regularity == 1
    assert watch(intruder, range(left, left + 10), history).regularity == 0


def test_a_long_turn_is_dropped_soon_after_it_straightens_out():
    times = np.arange(0, 8, STEP_S)
    headings = 0.6 * np.minimum(times, 4)
    points = np.cumsum(0.7 * np.column_stack([np.cos(headings), np.sin(headings), 0 * times]), axis=0)
    intruder = flying(times, points, 4)
    history = watch(intruder, range(39))
    assert history.regularity > 0.5
    watch(intruder, range(39, 46), history)
    assert all(watch(intruder, [step], history).regularity == 0 for step in range(46, 78))


def test_the_speed_before_a_stop_is_remembered_for_five_seconds():
    intruder = flying([0, 1], [(0, 0, 0), (3, 0, 0)], 0.3)
    history = watch(intruder, range(55))
    assert history.top_speed == 3
    assert watch(intruder, range(55, 65), history).top_speed == 0


@pytest.mark.parametrize("step", [10, 200])
def test_a_jump_of_the_clock_starts_the_history_afresh(step):
    times = np.arange(0, 21, 0.1)
    intruder = flying(times, np.column_stack([np.cos(times), np.sin(times), 0 * times]), 0.1)
    history = watch(intruder, range(50))
    assert history.regularity == 1
    assert watch(intruder, [step], history).ahead(5) is None
