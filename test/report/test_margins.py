import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.interpolate import CubicHermiteSpline
from synthetic_flights import ROOM, flight_of, glide, wander

from tlca_mpc.report import margins
from tlca_mpc.report.audit import audit

BOX = {"shape": "box", "min": [1, 1, 1], "max": [2, 3, 1.5]}
BALL = {"shape": "sphere", "center": [-3, 0, 0], "radius": 0.5}
POLE = {"shape": "cylinder", "center": [0, -3], "radius": 0.25, "z": [-1, 2]}
SPECK = {"r_min": 0.01, "alpha": 0, "v_max": 500}


def hover(*points, **world):
    return audit(glide(points, points, duration=0.2, **world))


def dash(starts, velocities, **world):
    """One interval of 0.1 s at constant velocities, with tiny zones."""
    ends = np.array(starts) + 0.1 * np.array(velocities)
    return audit(flight_of([0, 0.1], [starts, ends], [velocities] * 2, defaults=SPECK, **world))


@pytest.mark.parametrize(
    ("point", "obstacle", "distance"),
    [
        ([5, 7, 1.2], BOX, 5),
        ([1.5, 2, 1.25], BOX, -0.25),
        ([-3, 3, 4], BALL, 4.5),
        ([0, -1, 0], POLE, 1.75),
        ([0, -3, 5], POLE, 3),
        ([3.25, -3, -5], POLE, 5),
    ],
)
def test_obstacles_keep_plain_distance(point, obstacle, distance):
    closest = hover(point, obstacles=[obstacle], defaults={"downwash": 3}).closest
    assert (closest.kind, closest.other) == ("obstacles", "obstacles[0]")
    assert closest.margin_m == pytest.approx(distance - 1)


def test_walls_keep_plain_distance():
    assert hover([0, 0, 48.5], defaults={"downwash": 3}).min_margin_m == pytest.approx(0.5)
    assert hover([0, -52, 0]).min_margin_m == pytest.approx(-3)
    assert hover([4, 5, 1], airspace={"center": [1, 1, 1], "radius": 7}).min_margin_m == pytest.approx(1)


def test_the_larger_downwash_counts_between_drones_and_the_own_against_intruders():
    assert hover([0, 0, 0], [0, 0, 3], drones=[{}, {"downwash": 2}]).min_margin_m == pytest.approx(-0.5)
    assert hover([0, 0, 0], [3, 0, 0], drones=[{}, {"downwash": 2}]).min_margin_m == pytest.approx(1)
    above = {"name": "x", "radius": 0.5, "path": [[0, 0, 0, 4]]}
    found = hover([0, 0, 0], [20, 0, 0], drones=[{"downwash": 2}, {"downwash": 4}], intruders=[above])
    assert found.min_margin_m == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("zones", "radius"), [("adaptive", 1.1875), ("hybrid", 1.1875), ("static", 1.520833)]
)
def test_zones_follow_their_law(zones, radius):
    found = audit(glide([[0, 0, 0], [0, 3, 0]], [[10, 0, 0], [10, 3, 0]], options={"zones": zones}))
    assert found.min_margin_m == pytest.approx(3 - 2 * radius, abs=1e-4)
    assert found.safe == (zones != "static")


def test_touching_is_allowed_and_two_millimetres_more_are_not():
    assert hover([0, 0, 0], [2, 0, 0]).safe
    assert not hover([0, 0, 0], [1.998, 0, 0]).safe


def test_fast_drones_do_not_tunnel_through_each_other():
    (breach,) = dash([[-7.4, 0, 0], [7.4, 0.015, 0]], [[200, 0, 0], [-200, 0, 0]]).breaches
    assert (breach.drone, breach.other) == ("d0", "d1")
    assert (breach.time, breach.margin_m) == pytest.approx((0.037, -0.005), abs=1e-4)


def test_a_fast_drone_does_not_tunnel_through_a_thin_wall():
    sheet = {"shape": "box", "min": [3.3, -5, -5], "max": [3.301, 5, 5]}
    (breach,) = dash([[0, 0, 0]], [[100, 0, 0]], obstacles=[BALL, sheet]).breaches
    assert (breach.other, breach.time) == ("obstacles[1]", pytest.approx(0.033, abs=1e-4))


def test_an_intruder_that_darts_in_and_out_between_samples_is_caught():
    dart = {"name": "x", "radius": 0.5, "path": [[0.11, 9, 0, 0], [0.12, 1.4, 0, 0], [0.13, 9, 0, 0]]}
    (breach,) = hover([0, 0, 0], intruders=[dart]).breaches
    assert (breach.other, breach.time, breach.margin_m) == ("x", pytest.approx(0.12), pytest.approx(-0.1))


@pytest.mark.parametrize("lag", [0, 1e-13, 1e-10, 1e-7])
def test_an_intruders_rows_a_rounding_error_from_the_samples_change_no_margin(lag):
    def margin(times):
        parked = {"name": "x", "radius": 0.5, "path": [[time, 20, 2.5, 0] for time in times]}
        return audit(glide([[10, 0, 0]], [[30, 0, 0]], intruders=[parked])).min_margin_m

    assert margin((np.arange(100) * 0.1 + lag).tolist()) == pytest.approx(margin([0]), abs=1e-4)


def test_a_curve_that_bulges_into_the_wall_between_samples_is_caught():
    flight = flight_of(
        [0, 0.1], [[[48.99, 0, 0]]] * 2, [[[0.8, 0, 0]], [[-0.8, 0, 0]]], defaults={"alpha": 0}
    )
    assert audit(flight).min_margin_m == pytest.approx(-0.01, abs=1e-4)


def test_a_shallow_breach_is_listed_beside_a_deep_one():
    starts = [[-7.4, 0, 0], [7.4, 0.015, 0], [0, 9, 0], [0, 9, 0]]
    found = dash(starts, [[200, 0, 0], [-200, 0, 0], [0, 0, 0], [0, 0, 0]])
    assert [(x.drone, x.other) for x in found.breaches] == [("d2", "d3"), ("d0", "d1")]


def test_one_breach_among_a_thousand_drones_is_found():
    starts = np.array(list(np.ndindex(10, 10, 10))) * 2.5
    goals = starts.copy()
    goals[777, 2] += 0.6
    (breach,) = audit(glide(starts, goals, duration=2, defaults={"alpha": 0})).breaches
    assert (breach.drone, breach.other, breach.margin_m) == ("d777", "d778", pytest.approx(-0.1))


def brute_force(flight):
    """Margins on a fine grid, shape (intervals, instants, drones, others), by the world's own geometry."""
    scenario = flight.scenario
    times = flight.times[:-1, None] + np.linspace(0, 0.1, 201)
    spline = CubicHermiteSpline(flight.times, flight.positions, flight.velocities)
    points, speeds = spline(times), np.linalg.norm(spline(times, 1), axis=-1)
    limits = [flight.options.zone_limits(scenario.limits(drone)) for drone in scenario.drones]
    radii = np.stack([x.radius(speeds[..., i]) for i, x in enumerate(limits)], axis=-1)
    wash = np.array([x.downwash for x in limits])
    offsets = points[:, :, :, None] - points[:, :, None]
    offsets[..., 2] /= np.maximum.outer(wash, wash)
    apart = np.linalg.norm(offsets, axis=-1) + np.diag(np.full(len(wash), np.inf))
    (intruder,) = scenario.intruders
    away = points - intruder.position(times)[:, :, None]
    away[..., 2] /= wash
    clear = np.stack([obstacle.distance(points) for obstacle in scenario.obstacles], axis=-1)
    return {
        "drones": apart - radii[..., None] - radii[:, :, None],
        "walls": (scenario.airspace.depth(points) - radii)[..., None],
        # The world does not measure depth within an obstacle.
        "obstacles": np.where(clear > 0, clear - radii[..., None], -np.inf),
        "intruders": (np.linalg.norm(away, axis=-1) - radii - intruder.radius)[..., None],
    }


@settings(max_examples=40)
@given(
    seed=st.integers(0, 10**6),
    limits=st.lists(
        st.fixed_dictionaries(
            {"r_min": st.floats(0.1, 1.5), "alpha": st.floats(0, 1), "downwash": st.sampled_from([1, 2.5])}
        ),
        min_size=2,
        max_size=6,
    ),
    side=st.sampled_from([5, 15, 80]),
    airspace=st.sampled_from([ROOM, {"center": [0, 1, 0], "radius": 9}]),
    zones=st.sampled_from(["adaptive", "static"]),
    chunk=st.sampled_from([1, 20, 6000]),
)
def test_every_interval_agrees_with_brute_force(seed, limits, side, airspace, zones, chunk):
    intruder = {"name": "x", "radius": 0.5, "path": [[0.15, -2, 0, 0], [0.475, 0, 1, 0], [0.9, 1, 1, 2]]}
    world = {"airspace": airspace, "obstacles": [BOX, BALL, POLE], "intruders": [intruder]}
    flight = wander(len(limits), 10, side, seed, push=8, drones=limits, options={"zones": zones}, **world)
    # Positions that are off their parabolas make the curves true cubics.
    flight.positions[:] += np.random.default_rng(seed).normal(0, 0.003, flight.positions.shape)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(margins, "CHUNK_LEGS", chunk)
        found = audit(flight).margins
    for kind, expected in brute_force(flight).items():
        least = expected.min(axis=(1, 2, 3))
        known = np.isfinite(least)
        assert found[kind].least[known] == pytest.approx(least[known], abs=5e-4, rel=5e-5)
        assert found[kind].closest.margin_m == pytest.approx(found[kind].least.min(), abs=1e-4, rel=5e-5)
        broken = (expected.min(axis=(0, 1)) < -margins.SLACK_M).sum()
        assert len(found[kind].breaches) == broken / (2 if kind == "drones" else 1)
