"""A swarm goes on without a drone that the operator forgets, and lands without one that is switched off."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from ros_processes import HAS_ROS, NO_ROS, PATIENCE_S

if not HAS_ROS:
    pytest.skip(NO_ROS, allow_module_level=True)

from live_swarm import live_domain
from scenes import scene

from tlca_mpc import InputError, Swarm, msg, srv
from tlca_mpc.autopilots.presence import Presence
from tlca_mpc.nodes.core.fleet_tracker import DroneRecord
from tlca_mpc.nodes.core.presence_codec import presence_to_ros
from tlca_mpc.nodes.ground_station import bridge_clients, procedures
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.scenario_file import save_scenario
from tlca_mpc.world.shapes import Sphere
from tlca_mpc.world.trouble import NO_TROUBLE

PAIR = scene(((2, 2, 2), (2, 2, 2)), ((2, 8, 2), (2, 8, 2)), size=(24, 12, 4))


@pytest.mark.slow
def test_a_drone_flies_on_once_its_dead_peer_is_forgotten_and_the_peer_can_come_back(tmp_path):
    save_scenario(PAIR, source := tmp_path / "pair.yaml")
    shared = {"scenario": str(source), "standby": True, "real_time": True, "margin": 0.3}
    following = shared | {"use_sim_time": True}
    with live_domain() as domain:
        domain.start("simulator", **shared)
        domain.start("ground_station", **following)
        first, _ = (domain.start("drone", drone=name, **following) for name in ("d0", "d1"))
        client = domain.node.create_client(srv.Forget, "/swarm/forget")
        with Swarm(PATIENCE_S) as swarm:
            assert (outcome := swarm.take_off()), outcome
            assert "d0 is still heard" in swarm.forget("d0").message
            domain.until(client.service_is_ready)
            domain.until((call := client.call_async(srv.Forget.Request(name="d9"))).done)
            assert (call.result().success, call.result().message[:22]) == (False, "There is no drone 'd9'")
            planner = domain.node.create_client(srv.Forget, "/d1/planner/forget")
            domain.until(planner.service_is_ready)
            for name in ("", "a\nb", "x" * 5000):
                domain.until((call := planner.call_async(srv.Forget.Request(name=name))).done)
                assert not call.result().success
            # The client is idle from here on, so a report of d0 is still unread when it is forgotten.
            reports = []
            domain.node.create_subscription(msg.DroneState, "/swarm/drones", reports.append, 10)
            domain.until(lambda: sum(report.name == "d0" for report in reports) > 1)
            domain.processes.remove(first)
            first.kill()
            first.wait()
            domain.until_said("d1", "no answer from d0")
            domain.until(lambda: swarm.forget("d0"))
            assert list(swarm.positions) == ["d1"]
            assert (outcome := swarm.go_to({"d1": (9, 8, 2)})), outcome
            assert (outcome := swarm.land()), outcome
            domain.start("drone", drone="d0", **following)
            assert swarm.listen(PATIENCE_S, lambda: "d0" in swarm.positions)
            assert (outcome := swarm.resume()), outcome


class Ground:
    """The real procedures and bridge clients on a clock of our own, with bridges that obey at once."""

    def __init__(self, monkeypatch, phases):
        self.now, self.phases, self.hear = 0.0, phases, {}
        for module in (bridge_clients, procedures):
            monkeypatch.setattr(module, "time", SimpleNamespace(monotonic=lambda: self.now))
        monkeypatch.setattr(bridge_clients, "ActionClient", lambda *_: None)
        node = SimpleNamespace(create_client=lambda _kind, topic: self._client(topic.split("/")[1]))
        executor = SimpleNamespace(subscribe=lambda _kind, topic, note, _qos: self.hear.update({topic: note}))
        self.bridges = bridge_clients.BridgeClients(node, executor)
        report = msg.DroneState(bridged=True, at_rest=True, stops=[1])
        records = {name: DroneRecord(name, report=report, heard_at=np.inf) for name in phases}
        for record in records.values():
            self.bridges.add(record)
        self.records = records
        fleet = SimpleNamespace(records=records, present=lambda: list(records.values()))
        stops = SimpleNamespace(in_force={}, stop=lambda _reason: 1, lift=lambda _ids: None)
        self.places, self.forgotten = {drone.name: drone.start for drone in PAIR.drones}, []
        forgetting = SimpleNamespace(ask_planners=lambda name: self.forgotten.append(name) or ())
        self.named = {}
        self.procedures = procedures.Procedures(fleet, self.bridges, stops, PAIR, forgetting, self.named.copy)
        self.pass_time(0)

    def _client(self, name):
        def obey(request):
            if request.order == "land" and name in self.phases:
                self.phases[name] = "grounded"

        return SimpleNamespace(call_async=obey, remove_pending_request=lambda _: None)

    def switch_off(self, name):
        del self.phases[name]
        self.records[name].heard_at = -np.inf

    def pass_time(self, seconds):
        self.now += seconds
        for name, place in self.places.items():
            if phase := self.phases.get(name):
                column = np.array([(*place[:2], 0), place], dtype=float)
                presence = Presence(name, phase, NO_TROUBLE, column, Limits(), None)
                self.hear[f"/{name}/presence"](presence_to_ros(presence, None, self.now))

    def finishes(self, order, within):
        procedure = getattr(self.procedures, order)()
        for _ in range(within):
            if next(procedure, None) is None:
                return True
            self.pass_time(1)
        return False


def test_the_swarm_stops_and_lands_without_a_spare_that_was_switched_off_on_the_ground(monkeypatch):
    ground = Ground(monkeypatch, {"d0": "hovering", "d1": "grounded"})
    ground.switch_off("d1")
    ground.pass_time(5)
    assert ground.finishes("stop", 1)
    assert ground.finishes("land", 3)
    assert ground.phases == {"d0": "grounded"}
    with pytest.raises(InputError, match="d1: its node is not heard"):
        ground.finishes("take_off", 30)


def test_nobody_lands_or_takes_off_through_a_no_fly_zone(monkeypatch):
    ground = Ground(monkeypatch, {"d0": "hovering", "d1": "hovering"})
    x, y, _ = ground.places["d0"]

    def fly_to(record, spot):
        ground.places[record.name] = spot
        ground.pass_time(0)
        return SimpleNamespace(advance=lambda: False, outcome=True)

    ground.bridges.send_goal = fly_to
    ground.named["dog"] = Sphere(center=(x, y, 0.3), radius=0.3)
    assert ground.finishes("land", 20)
    assert math.dist(ground.places["d0"][:2], (x, y)) > 1.3
    ground.named["dog"] = Sphere(center=(*ground.places["d1"][:2], 1), radius=0.1)
    with pytest.raises(InputError, match="d1: obstacle dog is in the way"):
        ground.finishes("take_off", 30)


def test_a_drone_above_a_switched_off_spare_is_released_from_it_and_lands_beside_it(monkeypatch):
    ground = Ground(monkeypatch, {"d0": "hovering", "d1": "grounded"})

    def fly_to(record, spot):
        assert (ground.forgotten, ground.phases) == (["d1"], {"d0": "hovering"})
        ground.places[record.name] = spot
        ground.pass_time(0)
        return SimpleNamespace(advance=lambda: False, outcome=True)

    ground.bridges.send_goal = fly_to
    ground.switch_off("d1")
    ground.places["d0"] = ground.places["d1"]
    ground.pass_time(5)
    assert ground.finishes("land", 20)
    assert ground.phases == {"d0": "grounded"}
    assert math.dist(ground.places["d0"], ground.places["d1"]) > 2


@pytest.mark.parametrize("was_told_to_take_off", [False, True])
def test_nobody_descends_while_a_silent_vehicle_may_be_in_the_air(monkeypatch, was_told_to_take_off):
    ground = Ground(monkeypatch, {"d0": "hovering", "d1": "grounded" if was_told_to_take_off else "hovering"})
    if was_told_to_take_off:
        ground.bridges.send({"d1": "take_off"})
    ground.switch_off("d1")
    ground.pass_time(5)
    assert not ground.finishes("land", 30)
    assert ground.phases == {"d0": "hovering"}
