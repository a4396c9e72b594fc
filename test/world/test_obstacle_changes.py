"""The table of obstacles that are set in flight: merging, versions, and what it refuses."""

import math
from functools import reduce
from random import Random

import pytest

from tlca_mpc import InputError, Options, load_scenario
from tlca_mpc.operations.fault_checks import check_faults
from tlca_mpc.world.obstacle_changes import (
    MAX_NAMES,
    NO_OBSTACLES,
    NamedObstacle,
    ObstacleTable,
    StampedChange,
    TimedChange,
    placements,
)
from tlca_mpc.world.obstacle_log import ObstacleLog

BALL = {"shape": "sphere", "center": (1, 2, 3), "radius": 1}


def ball(name, radius=1.0):
    return NamedObstacle.read(name, radius and BALL | {"radius": radius})


def history(random, table, changes):
    """The tables after each of some random changes, each of which changes something."""
    tables = [table]
    for _ in range(changes):
        name = random.choice("abc")
        removes = name in tables[-1].in_force and random.random() < 0.4
        tables.append(tables[-1].changed(ball(name, None if removes else random.uniform(1, 2))))
    return tables


@pytest.mark.parametrize("seed", range(10))
def test_old_and_repeated_tables_in_any_order_undo_nothing(seed):
    random = Random(seed)
    tables = history(random, NO_OBSTACLES, 12)
    heard = [*random.choices(tables, k=20), tables[-1]]
    random.shuffle(heard)
    merged = reduce(ObstacleTable.merged, heard)
    assert (merged.in_force, merged.version) == (tables[-1].in_force, tables[-1].version)
    for index, earlier in enumerate(tables):
        assert [earlier.may_lack(each.version) for each in tables] == [i > index for i in range(len(tables))]


@pytest.mark.parametrize("seed", range(10))
def test_two_stations_that_did_not_hear_each_other_end_with_one_table(seed):
    random = Random(seed)
    common = history(random, NO_OBSTACLES, random.randrange(3))[-1]
    one, other = (history(random, common, random.randint(1, 3))[-1] for _ in range(2))
    assert one.may_lack(other.version) or other.may_lack(one.version)
    assert one.merged(other).changes == other.merged(one).changes


def test_a_version_is_still_newer_when_its_count_wraps_round():
    last = StampedChange(name="a", obstacle=BALL, stamp=1, number=2**16 - 1)
    before = ObstacleTable({"a": last})
    after = before.changed(ball("b"))
    assert before.may_lack(after.version)
    assert NO_OBSTACLES.may_lack(before.version)
    assert not after.may_lack(before.version)


def test_a_clock_that_was_set_back_still_stamps_a_later_change():
    earlier = NO_OBSTACLES.changed(ball("a"), stamp=1000)
    assert not earlier.merged(earlier.changed(ball("a", None), stamp=5)).in_force


def test_a_repeated_request_is_no_change():
    table = NO_OBSTACLES.changed(ball("a"))
    assert table.changed(ball("a")) is table
    assert (removed := table.changed(ball("a", None))).changed(ball("a", None)) is removed


def test_names_are_limited_but_can_be_used_again():
    gone = {str(i): StampedChange(name=str(i), obstacle=None, stamp=i, number=1) for i in range(MAX_NAMES)}
    with pytest.raises(InputError, match="500 names have been used"):
        ObstacleTable(gone).changed(ball("new"))
    assert [*ObstacleTable(gone).changed(ball("7")).in_force] == ["7"]


@pytest.mark.parametrize("seed", range(10))
def test_a_change_that_is_heard_late_is_dated_when_a_drone_first_reported_it(seed):
    random, log, table = Random(seed), ObstacleLog(), NO_OBSTACLES
    time, made, dated = 0.0, [], []
    for _ in range(6):
        for name in random.sample("abcd", random.randint(1, 4)):
            change = ball(name, None if name in table.in_force and random.random() < 0.5 else 1 + time)
            time, behind, table = time + random.random(), table, table.changed(change)
            made.append(TimedChange(time=time, name=name, obstacle=change.obstacle))
            for version, late in (table.version, 0), (behind.version, 0.001), (table.version, 0.002):
                log.note_version(version, time + late)
        dated += log.add(table, time + 1)
        time += 1
    assert dated == made


def test_a_change_that_no_drone_has_reported_is_dated_no_later_than_the_next_one():
    tables = [NO_OBSTACLES]
    for name in "abcd":
        tables.append(tables[-1].changed(ball(name)))
    log = ObstacleLog()
    log.note_version(tables[2].version, 3.0)
    log.note_version(tables[4].version, 4.0)
    assert [x.time for x in log.add(tables[3], 5.0)] == [3, 3, 5]
    assert [x.time for x in log.add(tables[4], 6.0)] == [5]  # The record stays in the order of time.
    assert log.add(tables[1], 7.0) == []


def test_placements_last_until_the_next_change_of_their_name():
    rows = [(1, "a", BALL), (2, "b", BALL), (3, "a", BALL | {"radius": 2}), (3, "b", None)]
    found = placements(TimedChange(time=time, name=name, obstacle=shape) for time, name, shape in rows)
    assert [(x.name, x.obstacle.radius, x.since, x.until) for x in found] == [
        ("a", 1, 1, 3),
        ("b", 1, 2, 3),
        ("a", 2, 3, math.inf),
    ]


SET = {"at": 1, "set_obstacle": "crane", "obstacle": BALL}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"faults": [{"at": 1, "set_obstacle": "crane"}]}, "needs the key 'obstacle'"),
        ({"faults": [SET | {"until": 3}]}, "add a 'remove_obstacle' at that time"),
        ({"faults": [SET | {"obstacle": BALL | {"radius": math.nan}}]}, "radius: needs a finite number"),
        ({"faults": [SET | {"obstacle": BALL | {"shape": "shpere"}}]}, "did you mean 'sphere'"),
        ({"faults": [SET, {"at": 2, "remove_obstacle": "cran"}]}, "write 'crane' if that is meant"),
        ({"faults": [SET, {"at": 0.5, "remove_obstacle": "crane"}]}, "no obstacle 'crane' has been set"),
        ({"faults": [SET], "method": "paper"}, "fly with the method safe"),
        ({"faults": [{"at": 1, "kill": "ground_station"}]}, "the ground station is no drone"),
    ],
)
def test_a_bad_script_is_refused_with_its_cause(options, words):
    with pytest.raises(InputError, match=words):
        check_faults(load_scenario("head_on"), Options(**options))
