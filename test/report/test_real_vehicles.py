"""The audit and the results of flights with take-offs, landings, gaps and crashes."""

from dataclasses import fields, replace

import numpy as np
import pytest
from synthetic_flights import busy_flight, flight_of, glide, wander

from tlca_mpc.errors import InputError
from tlca_mpc.report.audit import audit
from tlca_mpc.report.outputs import load_flight, write_outputs
from tlca_mpc.report.verdict import verdict
from tlca_mpc.world.flight import Event, Place
from tlca_mpc.world.plan import Plan

HALL = {"min": [0, 0, 0], "max": [10, 10, 6]}


def placed(flight, *places):
    rows = np.broadcast_to(np.array(places, np.int8), flight.positions.shape[:2])
    return replace(flight, places=rows.copy())


def descent(x=5):
    return glide([[x, 5, 2]], [[x, 5, 0]], airspace=HALL, drones=[{"goal": [x, 5, 2]}])


def test_only_a_vehicle_in_its_column_may_cross_the_floor():
    assert audit(placed(descent(), Place.COLUMN)).safe
    assert audit(placed(descent(), Place.ALOFT)).min_margin_m == pytest.approx(-1, abs=1e-3)


def test_a_side_wall_counts_in_the_column():
    (breach,) = audit(placed(descent(x=0.8), Place.COLUMN)).breaches
    assert (breach.kind, breach.margin_m) == ("walls", pytest.approx(-0.2075, abs=1e-3))


@pytest.mark.parametrize(("place", "safe"), [(Place.GROUND, True), (Place.COLUMN, False)])
def test_a_vehicle_has_a_zone_from_when_it_leaves_the_ground(place, safe):
    flyover = glide([[2, 5, 1.5], [5, 5, 0]], [[8, 5, 1.5], [5, 5, 0]], airspace=HALL)
    assert audit(placed(flyover, Place.ALOFT, place)).safe == safe


@pytest.mark.parametrize("seed", range(6))
def test_vehicles_without_zones_change_no_margin_of_the_others(seed):
    intruders = [{"name": "x", "radius": 0.5, "path": [[0, -4, 0, 0], [0.77, 0, 1, 0], [2, 4, 0, 0]]}]
    world = {"intruders": intruders, "obstacles": [{"shape": "sphere", "center": [1, 1, 1], "radius": 1}]}
    crowd = wander(8, 20, 5 + 3 * seed, seed, **world)
    places = np.random.default_rng(seed).permutation(
        [Place.ALOFT] * 3 + [Place.GROUND, Place.UNKNOWN] * 2 + [Place.COLUMN]
    )
    kept = places <= Place.COLUMN
    alone = audit(flight_of(crowd.times, crowd.positions[:, kept], crowd.velocities[:, kept], **world))
    among = audit(placed(crowd, *places))
    for kind in ("drones", "obstacles", "intruders"):
        np.testing.assert_allclose(among.margins[kind].least, alone.margins[kind].least, atol=1e-3)


def test_a_swarm_that_never_left_the_ground_has_no_margin_and_fails(tmp_path):
    pads = [[2, 5, 0], [3, 5, 0]]
    flight = placed(glide(pads, pads, airspace=HALL), Place.GROUND)
    found = write_outputs(flight, tmp_path)
    assert (found.closest, found.safe, found.passed) == (None, True, False)


def test_a_drone_that_lands_from_its_goal_stays_arrived():
    goals = [{"goal": [2, 2, 2]}, {}]
    flight = placed(glide([[2, 2, 2], [4, 8, 2]], [[2, 2, 0], [8, 8, 2]], airspace=HALL, drones=goals), 0, 0)
    flight.places[1:, 0] = Place.COLUMN
    assert audit(flight).passed
    flight.places[:30, 0] = Place.ALOFT
    assert [each.drone for each in audit(flight).stragglers] == ["d0"]


@pytest.mark.parametrize(
    ("change", "safe", "said"),
    [
        ({"ending": "crashed"}, True, "A process crashed at 4.0 s."),
        (
            {"events": (Event(1.0, "monitor", "it was killed", "node_crashed"),)},
            True,
            "1.0 s, monitor: it was",
        ),
        ({"events": (Event(3.0, "01", "no odometry", "record_gap"),)}, False, "3.0 s, 01: no odometry."),
    ],
)
def test_a_flight_with_an_incident_fails_although_all_arrived(change, safe, said):
    flight = replace(busy_flight(), **change)
    found = audit(flight)
    assert (found.passed, found.safe, found.arrival_s is None) == (False, safe, False)
    assert verdict(flight, found).startswith("Failed.")
    assert said in verdict(flight, found)


def detailed():
    flight, random = placed(busy_flight(), 0, 1, 2, 3), np.random.default_rng(0)
    plans = [
        tuple(Plan(step, random.random((3 + step, 6))) for step in range(count)) for count in (2, 0, 5, 1)
    ]
    return replace(flight, plans=tuple(plans), attitudes=random.random((41, 4, 4)))


def test_plans_attitudes_and_places_read_back_exactly(tmp_path):
    write_outputs(flight := detailed(), tmp_path)
    loaded = load_flight(tmp_path)
    for name in {field.name for field in fields(flight)} - {"plans"}:
        np.testing.assert_equal(getattr(loaded, name), getattr(flight, name), name)
    np.testing.assert_equal(*([list(map(vars, own)) for own in each.plans] for each in (loaded, flight)))


def test_damaged_details_are_named(tmp_path):
    write_outputs(detailed(), tmp_path)
    whole = (tmp_path / "details.npz").read_bytes()
    flipped = whole[:900] + bytes([whole[900] ^ 1]) + whole[901:]
    for damaged in (
        flipped,
        b"",
        *(whole[:n] for n in np.random.default_rng(0).integers(len(whole), size=5)),
    ):
        (tmp_path / "details.npz").write_bytes(damaged)
        with pytest.raises(InputError, match=r"damaged: details\.npz"):
            load_flight(tmp_path)


def test_the_commanded_plan_has_each_plan_as_far_as_it_was_flown():
    flight = detailed()
    first, second = flight.plans[0]
    expected = [first.states[0], *second.states, *[second.states[-1]] * 37]
    np.testing.assert_equal(flight.commanded(0).states, expected)
    np.testing.assert_equal(flight.commanded(1).sample(2.0)[0], flight.positions[0, 1])
