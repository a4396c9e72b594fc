import numpy as np
import pytest

from tlca_mpc.errors import InputError
from tlca_mpc.importers.convert import import_scenario
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.shapes import Box, BoxAirspace

SPIN = {"type": "spin", "axis_position": [0, 0, 0], "axis_ori": [0, 0, 2], "start": [2, 0, 1], "speed": 1}
SPIN["size"] = 0.25
LEG = {"speed": 1, "max_acc": 2, "size": 0.25}


def mission(*movers, **second):
    return {
        "quadrotors": {
            "bee": {"max_vel": [2, 1.5, 3], "max_acc": [4, 4, 2.5], "radius": 0.2, "downwash": 1.5}
        },
        "world": [{"dimension": [-4, -4, 0, 4, 4, 3]}],
        "agents": [
            {"type": "bee", "cid": 3, "start": [-4, 0, 0], "goal": [4, 0, 3]},
            {"type": "bee", "cid": 8, "start": [0, 3, 1], "goal": [0, -3, 1]} | second,
        ],
        "obstacles": movers,
    }


def test_limits_and_bounds_are_as_wide_as_they_can_be_without_loosening(write):
    scenario = import_scenario(write(mission(radius=0.4)), write("1,2,1.5,0.4,0.6,3\n", "w.csv")).scenario
    assert [drone.name for drone in scenario.drones] == ["cf3", "cf8"]
    assert [scenario.limits(drone) for drone in scenario.drones] == [
        Limits(r, 0, 1.5, 2.5, 1.5) for r in (0.2, 0.4)
    ]
    assert scenario.airspace == BoxAirspace(min=(-4.2, -4.2, -0.2), max=(4.2, 4.2, 3.2))
    assert scenario.obstacles == (Box(min=(0.8, 1.7, 0), max=(1.2, 2.3, 3)),)


def test_a_spinning_body_stays_inside_its_intruder(write):
    (intruder,) = import_scenario(write(mission(SPIN))).scenario.intruders
    times = np.linspace(0, 300, 20_000)
    true = np.column_stack([2 * np.cos(times / 2), 2 * np.sin(times / 2), np.ones_like(times)])
    assert np.linalg.norm(intruder.position(times) - true, axis=1).max() + 0.25 <= intruder.radius <= 0.26


def test_a_movers_downwash_keeps_its_height(write):
    (intruder,) = import_scenario(write(mission(SPIN | {"downwash": 4}))).scenario.intruders
    assert 1.5 * (0.2 + intruder.radius) == pytest.approx(0.2 + 4 * 0.25, abs=0.01)


def test_a_patrol_stops_only_where_it_turns_and_a_straight_mover_stays(write):
    patrol = LEG | {"type": "patrol", "waypoints": [{"waypoint": [x, 0, 1]} for x in (0, 1, 3)]}
    straight = LEG | {"type": "straight", "start": [0, 0, 2], "goal": [0.125, 0, 2]}
    patrolling, once = import_scenario(write(mission(patrol, straight))).scenario.intruders
    times = np.array([0.25, 0.5, 1.75, 3.5, 5.25, 7, 8.75])
    assert patrolling.position(times)[:, 0] == pytest.approx([0.0625, 0.25, 1.5, 3, 1.5, 0, 1.5], abs=0.005)
    assert once.position(np.array([0.25, 0.5, 9]))[:, 0] == pytest.approx([0.0625, 0.125, 0.125], abs=0.005)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (mission(type="wasp"), "agent 2 has the unknown type 'wasp'"),
        (mission(goal=[0, -4.01, 1]), "goal of drone 'cf8'.*wall"),
        (mission({"type": "chasing"}), "obstacle 1: unknown type 'chasing'; use one of 'spin'"),
        (mission(SPIN | {"axis_ori": [0, 0, 0]}), "obstacle 1: axis_ori has no direction"),
        (mission(SPIN | {"speed": 1e6}), "obstacle 1: its path would take more than"),
    ],
)
def test_what_cannot_be_converted_is_named(write, content, message):
    with pytest.raises(InputError, match=rf"file\.json:\d+: .*{message}"):
        import_scenario(write(content))
