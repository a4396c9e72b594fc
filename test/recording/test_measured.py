"""Records of two real vehicles that climb, fly side by side and land, written without ROS."""

import gzip
from contextlib import closing

import numpy as np
import pytest
from mcap.reader import make_reader
from mcap_ros2.decoder import DecoderFactory
from transforms3d.euler import euler2mat, euler2quat

from tlca_mpc.recording.goal_log import GoalReport
from tlca_mpc.recording.measured import MeasurementWriter
from tlca_mpc.recording.reading import read_record
from tlca_mpc.recording.record import Header, Record
from tlca_mpc.report.audit import audit
from tlca_mpc.report.export import export_flight
from tlca_mpc.report.outputs import RECORD, load_flight, write_outputs
from tlca_mpc.world.flight import Place, Status
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.obstacle_changes import NO_OBSTACLES, NamedObstacle
from tlca_mpc.world.options import Options
from tlca_mpc.world.plan import Plan, Sighting, State
from tlca_mpc.world.scenario import Scenario
from tlca_mpc.world.trouble import NO_TROUBLE

EPOCH = 1.8e9  # s, on the swarm's clock
SIDES = {"a": 2.0, "b": 5.0}
SCENARIO = Scenario(
    version=1,
    airspace={"min": [0, 0, 0], "max": [12, 12, 5]},
    drones=[{"name": name, "start": [2, y, 2], "goal": [8, y, 2]} for name, y in SIDES.items()],
)
MOVES = [(1, 4, (0, 0, 2)), (6, 5, (6, 0, 0)), (13, 4, (0, 0, -2))]  # when, how long and how far
PHASES = {0: "grounded", 0.7: "climbing", 5.2: "flying", 13.2: "descending", 17.5: "grounded"}
END_S = 22
STAGE = NamedObstacle.read("stage", {"shape": "sphere", "center": (5, 2, 2), "radius": 0.5})


def truth(time, y=0.0):
    position, velocity = np.array([2, y, 0.0]), np.zeros(3)
    for begin, duration, way in MOVES:
        share = np.clip((time - begin) / duration, 0, 1)
        position += np.array(way) * (1 - np.cos(np.pi * share)) / 2
        velocity += np.array(way) * np.pi / 2 / duration * np.sin(np.pi * share)
    return position, velocity


def record(folder, *, period=0.1, bridged=True, standby=False, sides=SIDES, begin=0, lost=None, **changes):
    """`lost(name, time)` drops odometry. `say(name, time)` may give another activity and phase."""
    say, clock_error = changes.get("say", lambda *_: None), changes.get("clock_error", lambda _time: 0)
    header = Header(SCENARIO, Options(), standby, measured=True, roster=tuple(SIDES))
    with closing(Record(folder, header, pytest.fail)) as journal:
        writer = MeasurementWriter(journal)
        for time in np.arange(begin, END_S, period):
            clock = EPOCH + time + clock_error(time)
            writer.tick(clock)
            step = round(clock * 10)
            for index, (name, y) in enumerate(sides.items()):
                if not (lost and lost(name, time)):
                    early = 0.037 * index
                    state = State(clock - early, *truth(time - early, y))
                    writer.add_odometry(name, state, euler2mat(0.1, 0, time - early))
                phase = [phase for since, phase in PHASES.items() if since <= time][-1]
                activity = "stopped" if time > 12 else "flying" if 6 < time < 11 else "idle"
                activity, phase = say(name, time) or (activity, phase * bridged)
                goal = GoalReport(name, [8 if time > 6 else 2, y, 2], activity == "flying", 2.5)
                writer.add_report(goal, Limits(r_min=0.8), activity, phase, NO_TROUBLE)
                ahead = np.clip(time + step / 10 - clock + np.array([0, 0.1, 0.2, 0.3]), 5, 13)
                writer.add_plan(name, Plan(step, np.array([np.hstack(truth(x, y)) for x in ahead])))
                writer.add_status(step, Status(cpu_ms=1.5, rounds=1))
            writer.add_intruders(changes.get("intruders", lambda _clock: [])(clock))
            if time == changes.get("sets_at"):
                writer.add_obstacles(NO_OBSTACLES.changed(STAGE))
        writer.end()
    return read_record(folder)


def test_an_obstacle_that_was_set_in_flight_is_recorded_and_audited(tmp_path):
    flight = record(tmp_path, sets_at=2.0)
    assert [(x.time, x.name, x.obstacle) for x in flight.obstacle_changes] == [(2, "stage", STAGE.obstacle)]
    assert [(x.drone, x.other) for x in audit(flight).breaches] == [("a", "obstacle stage")]


@pytest.mark.parametrize(
    ("period", "bridged", "standby"), [(0.1, True, False), (0.03, False, False), (0.07, True, True)]
)
def test_a_flight_from_the_ground_and_back_passes_with_the_true_states(tmp_path, period, bridged, standby):
    random = np.random.default_rng(0)
    flight = record(
        tmp_path,
        period=period,
        bridged=bridged,
        standby=standby,
        lost=lambda _, t: t and random.random() < 0.3,
    )
    found = audit(flight)
    assert (found.passed, flight.ending, found.incidents) == (True, "arrived", ())
    assert found.arrival_s == pytest.approx(10.9, abs=0.11)
    known = flight.places[:, 1] != Place.UNKNOWN
    expected = np.array([np.hstack(truth(time, 5)) for time in flight.times[known]])
    np.testing.assert_allclose(flight.positions[known, 1], expected[:, :3], atol=0.01)
    np.testing.assert_allclose(flight.velocities[known, 1], expected[:, 3:], atol=0.06)
    turns = np.array([euler2quat(0.1, 0, time) for time in flight.times[known]])
    assert np.abs((flight.attitudes[known, 1] * turns).sum(axis=1)).min() > 0.9999
    assert flight.places[[3, 25, 80, 155, 200], 0].tolist() == [2, 1, 0, 1, 2]
    assert flight.tracking_errors[55:125].max() < 0.01


def test_the_results_and_the_bag_hold_plans_attitudes_and_events(tmp_path):
    write_outputs(record(tmp_path, lost=lambda name, time: name == "a" and 7 < time < 9), tmp_path)
    export_flight(load_flight(tmp_path), tmp_path / "flight.mcap")
    with (tmp_path / "flight.mcap").open("rb") as file:
        reader, topics = make_reader(file, decoder_factories=[DecoderFactory()]), {}
        for entry in reader.iter_decoded_messages(["/a/odom", "/b/plan", "/swarm/events"]):
            topics.setdefault(entry.channel.topic, {})[entry.message.log_time / 1e9] = entry.decoded_message
    turn = topics["/a/odom"][2.0].pose.pose.orientation
    assert [turn.w, turn.x, turn.y, turn.z] == pytest.approx(euler2quat(0.1, 0, 2), abs=1e-5)
    assert 8.0 not in topics["/a/odom"]
    planned = [pose.pose.position.x for pose in topics["/b/plan"][8.0].poses]
    assert planned == pytest.approx([truth(8 + step / 10)[0][0] for step in range(4)], abs=1e-4)
    assert [(time, x.status[0].values[0].value) for time, x in topics["/swarm/events"].items()] == [
        (7.0, "record_gap")
    ]


def during(begin, end, what=True):
    return lambda name, time: name == "b" and begin < time < end and what


@pytest.mark.parametrize(
    ("change", "codes"),
    [
        ({"lost": during(7, 7.8)}, []),
        ({"lost": during(7, 8.2)}, ["record_gap"]),
        ({"lost": during(12, 99)}, ["record_gap"]),
        ({"lost": during(-1, 99)}, ["record_gap"]),
        ({"lost": during(18, 99), "say": during(19, 99, ("silent", "grounded"))}, []),
        ({"say": during(11.5, 12.5, ("silent", "flying"))}, ["node_silent"]),
        ({"say": during(11.5, 12.5, ("held", "connecting"))}, ["node_crashed"]),
        ({"say": during(11.5, 12, ("starting", "")), "bridged": False}, ["node_crashed"]),
        ({"lost": during(12, 99), "say": during(11.5, 99, ("left", "")), "bridged": False}, []),
        ({"begin": 8}, ["record_gap"] * 2),
        ({"clock_error": lambda time: 4e7 * (time > 19)}, []),
        ({"clock_error": lambda time: -50 * (time > 12)}, ["record_gap"] * 2),
    ],
)
def test_what_goes_unwatched_in_the_air_fails_the_flight_and_on_the_ground_does_not(tmp_path, change, codes):
    flight = record(tmp_path, **change)
    assert [event.code for event in flight.events] == codes
    assert audit(flight).passed == (not codes)
    assert flight.times[-1] < END_S + 3


@pytest.mark.parametrize(("bridged", "said"), [(True, ("held", "failsafe")), (False, ("idle", ""))])
def test_a_vehicle_that_comes_down_unasked_breaks_its_zone_on_the_floor(tmp_path, bridged, said):
    (breach,) = audit(record(tmp_path, bridged=bridged, say=during(12, 99, said))).breaches
    assert (breach.drone, breach.kind) == ("b", "walls")


def test_a_drone_from_another_scenario_and_an_intruder_are_audited_and_the_results_open(tmp_path):
    def intruders(clock):
        return [Sighting("x", 0.5, State(clock, np.array([5, 2, 2.0]), np.zeros(3)))] * int(
            clock < EPOCH + 10
        )

    write_outputs(record(tmp_path, sides=SIDES | {"guest": 6.5}, intruders=intruders), tmp_path)
    found = audit(load_flight(tmp_path))
    assert {(each.drone, each.other) for each in found.breaches} == {("b", "guest"), ("a", "x")}


def test_a_record_cut_or_damaged_anywhere_gives_the_rest_and_never_passes(tmp_path):
    whole, random = record(tmp_path), np.random.default_rng(0)
    lines = gzip.decompress((tmp_path / RECORD).read_bytes()).splitlines(keepends=True)
    data = b"".join(gzip.compress(b"".join(lines[i : i + 20])) for i in range(0, len(lines), 20))
    for length in [len(data) - 1, *random.integers(len(data) // 20, len(data), size=15)]:
        (tmp_path / RECORD).write_bytes(data[:length])
        part = read_record(tmp_path)
        np.testing.assert_allclose(part.positions, whole.positions[: len(part.times)], atol=1e-9)
        assert (part.ending, audit(part).safe, audit(part).passed) == ("crashed", True, False)
    (tmp_path / RECORD).write_bytes(data[:5000] + bytes(100) + data[5100:])
    damaged = read_record(tmp_path)
    assert (damaged.times[-1], audit(damaged).passed) == (whole.times[-1], False)


def test_a_real_flight_is_never_replaced(tmp_path):
    for begin in (19, 20, 21):
        write_outputs(record(tmp_path, begin=begin), tmp_path)
    earlier = sorted((tmp_path / "earlier").iterdir())
    assert [round(load_flight(folder).times[-1]) for folder in (*earlier, tmp_path)] == [3, 2, 1]


@pytest.mark.parametrize(("phase", "has_gap"), [("arming", False), ("climbing", True)])
def test_odometry_that_begins_late_is_a_gap_only_once_the_vehicle_has_left_its_pad(tmp_path, phase, has_gap):
    flight = record(
        tmp_path,
        lost=lambda name, time: name == "b" and time < 0.55,
        say=lambda _name, time: ("held", phase) if time < 0.7 else None,
    )
    assert ("record_gap" in {event.code for event in flight.events}) == has_gap
