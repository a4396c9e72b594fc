"""Three drones with real planners and real bridges, over real UDP."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from px4_field import SITE, Field

from tlca_mpc.autopilots.px4.autopilot import Px4
from tlca_mpc.autopilots.px4.setpoints import LEAD_STEPS
from tlca_mpc.autopilots.settings import BridgeSettings
from tlca_mpc.operations.takeoff_landing import sequence_orders
from tlca_mpc.planning.factory import make_drone_planner
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.mission import Mission
from tlca_mpc.world.options import Options
from tlca_mpc.world.plan import STEP_S
from tlca_mpc.world.shapes import BoxAirspace

STOPPING = Px4().stopping({})
ROOM = dict(zip(("stopping_time", "stopping_lead"), STOPPING.law(Limits()), strict=True))
LARGER_ZONES = {"braking": STOPPING.braking(Limits(), 0.15)}
NAMES = ("a", "b", "c")
PADS = np.array([[6.0, 0, 0], [-3, 7, 0], [-3, -7, 0]])
GOALS = [0, 0, 2] - PADS
AIRSPACE = BoxAirspace(min=(-10, -10, 0), max=(10, 10, 6))


class Swarm(Field):
    def __init__(self, cleanup, pads=PADS, goals=GOALS, room=ROOM, field=None):
        options = Options(vehicle="quadrotor", **room)
        self.names, self.goals = NAMES[: len(pads)], np.array(goals, dtype=float)
        settings = [
            BridgeSettings(
                name,
                Px4(),
                Limits(),
                tuple(pad),
                2,
                0.15,
                braking=options.braking,
                stopping=options.stopping,
                trust_link=not room,
            )
            for name, pad in zip(self.names, np.array(pads, dtype=float), strict=True)
        ]
        if field:  # The bridges are not told where their vehicles stand.
            settings = [replace(each, pad=(4.0 * i, 0, 0), **field) for i, each in enumerate(settings)]
        super().__init__(cleanup, settings, pads=pads)
        missions = [
            Mission(name, Limits(), tuple(goal), (), AIRSPACE, (), self.names, Px4.airframe.tracking)
            for name, goal in zip(self.names, self.goals.tolist(), strict=True)
        ]
        self.planners = [make_drone_planner(mission, options) for mission in missions]
        self.requested = "hold"
        # Each estimator started somewhere else again than on its pad.
        for index, port in enumerate(() if field else self.px4.ports):
            port.reset_estimator(np.array([20.0, -7, 3]) * index)

    def plan(self):
        now, swarm = self.now, {bridge.presence.name: bridge.presence for bridge in self.bridges}
        orders, _ = sequence_orders(self.requested, self.names, swarm)
        for name, bridge, planner in zip(self.names, self.bridges, self.planners, strict=True):
            if name in orders:
                bridge.order(orders[name], now)
            strays = [other.stray for other in swarm.values() if other.stray and other.name != name]
            planner.observe(bridge.planner_state(now), strays)
            planner.hold(bridge.hold_reason)
            planner.begin(round(now / STEP_S) + LEAD_STEPS, now)
        while messages := [message for planner in self.planners for message in planner.respond(now)]:
            for planner in self.planners:
                planner.receive([message for message in messages if message.sender != planner.name], now)
        self.plans = [planner.plan for planner in self.planners]

    def arrived(self, *drones):
        return all(np.linalg.norm(self.px4.airframes.positions[i] - self.goals[i]) < 0.1 for i in drones)

    def least_margin(self):
        positions, radii = np.array(self.positions), Limits().radius(np.linalg.norm(self.velocities, axis=2))
        return min(
            (np.linalg.norm(positions[:, i] - positions[:, j], axis=1) - radii[:, i] - radii[:, j]).min()
            for i, j in combinations(range(len(self.names)), 2)
        )


def launched(cleanup, *flight):
    swarm = Swarm(cleanup, *flight)
    swarm.run(0.3)
    swarm.requested = "take_off"
    swarm.step()
    swarm.requested = "fly"
    swarm.reach("flying")
    return swarm


@pytest.mark.slow
@pytest.mark.parametrize("field", [{"site": SITE}, {"origin": (0, 0, 0), "motion_capture": True}], ids=str)
def test_two_drones_take_off_swap_and_land_three_times_by_gnss_and_by_motion_capture(cleanup, field):
    pads = np.array([[-2.0, -3, 0], [1.5, -2, 0]])
    swarm = Swarm(cleanup, pads, pads, ROOM, field | {"measure_pad_in": AIRSPACE})
    for _ in range(3):
        swarm.until(lambda: swarm.now > 0 and not any(bridge.presence.trouble for bridge in swarm.bridges))
        pads = pads[::-1]
        swarm.goals = pads + np.array([0, 0, 1.3])
        for planner, goal in zip(swarm.planners, swarm.goals.tolist(), strict=True):
            planner.go_to(tuple(goal))
        swarm.requested = "take_off"
        swarm.step()
        swarm.requested = "fly"
        swarm.reach("flying")
        deadline = swarm.now + 30
        while not swarm.arrived(0, 1):
            assert swarm.now < deadline
            assert {bridge.phase for bridge in swarm.bridges} == {"flying"}
            swarm.step()
        swarm.requested = "land"
        swarm.reach("grounded")
        assert swarm.px4.airframes.positions == pytest.approx(pads, abs=0.12)
    assert 0 <= swarm.least_margin() < 1.5


@pytest.mark.slow
def test_when_a_link_is_cut_that_vehicle_holds_and_the_others_keep_clear(cleanup):
    swarm = launched(cleanup, PADS, GOALS, LARGER_ZONES)
    swarm.until(lambda: np.linalg.norm(swarm.velocities[-1][0]) > 0.7)
    swarm.port.cut = True
    swarm.run(1.5)
    volume, first = swarm.bridge.presence.stray, len(swarm.positions)
    swarm.until(lambda: swarm.arrived(1, 2), 60)
    distances = np.linalg.norm(np.array(swarm.positions[first:])[:, 1:] - volume.state.position, axis=2)
    assert distances.min() >= volume.radius + Limits().r_min
    assert (swarm.port.commander.mode, swarm.port.commander.failsafe) == ("hold", True)
    assert np.linalg.norm(swarm.velocities[-1][0]) < 0.1
    assert swarm.bridge.presence.trouble.code == "failsafe"

    swarm.port.cut = False
    swarm.run(2)
    assert (swarm.bridge.phase, swarm.port.commander.mode) == ("failsafe", "hold")
    assert swarm.bridge.presence.trouble.code == "failsafe"
    swarm.requested = "land"
    swarm.reach("grounded")
    assert swarm.least_margin() >= 0


def margin_after_a_cut_before_a_wall(cleanup, room, way_left):
    swarm = launched(cleanup, [[-2, 0, 0]], [[-8.8, 0, 3]], room)
    swarm.until(lambda: swarm.position[0] < -8.8 + way_left)
    swarm.port.cut, first = True, len(swarm.positions)
    swarm.run(2.5)
    zones = Limits().radius(np.linalg.norm(swarm.velocities[first:], axis=2))
    return (AIRSPACE.depth(np.array(swarm.positions[first:])) - zones).min()


@pytest.mark.slow
@pytest.mark.parametrize(("room", "way_left"), [(ROOM, 3.0), (ROOM, 2.0), (LARGER_ZONES, 1.0)])
def test_a_vehicle_whose_link_is_cut_stops_before_a_wall(cleanup, room, way_left):
    assert margin_after_a_cut_before_a_wall(cleanup, room, way_left) >= 0


def test_with_a_trusted_link_it_would_not(cleanup):
    assert margin_after_a_cut_before_a_wall(cleanup, {}, 1.0) < 0
