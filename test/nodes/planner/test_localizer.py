import numpy as np
import pytest
from frames import any_transform, level
from ros_processes import HAS_ROS, NO_ROS

if not HAS_ROS:
    pytest.skip(NO_ROS, allow_module_level=True)

from tlca_mpc.nodes.core.transform_tree import Lookup
from tlca_mpc.nodes.planner.localizer import Localizer
from tlca_mpc.world.plan import State
from tlca_mpc.world.transform import IDENTITY
from tlca_mpc.world.trouble import Trouble

START, PERIOD_S = (3.0, 4.0, 2.0), 0.05
UNLINKED = Lookup(None, Trouble("no_transform", "TF does not link the frame 'odom' to 'map'"))
seeds = pytest.mark.parametrize("seed", range(8))


class Flight:
    """A vehicle that faces east and flies straight in `map`, with odometry in a frame of its own."""

    def __init__(self, velocity=(0, 0, 0), is_awaited=False):
        self.localizer = Localizer(START, 0.03, is_awaited)
        self.truth = State(0.0, np.array(START), np.array(velocity, dtype=float))

    def step(self, frame_in_map, published=None, may_yet_come=False, name="odom"):
        """Report once, and return how far the localizer is off."""
        time, position, velocity = self.truth.time, self.truth.position, self.truth.velocity
        self.truth = State(time + PERIOD_S, position + PERIOD_S * velocity, velocity)
        inverse, found = frame_in_map.inverse(), published or Lookup(frame_in_map)
        self.localizer.update(name, inverse.state(self.truth), inverse.rotation, found, may_yet_come)
        state = self.localizer.state
        return state and np.linalg.norm(state.position - self.truth.position)


def jump(random, least=0.35):
    direction = random.normal(size=3)
    return level(*direction / np.linalg.norm(direction) * random.uniform(least, 5))


@seeds
def test_position_velocity_and_attitude_are_placed_in_map(seed):
    random = np.random.default_rng(seed)
    flight = Flight(random.uniform(-2, 2, 3))
    assert flight.step(any_transform(random)) < 1e-9
    assert flight.localizer.state.velocity == pytest.approx(flight.truth.velocity)
    assert flight.localizer.attitude == pytest.approx(np.eye(3))
    assert not flight.localizer.trouble


@seeds
def test_drift_that_is_corrected_once_a_second_never_holds_the_drone(seed):
    random = np.random.default_rng(seed)
    flight, rates = Flight(random.uniform(-0.2, 0.2, 3)), random.uniform(-1, 1, 4) * (0.03, 0.03, 0.03, 0.002)
    for tick in range(600):
        error = flight.step(level(*rates * tick * PERIOD_S), Lookup(level(*rates * (tick // 20))))
        assert error < 0.1
        assert not flight.localizer.trouble


@seeds
def test_a_jump_of_the_transform_moves_nothing_until_it_is_accepted(seed):
    random = np.random.default_rng(seed)
    flight, frame, shift = Flight(random.uniform(-2, 2, 3)), any_transform(random), jump(random, 0.11)
    localizer = flight.localizer
    flight.step(frame)
    for _ in range(100):
        assert flight.step(frame, Lookup(shift @ frame)) < 1e-9
        assert localizer.trouble.code == "transform_jumped"
    assert localizer.elsewhere.position == pytest.approx(shift.points(flight.truth.position))
    localizer.accept()
    flight.step(frame, Lookup(shift @ frame))
    assert localizer.state.position == pytest.approx(shift.points(flight.truth.position))
    assert (localizer.trouble, localizer.elsewhere) == ("", None)


def test_a_turn_about_the_vehicle_is_a_jump_and_one_that_is_taken_back_ends_the_hold():
    flight, frame = Flight(), level(*START)
    flight.step(frame)
    flight.step(frame, Lookup(level(*START, yaw=0.2)))
    assert flight.localizer.trouble.code == "transform_jumped"
    flight.step(frame)
    assert not flight.localizer.trouble


@seeds
@pytest.mark.parametrize("tf_lag", [-3, 0, 3])
def test_a_reset_of_the_odometry_that_tf_makes_up_for_moves_nothing(seed, tf_lag):
    random = np.random.default_rng(seed)
    flight = Flight(random.uniform(-2, 2, 3))
    frames = level(1, 2), level(*START, yaw=random.uniform(-3, 3))
    for tick in range(-5, 5):
        assert flight.step(frames[tick >= 0], Lookup(frames[tick >= tf_lag])) < 1e-6
        assert bool(flight.localizer.trouble) == ((tick >= 0) != (tick >= tf_lag))


def test_motion_without_a_velocity_is_not_taken_for_one_reset_after_another():
    localizer, frame = Localizer(START, 0.03, True), Lookup(level(1))
    for tick in range(10):
        localizer.update(
            "odom", State(0.2 * tick, np.array([0.5 * tick, 0, 0]), np.zeros(3)), np.eye(3), frame, False
        )
    assert localizer.trouble.code == "transform_jumped"
    assert localizer.state.position[0] == pytest.approx(1 + 0.5 * 8)


@seeds
def test_without_a_transform_a_frame_that_disagrees_waits_for_one(seed):
    flight, frame = Flight(), jump(np.random.default_rng(seed))
    assert flight.step(frame, UNLINKED) is None
    assert flight.localizer.trouble.code == "no_transform"
    assert "'odom'" in flight.localizer.trouble
    assert flight.localizer.elsewhere.position == pytest.approx(START)
    assert flight.step(frame) < 1e-9
    assert (flight.localizer.trouble, flight.localizer.elsewhere) == ("", None)


@pytest.mark.parametrize(("late", "code"), [(level(0.02), ""), (level(2.2), "transform_jumped")])
def test_without_a_transform_a_frame_that_agrees_flies_and_warns(late, code):
    flight = Flight()
    assert flight.step(level(), UNLINKED, may_yet_come=True) is None
    assert flight.step(level(), UNLINKED) == 0
    flight.truth = State(flight.truth.time, np.array([9.0, 9, 2]), np.zeros(3))
    assert flight.step(level(), UNLINKED) == 0
    assert (flight.localizer.trouble, flight.localizer.warning.code) == ("", "assumed_frame")
    flight.step(level(), Lookup(late))
    assert (flight.localizer.trouble.code, flight.localizer.warning) == (code, "")


@pytest.mark.parametrize("found", [UNLINKED, Lookup(level(2), Trouble("stale_transform", "old"))])
def test_a_transform_that_goes_stale_or_away_holds_until_it_is_back(found):
    flight = Flight((1, 0, 0))
    flight.step(level(2))
    assert flight.step(level(2), found) < 1e-9
    assert flight.localizer.trouble == found.trouble
    flight.step(level(2))
    assert not flight.localizer.trouble


def test_odometry_that_changes_to_an_unlinked_frame_holds_where_it_was():
    flight = Flight((1, 0, 0))
    flight.step(IDENTITY, name="map")
    assert flight.step(level(0.2), UNLINKED) < 1e-9
    assert flight.localizer.trouble.code == "no_transform"


@pytest.mark.parametrize(("is_awaited", "may_yet_come"), [(True, False), (True, True), (False, True)])
def test_a_restarted_planner_does_not_frighten_its_peers_from_its_start(is_awaited, may_yet_come):
    flight = Flight(is_awaited=is_awaited)
    assert flight.step(level(7.5), UNLINKED, may_yet_come) is None
    assert flight.localizer.elsewhere is None


@pytest.mark.parametrize(("error", "code"), [(0.2, ""), (2.2, "far_from_start")])
def test_a_transform_that_puts_it_far_from_its_start_is_flown_with_a_warning(error, code):
    flight, frame, wrong = Flight(), level(1), Lookup(level(1 + error))
    assert flight.step(frame, wrong) == pytest.approx(error)
    assert (flight.localizer.warning.code, flight.localizer.trouble) == (code, "")
    for _ in range(round(11 / PERIOD_S)):
        flight.step(frame, wrong)
    assert flight.localizer.warning == ""
