"""Every way in which a scenario is flown, kept or shown either honours its map or refuses it."""

import json
from xml.etree import ElementTree

import numpy as np
import pytest
import yaml
from map_files import PILLAR, ROOM, scenario_file, write_pillar
from ros_processes import needs_ros
from voxel_maps import holds, map_of

from tlca_mpc.autopilots.presence import Presence
from tlca_mpc.autopilots.px4.gazebo import world_lift, world_sdf
from tlca_mpc.cli.main import main
from tlca_mpc.errors import InputError
from tlca_mpc.nodes.bringup.launch_plan import plan_launch
from tlca_mpc.nodes.bringup.px4_launch import px4_backend
from tlca_mpc.nodes.bringup.swarm_launch import swarm_file
from tlca_mpc.nodes.monitor.clearance import clearances
from tlca_mpc.operations.column_cover import ColumnCover
from tlca_mpc.operations.pads import lay_out_pads
from tlca_mpc.operations.takeoff_landing import sequence_orders, solids_of
from tlca_mpc.operations.validation import check_flight
from tlca_mpc.recording.journal import read_journal
from tlca_mpc.recording.record import Header, Record
from tlca_mpc.report.outputs import RECORD, load_flight
from tlca_mpc.world.drawing import map_boxes
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.options import Options
from tlca_mpc.world.plan import State
from tlca_mpc.world.scenario import Scenario
from tlca_mpc.world.scenario_file import load_scenario
from tlca_mpc.world.shapes import Box
from tlca_mpc.world.trouble import NO_TROUBLE

FLOOR, TABLE = [[0, 0, 0], [8, 6, 0.1]], [[0.5, 2.5, 0.7], [1.5, 3.5, 0.8]]  # the table is under the start


def room(*boxes):
    return Scenario(**ROOM, map=map_of(boxes))


def test_a_column_may_rise_from_the_floor_but_not_through_a_table():
    column = np.array([[1, 3, 0], [1, 3, 1.5]])
    swarm = {"d0": Presence("d0", "grounded", NO_TROUBLE, column, Limits(0.3), None)}
    assert sequence_orders("take_off", ["d0"], swarm, solids_of(room(FLOOR))) == ({"d0": "take_off"}, [])
    assert lay_out_pads(room(FLOOR), Options(), spread=False) == {"d0": (1, 3, 0)}

    blocked = room(FLOOR, TABLE)
    orders, (problem,) = sequence_orders("take_off", ["d0"], swarm, solids_of(blocked))
    assert not orders
    assert "the map is in the way" in problem
    with pytest.raises(InputError, match="cannot climb from under the start"):
        lay_out_pads(blocked, Options(), spread=False)
    x, y, _ = lay_out_pads(blocked, Options(), spread=True)["d0"]
    assert 0.75 < max(abs(x - 1), abs(y - 3)) < 1.3
    cover = ColumnCover.of(blocked, blocked.drones[0], Options(), "px4")
    points = np.array([[1, 3, 1.5], [3, 3, 1.5]])
    assert cover.is_clear_below(points).tolist() == [False, True]
    assert cover.hover_point(np.array([5, 3, 0]))[2] > 0.1 + cover.zone.r_min


def test_the_monitor_measures_the_margin_to_the_map_and_forgives_a_column_the_floor():
    states, limits = {"d0": State(0, np.array([3, 3, 0.2]), np.zeros(3))}, {"d0": Limits(0.25)}
    for in_column, margin in (((), -0.15), (["d0"], 0.25)):
        found = clearances(states, limits, room(FLOOR, PILLAR), [], in_column)
        assert {x.other: x.margin_m for x in found}["the map"] == pytest.approx(margin)


def test_a_gazebo_world_has_the_map_without_its_floor():
    scenario = room(FLOOR, PILLAR)
    (solid,) = ElementTree.fromstring(world_sdf(scenario)).findall(".//model[@name='map']/link/collision")
    centre, size = (np.array(solid.findtext(x).split()[:3], float) for x in ("pose", "geometry/box/size"))
    assert [centre - size / 2, centre + size / 2] - np.array([0, 0, world_lift(scenario)]) == pytest.approx(
        PILLAR
    )
    with pytest.raises(InputError, match="a Gazebo world takes at most 10,000"):
        world_sdf(room(*[PILLAR] * 10_001))


def test_a_map_of_too_many_boxes_is_drawn_with_larger_voxels():
    low = np.random.default_rng(0).integers(0, 30, (3000, 3)) / 10
    drawn = map_boxes(map_of(np.stack([low, low + 0.1], axis=1)), most=200)
    assert 0 < len(drawn) <= 200
    assert holds(drawn, [low, low + 0.1]).all()


@pytest.mark.parametrize("backend", ["sim", "px4_mavlink"])
def test_a_launch_gives_every_node_the_map_as_it_was_read(tmp_path, monkeypatch, backend):
    path = write_pillar(tmp_path, "binary.stl")
    monkeypatch.chdir(tmp_path)
    passed = {"scenario": scenario_file(path).name, "out": str(tmp_path / "out"), "backend": backend}
    plan = plan_launch(
        swarm_file([px4_backend()]), passed | ({"stand_in": "true"} if backend != "sim" else {})
    )
    path.unlink()
    (source,) = {node.parameters["scenario"] for node in plan.nodes}
    assert load_scenario(source).map.boxes == pytest.approx(PILLAR[None])


def test_a_mission_is_imported_with_its_octomap_and_moves_with_it(tmp_path, monkeypatch, capsys):
    limits = {"max_vel": [1, 1, 1], "max_acc": [2, 2, 2], "radius": 0.15}
    agents = [{"type": "cf", "start": [1, 3, 1], "goal": [7, 3, 1]}]
    mission = {"quadrotors": {"cf": limits}, "world": [{"dimension": [0, 0, 0, 8, 6, 3]}], "agents": agents}
    (folder := tmp_path / "lab").mkdir()
    (folder / "mission.json").write_text(json.dumps(mission))
    world = write_pillar(folder, "tree.bt")
    monkeypatch.chdir(tmp_path)
    command = ["import", "lab/mission.json", "--world", "lab/tree.bt", "-o"]
    assert main([*command, "lab/beside.yaml"]) == main([*command, "other/away.yaml"]) == 0
    assert yaml.safe_load((tmp_path / "other/away.yaml").read_text())["map"] == {"file": str(world)}
    moved = folder.rename(tmp_path / "moved")
    assert load_scenario(moved / "beside.yaml").map.boxes == pytest.approx(PILLAR[None])
    (moved / "tree.bt").write_bytes((moved / "tree.bt").read_bytes()[:-20])
    assert main(["import", "moved/mission.json", "--world", "moved/tree.bt"]) == 2
    assert "moved/tree.bt is cut off after" in capsys.readouterr().err


def test_the_papers_method_refuses_a_map():
    with pytest.raises(InputError, match="knows no maps"):
        check_flight(room(PILLAR), Options(method="paper"), None)


@pytest.mark.parametrize(
    "flags",
    [[], pytest.param(["--transport", "ros"], marks=[pytest.mark.slow, needs_ros])],
    ids=["local", "ros"],
)
def test_a_flight_goes_round_the_map_and_its_results_outlive_the_file(tmp_path, monkeypatch, flags):
    path, out = write_pillar(tmp_path, "binary.pcd"), tmp_path / "out"
    monkeypatch.chdir(tmp_path)
    assert main(["run", scenario_file(path).name, "--out", "out", *flags]) == 0
    path.write_text("something else")
    flight = load_flight(out)
    assert flight.scenario.map.boxes == pytest.approx(PILLAR[None])
    assert Box(min=PILLAR[0], max=PILLAR[1]).distance(flight.positions).min() > 0.249


def test_a_record_holds_the_map(tmp_path):
    Record(tmp_path, Header(room(PILLAR), Options()), pytest.fail).close()
    assert Header.read(read_journal(tmp_path / RECORD), tmp_path).scenario == room(PILLAR)
