"""What is safe to plan with arrives exactly, in few bytes, and no bytes at all can harm a planner."""

import inspect
import math
import random
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from hostile_air import HostileAir
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scenes import scene

from tlca_mpc.planning.jam_messages import NO_ROUTE, Answer, Call, Jam
from tlca_mpc.planning.messages import Broadcast, Intent
from tlca_mpc.planning.vec3 import ZERO
from tlca_mpc.planning.view import KINDS, Absence, View
from tlca_mpc.radio.header import VERSION, Channel, HeaderReader, UnreadableError, sealed
from tlca_mpc.radio.packets import SPELLED_PACKETS, Codec
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.options import Options
from tlca_mpc.world.plan import Plan, State
from tlca_mpc.world.scenario_file import load_scenario
from tlca_mpc.world.stopping import StoppingLaw

FUZZ_TRIALS = 600
ROSTER = ["a", "b", "c", "Süd", "z"]
CHANNEL = Channel("", False, ROSTER)
BRAKING = Plan.braking(State(1.8e9, np.array([1.1, -2.2, 3.3]), np.array([1.0, -0.7, 0.2])), 3.0)
EVICTED = Absence("c", 192, "evicted", (1, 2, 3), 2)
CALL = Call(8, (0, 0, 0), (9, 9, 3), False, {"b": np.eye(3)[:2], "z": NO_ROUTE}, ("c",))
JAM = Jam(True, Answer("a", 8, 0.5, np.eye(3)), CALL)
SAMPLE = Broadcast(
    sender="a", instance=0x12345678, sent_at=1.8e9 + 0.05, step=18_000_000_001, sequence=70,
    serial=2 * 10**12, plan=BRAKING.quantised(), limits=Limits(r_min=1 / 3), claim=2.5,
    heard={"b": 2 * 10**12 + 9, "guest": 7}, lags={"b": 0.004, "guest": -2.5},
    view=View(True, {"b": 64, "guest": 128}, ("b",), ((128, 64),), (EVICTED,)),
    intent=Intent(ZERO, ZERO, 1.0, (0.5, 0, 0), np.arange(9.0).reshape(3, 3), 4, JAM),
    round=1, change=0.25,
)  # fmt: skip
# SAMPLE as protocol 3 sends it.
STORED = bytes.fromhex(
    "544c038def02d256000000016178563412be5e05bb0104010567756573744000000080000000010001016301000103020101"
    "63c000000000e907d10fb917d10fe9070100555555555555d53ff503c513b917e90701013333038074d2da41460000003cf6"
    "ffff02c809000002230161080000000000003f030000803f0000000000000000000000000000803f00000000000000000000"
    "00000000803f08000000000000000000000000000000000010410000104100004040020162020000803f0000000000000000"
    "000000000000803f00000000017a00010163240134e230540100514a8d2e3090800406000001020000f4090000f003000000"
    "0000000050333333333333fe4733333333333300d8cccccccccc4c01e801e2647cfee77ffee77fbee3d566c02bbcc22bbcc2"
    "2b03f4151f7ffcf1c71f0fcc1863d463680f7c3e82f0c0e71bea039faf8affa1941a3d2500a2941a1d0000000000066b7653"
)

floats, words = st.floats(-1e9, 1e9), st.integers(0, 2**32 - 1)
numbers, serials = floats | st.integers(0, 9999).map(lambda x: x / 1000), st.integers(-(2**63), 2**63 - 1)
names, points = st.sampled_from([*ROSTER, "guest", "名" * 200]), st.tuples(floats, floats, floats)
absences = st.builds(
    Absence, names, words, st.sampled_from(KINDS), points, *[numbers] * 3, *[st.booleans()] * 2
)


def tables(width, least, most, elements=floats):
    return arrays(float, st.tuples(st.integers(least, most), st.just(width)), elements=elements)


singles, flags = st.floats(-1e9, 1e9, width=32), st.booleans()
lines, corners = tables(3, 0, 32, singles), st.tuples(singles, singles, singles)
answers = st.builds(Answer, names, words, singles, lines, flags, flags, flags)
calls = st.builds(
    Call, words, corners, corners, flags, st.dictionaries(names, lines), st.lists(names).map(tuple)
)
jams = st.builds(Jam, flags, st.none() | answers, st.none() | calls)


@st.composite
def broadcasts(draw):
    members = draw(st.dictionaries(names, words))
    some = st.lists(st.sampled_from([*members])).map(tuple) if members else st.just(())
    voter = words | st.sampled_from([5, *members.values()])
    votes, absent = (st.lists(each, max_size=4).map(tuple) for each in (st.tuples(voter, voter), absences))
    plan = Plan(draw(serials), draw(tables(6, 1, 20)))
    return replace(
        SAMPLE,
        sender=draw(names), instance=draw(voter), sent_at=draw(floats), step=draw(serials),
        sequence=draw(words), serial=draw(serials), plan=plan.quantised() if draw(st.booleans()) else plan,
        limits=Limits(*(draw(numbers) for _ in range(5))), claim=draw(floats),
        stopping=StoppingLaw(draw(numbers), draw(numbers)), obstacles_version=draw(st.just(0) | words),
        heard={name: draw(serials) for name in members},
        lags={name: draw(st.floats(-1e6, 1e6)) for name in members},
        view=View(draw(st.booleans()), members, draw(some), draw(votes), draw(absent), draw(some)),
        intent=Intent(
            draw(points), draw(points), draw(floats), (0, 0, 0),
            draw(tables(3, 0, 50, st.floats(-99, 99))), draw(st.integers(1, 60)), draw(jams),
        ),
    )  # fmt: skip


def over_the_air(message, receiver, channel=CHANNEL):
    return Codec(channel, receiver).read(Codec(channel, message.sender, sends_target=True).write(message))


def error_of(packet, channel=CHANNEL):
    with pytest.raises(UnreadableError) as caught:
        Codec(channel, "b").read(packet)
    return caught.value


@settings(max_examples=60)
@given(broadcasts(), names)
def test_all_that_safety_needs_arrives_exactly(sent, receiver):
    got = over_the_air(sent, receiver)
    for name in ("sender", "instance", "sent_at", "step", "sequence", "serial", "limits", "stopping", "view"):
        assert getattr(got, name) == getattr(sent, name)
    assert (got.plan.first_step, got.obstacles_version) == (sent.plan.first_step, sent.obstacles_version)
    assert np.array_equal(got.plan.states, sent.plan.states)
    assert sent.claim <= got.claim == pytest.approx(sent.claim, rel=2e-7)
    assert got.heard == {name: serial for name, serial in sent.heard.items() if name == receiver}
    assert got.lags == pytest.approx({name: sent.lags[name] for name in got.heard}, abs=5.1e-4)
    for name in ("near", "far", "weight", "spacing", "jam"):
        np.testing.assert_equal(getattr(got.intent, name), getattr(sent.intent, name))
    stride = np.abs(np.diff(sent.intent.sketch, axis=0)).max(initial=0)
    assert got.intent.sketch == pytest.approx(sent.intent.sketch, abs=max(stride / 120, 6e-4))


@pytest.mark.parametrize("far", [0, 1.6e4, 1e5, -5.4e6, 1e7])
def test_a_jam_keeps_its_millimetres_far_from_the_origin(far):
    line = far + np.random.default_rng(0).uniform(0, 9, (5, 3))
    call = CALL._replace(low=(far,) * 3, high=(far + 9.1,) * 3, permits={"b": line})
    answered, called = (
        over_the_air(replace(SAMPLE, intent=SAMPLE.intent._replace(jam=jam)), "b").intent.jam
        for jam in (Jam(answer=Answer("a", 8, 0.5, line)), Jam(call=call))
    )
    assert answered.answer.route == pytest.approx(line, abs=1e-3)
    assert called.call.permits["b"] == pytest.approx(line, abs=1e-3)
    assert called.call.high == pytest.approx(call.high, abs=1e-3)


def test_that_test_draws_every_field():
    assert (len(View._fields), len(Absence._fields), len(Intent._fields)) == (6, 9, 7)
    assert (len(Jam._fields), len(Answer._fields), len(Call._fields)) == (3, 7, 6)
    assert len(inspect.signature(Broadcast).parameters) == 17


def test_the_bytes_of_this_version_stay_as_they_are():
    """If this fails, raise VERSION. The stored bytes also show that every processor reads the same plan."""
    assert (VERSION, Codec(CHANNEL, "a").write(SAMPLE).hex()) == (3, STORED.hex())
    got = Codec(CHANNEL, "b").read(STORED)
    assert got.plan.states.tobytes() == SAMPLE.plan.states.tobytes()
    assert (got.intent.push, got.change, got.round, got.check()) == ((0.5, 0, 0), 0.25, 1, True)


def test_the_monitor_reads_every_lag_and_who_is_lost():
    header, sequence, lags = HeaderReader(CHANNEL).read(STORED)
    assert (header.sender, header.lost, header.evicted, sequence, lags) == (
        "a",
        ("b",),
        ("c",),
        70,
        SAMPLE.lags,
    )


def test_a_clock_that_is_years_off_still_shows():
    lags = over_the_air(replace(SAMPLE, lags={"b": -1.8e9, "guest": math.inf}), "b").lags
    assert -1.8e9 < lags["b"] < -1e6


def test_an_unchanged_view_is_the_same_object():
    sender, receiver = Codec(CHANNEL, "a"), Codec(CHANNEL, "b")
    first, second = (receiver.read(sender.write(replace(SAMPLE, sequence=each))) for each in (1, 2))
    assert first.view is second.view


@pytest.mark.parametrize("other", [Channel("red", False, ROSTER), Channel("", True, ROSTER)])
def test_another_swarm_or_a_simulation_is_never_taken_for_this_one(other):
    error = error_of(STORED, other)
    assert (error.sender, error.trouble.code) == ("", "refused_input")
    assert "from a of another swarm" in error.trouble


def test_another_version_is_named():
    error = error_of(STORED[:2] + bytes([VERSION + 1]) + STORED[3:13] + b"anything")
    assert (error.sender, error.trouble.code) == ("a", "other_version")


@pytest.mark.parametrize("others", [["0", *ROSTER], ROSTER[:2], ["a", "x", "c", "Süd", "z"]])
def test_drones_of_different_scenarios_are_named_and_then_understand_each_other(others):
    first, second = Codec(CHANNEL, "a"), Codec(Channel("", False, others), "guest")
    answer = replace(SAMPLE, sender="guest", view=View(instances={"a": 5}), heard={"a": 1}, lags={"a": 0})
    with pytest.raises(UnreadableError, match="a has a scenario with other drones"):
        second.read(first.write(SAMPLE))
    assert first.read(second.write(answer)).view == answer.view
    assert second.read(first.write(SAMPLE)).view == SAMPLE.view
    assert [first.write(SAMPLE) for _ in range(SPELLED_PACKETS)][-1] == STORED


class RadioAir(HostileAir):
    """Every message goes as a packet."""

    def __init__(self, scenario, options=None):
        super().__init__(scenario, options)
        channel = Channel("", True, [drone.name for drone in scenario.drones])
        self.codecs = [Codec(channel, drone.name) for drone in scenario.drones]

    def packet(self, sender):
        return self.codecs[sender].write(self.sent[sender][-1])

    def deliver(self, sender, receiver, age=0):
        if (sender, receiver) not in self.cut:
            message = self.codecs[receiver].read(self.packet(sender))
            assert np.array_equal(message.plan.states, self.sent[sender][-1].plan.states)
            self.drones[receiver].receive([message], self.now)


def crossing(options=None):
    corners = [(2, 2, 4), (10, 2, 4), (10, 10, 4)]
    return RadioAir(scene(*((p, (12 - p[0], 12 - p[1], 4)) for p in corners)), options)


def test_drones_cross_on_packets():
    air = crossing()
    air.fly(90)
    assert all(map(air.is_home, range(3)))


def test_small_fast_drones_pass_on_packets_far_from_the_origin():
    ends, limits = [(20_000, 50, 20), (20_100, 50, 20)], {"r_min": 0.1, "alpha": 0, "v_max": 20, "u_max": 15}
    air = RadioAir(scene((*ends, limits), (*ends[::-1], limits), size=(20_200, 100, 40)))
    air.fly(75)
    assert all(map(air.is_home, range(2)))


def test_a_packet_of_25_drones_that_started_an_hour_apart_has_at_most_500_bytes():
    air, draw = HostileAir(load_scenario("cube_mirrored_25")), random.Random(0)
    air.least_gap = lambda: 0
    air.fly(12)
    names, since_1970 = [drone.name for drone in air.scenario.drones], 18 * 10**9
    for message in (sent[-1] for sent in air.sent):
        assert message.plan.states[:, 3:].any()
        serials = {name: (since_1970 - draw.randrange(36_000)) * 128 for name in names}
        in_the_field = replace(
            message,
            step=message.step + since_1970,
            plan=Plan(message.plan.first_step + since_1970, message.plan.states),
            serial=serials.pop(message.sender),
            heard=serials,
            lags={name: draw.uniform(-0.02, 0.2) for name in serials},
        )
        assert len(Codec(Channel("", False, names), message.sender).write(in_the_field)) + 8 <= 500


def damaged(packet, draw):
    data, at = bytearray(packet), draw.randrange(len(packet))
    extremes = [
        b"\xff" * 8,
        bytes(8),
        *(np.float64(x).tobytes() for x in (1e308, 1e154, -1e9, 5e-324, np.nan)),
    ]
    match draw.randrange(6):
        case 0:
            del data[at:]
        case 1:
            data[at:at] = draw.randbytes(draw.randint(1, 9))
        case 2:
            data[at:] = draw.randbytes(draw.randrange(3000))
        case 3:
            data[at : at + 8] = draw.choice(extremes)
        case _:
            for _ in range(draw.randint(1, 3)):
                data[draw.randrange(len(data))] ^= 1 << draw.randrange(8)
    return bytes(data)


def test_a_damaged_packet_is_never_taken_for_another_drone_or_plan():
    draw = random.Random(0)
    for packet in {damaged(STORED, draw) for _ in range(FUZZ_TRIALS)} - {STORED}:
        error_of(packet)
        with pytest.raises(UnreadableError):
            HeaderReader(CHANNEL).read(packet)


@pytest.mark.parametrize("seed", range(4))
def test_no_bytes_end_a_reader_or_a_planner(seed):
    draw, air = random.Random(seed), crossing(Options(method="paper") if seed == 3 else None)
    air.least_gap = lambda: 0
    air.fly(8)
    channel, readable = Channel("", True, ["d0", "d1", "d2"]), 0
    full = replace(SAMPLE, sender="d1", sent_at=air.now, step=air.step, plan=air.drones[1].plan)
    sender, monitor = Codec(channel, "d1", sends_target=True), HeaderReader(channel)
    for trial in range(FUZZ_TRIALS):
        if trial % 10 == 0:  # A damaged message may rightly stop it for good.
            air.boot(0, air.position(0))
            air.drones[0].receive([air.codecs[0].read(air.packet(index)) for index in (1, 2)], air.now)
        message = draw.choice([air.sent[1][-1], full])
        packet = sealed(damaged(sender.write(replace(message, sequence=100 + trial))[:-4], draw))
        with suppress(UnreadableError):
            monitor.read(packet)
        with suppress(UnreadableError):
            drone = air.drones[0]
            drone.receive([air.codecs[0].read(packet)], air.now)
            drone.begin(air.step, air.now)
            for answer in drone.respond(air.now):
                assert np.isfinite(air.codecs[2].read(air.codecs[0].write(answer)).plan.states).all()
            readable += 1
    assert 0.1 < readable / FUZZ_TRIALS < 0.9
