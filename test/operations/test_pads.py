from dataclasses import replace

import numpy as np
import pytest

from tlca_mpc.autopilots.presence import Presence
from tlca_mpc.errors import InputError
from tlca_mpc.operations.pads import landing_spots, lay_out_pads
from tlca_mpc.operations.takeoff_landing import sequence_orders
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.options import Options
from tlca_mpc.world.scenario_file import load_scenario
from tlca_mpc.world.shapes import Box, BoxAirspace
from tlca_mpc.world.trouble import NO_TROUBLE

QUADROTOR = Options(vehicle="quadrotor")
ROOM = BoxAirspace(min=(0, 0, 0), max=(12, 12, 9))


def presences(tops, phase, ground=0.0):
    return {
        name: Presence(
            name, phase, NO_TROUBLE, np.array([[*top[:2], ground], top]), Limits().widened(0.15), None
        )
        for name, top in tops.items()
    }


@pytest.mark.parametrize(
    "name", ["cube_mirrored_04", "cube_mirrored_08", "cube_roomy_08", "tunnel", "head_on"]
)
def test_a_whole_swarm_can_climb_and_descend_at_once(name):
    scenario = load_scenario(name)
    ground, pads = scenario.airspace.min[2], lay_out_pads(scenario, QUADROTOR, spread=True)
    hovers = {drone.name: (*pads[drone.name][:2], drone.start[2]) for drone in scenario.drones}
    goals = {drone.name: drone.goal for drone in scenario.drones}
    spots = landing_spots(
        presences(goals, "hovering", ground).values(), scenario.airspace, scenario.obstacles
    )
    for requested, phase, tops in (("take_off", "grounded", hovers), ("land", "hovering", goals | spots)):
        orders = sequence_orders(requested, list(pads), presences(tops, phase, ground), scenario.obstacles)
        assert orders == (dict.fromkeys(pads, requested), [])
        assert scenario.airspace.depth(np.array(list(tops.values()))).min() >= 1 - 1e-3


def test_a_pad_moves_only_if_that_is_allowed():
    head_on = load_scenario("head_on")
    assert [pad[:2] for pad in lay_out_pads(head_on, QUADROTOR, False).values()] == [
        drone.start[:2] for drone in head_on.drones
    ]
    with pytest.raises(InputError, match=r"d2, .* cannot climb.*spread_pads"):
        lay_out_pads(load_scenario("cube_roomy_08"), QUADROTOR, spread=False)


def test_those_without_room_are_named():
    with pytest.raises(InputError, match=r"no room for d\d+, d\d+.* 2.61 m apart"):
        lay_out_pads(load_scenario("cube_mirrored_12"), QUADROTOR, spread=True)


def test_a_drone_makes_way_for_one_that_takes_no_orders():
    swarm = presences({"upper": (6, 6, 6), "lower": (6, 6, 2)}, "hovering")
    swarm["lower"] = replace(swarm["lower"], phase="pilot")
    spots = landing_spots(swarm.values(), ROOM, ())
    assert list(spots) == ["upper"]
    assert np.linalg.norm(np.subtract(spots["upper"], (6, 6, 6))) == pytest.approx(2.51, abs=0.03)


def test_a_drone_over_a_roof_moves_past_its_nearest_edge():
    roof = Box(min=(2, 2, 1), max=(7, 11, 1.1))
    spots = landing_spots(presences({"a": (6, 6, 6)}, "hovering").values(), ROOM, [roof])
    assert spots == {"a": (8.35, 6, 6)}
