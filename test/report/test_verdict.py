import numpy as np
from synthetic_flights import glide

from tlca_mpc.report.audit import audit
from tlca_mpc.report.verdict import verdict
from tlca_mpc.world.flight import Event

STARTS, GOALS = [[0, 0, 0], [0, 5, 0]], [[10, 0, 0], [10, 5, 0]]


def words(flight):
    return verdict(flight, audit(flight))


def test_a_pass_names_the_closest_moment():
    assert words(glide(STARTS, GOALS)) == (
        "Passed. All 2 drones arrived in 9.9 s. "
        "No zone was broken; the least margin was 2.625 m, d0 against d1 at 5.00 s."
    )


def test_a_broken_zone_comes_first():
    intruder = {"name": "x", "radius": 0.5, "path": [[0, 5, 6, 0]]}
    assert words(glide(STARTS, GOALS, intruders=[intruder], drones=[{"v_max": 1}, {}])) == (
        "Failed. A zone was broken: d1 against intruder x at 5.00 s, by 0.688 m. "
        "d0 reached 1.500 m/s at 5.00 s, over its limit of 1 m/s. All 2 drones arrived in 9.9 s."
    )


def test_the_missing_are_named_with_their_planners_last_words():
    events = [Event(1, "d0", "waits"), Event(2, "d0", ""), Event(3, "d1", "no opening is wide enough")]
    drones = [{"goal": [20, 0, 0]}, {"goal": [13, 5, 0]}]
    assert words(glide(STARTS, GOALS, drones=drones, ending="impossible", events=events)).startswith(
        "Failed. The flight was given up as impossible at 10.0 s with 2 of 2 drones missing: "
        "d1 is 3.00 m from its goal (no opening is wide enough); d0 is 10.00 m from its goal. No zone"
    )


def test_a_large_swarm_gets_a_short_verdict_with_the_coordinators_words():
    starts = [[0, 3 * index - 40, 0] for index in range(25)]
    stuck = {"drones": [{"goal": [9, 0, 9]}] * 25, "events": [Event(0, "coordinator", "lost its solver")]}
    text = words(glide(starts, starts, duration=1, ending="timeout", **stuck))
    assert "Time ran out at 1.0 s with 25 of 25 drones missing" in text
    assert "and 22 more. coordinator reports: lost its solver." in text


def test_a_flawed_record_is_not_called_safe():
    flight = glide(STARTS, GOALS)
    flight.velocities[50:, 0] = np.nan
    assert "the state of d0 is not finite at 5.00 s" in words(flight)
    assert "No zone was broken" not in words(flight)
