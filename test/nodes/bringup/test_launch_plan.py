"""What the launch files would start, which needs no ROS `launch` to work out."""

from pathlib import Path

import pytest
import yaml
from px4_checkout import make_checkout, write_script
from ros_processes import needs_ros

from tlca_mpc.errors import InputError, SetupError
from tlca_mpc.nodes.bringup.arguments import argument, ignored_configurations
from tlca_mpc.nodes.bringup.launch_plan import HUMBLE_HINT, exclusive_uses, plan_launch
from tlca_mpc.nodes.bringup.params_file import ParamsFile
from tlca_mpc.nodes.bringup.px4_gazebo_launch import gazebo_file
from tlca_mpc.nodes.bringup.px4_launch import px4_backend
from tlca_mpc.nodes.bringup.swarm_launch import swarm_file
from tlca_mpc.nodes.bringup.vehicle_launch import drone_file, ground_file

pytestmark = needs_ros
SWARM = swarm_file([px4_backend()], scenario="head_on")
EMULATED = {"backend": "px4_mavlink", "stand_in": "true"}


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def parameters(plan):
    return {node.name: node.parameters for node in plan.nodes}


def with_file(sections, namespace="", **passed):
    Path("p.yaml").write_text(
        yaml.dump({name: {"ros__parameters": each} for name, each in sections.items()}, sort_keys=False)
    )
    return plan_launch(SWARM, {"params_file": "p.yaml"} | passed, namespace)


def test_without_a_namespace_the_names_are_the_released_ones():
    nodes = parameters(plan_launch(SWARM, {}))
    own = ("simulator", "ground_station", "monitor")
    assert list(nodes) == [*(f"/swarm/{name}" for name in own), "/d0/planner", "/d1/planner"]
    assert nodes["/swarm/simulator"]["out"] == str(Path("results/launch").absolute())


@pytest.mark.parametrize("passed", [{}, EMULATED, {"architecture": "centralized"}])
def test_two_namespaces_share_nothing(passed):
    red, blue = plan_launch(SWARM, passed, "/red"), plan_launch(SWARM, passed | {"swarm_namespace": "a/blue"})
    assert not exclusive_uses(red).keys() & exclusive_uses(blue).keys()
    assert len({node.label for node in (*red.nodes, *blue.nodes)}) == 2 * len(red.nodes)
    assert all(node.name.startswith("/a/blue/") for node in blue.nodes)
    assert {(x.parameters["swarm_namespace"], x.clock) for x in red.nodes} == {("/red", "/red/clock")}


@pytest.mark.parametrize(
    ("passed", "shared"), [({"out": "o"}, "the folder"), (EMULATED | {"port_offset": "300"}, "the link")]
)
def test_what_two_namespaces_are_both_given_is_noticed(passed, shared):
    red, blue = (exclusive_uses(plan_launch(SWARM, passed, name)) for name in ("red", "blue"))
    assert {use[: len(shared)] for use in red.keys() & blue.keys()} == {shared}


def test_a_swarm_on_somebody_elses_clock_is_left_on_it():
    passed = {"scenario": "head_on", "use_sim_time": "true"}
    drone = plan_launch(drone_file(), passed | {"drone": "d1", "link": "dds://"}, "red")
    ground = plan_launch(ground_file(), passed, "red")
    assert list(parameters(drone)) == ["/red/d1/px4_bridge", "/red/d1/planner"]
    assert {node.clock for node in (*drone.nodes, *ground.nodes)} == {""}
    assert "/red/swarm/take_off" in ground.notices[0]
    assert "ROS_AUTOMATIC_DISCOVERY_RANGE" not in drone.environment


def test_rviz_shows_its_own_swarm():
    (rviz,) = plan_launch(SWARM, {"rviz": "true"}, "red").processes
    layout = Path(rviz.command[2]).read_text()
    assert "Value: /red/swarm/markers" in layout
    assert layout.count("Value: /") == layout.count("Value: /red/")
    assert {"use_sim_time:=true", "/clock:=/red/clock"} <= set(rviz.command)


@pytest.mark.parametrize(
    ("passed", "message"),
    [
        ({"v_max": "0.5"}, "no argument v_max. It belongs in the scenario file"),
        ({"dealy": "1", "foo": "2"}, r"dealy. Did you mean delay\?.* foo. Leave it out; --show-args"),
        ({"stale_after": "1"}, "give it in a params_file"),
        ({"namespace": "red"}, "Did you mean swarm_namespace"),
        ({"zones": "north"}, "zones is 'north'. Choose from: adaptive, static, hybrid"),
        ({"swarm_namespace": "blue"}, "is /blue, but the file is included in /red"),
        ({"swarm_namespace": "red-1"}, "no ROS namespace"),
        ({"params_file": "absent.yaml"}, "absent.yaml cannot be read"),
    ],
)
def test_a_bad_argument_is_named_with_its_remedy(passed, message):
    with pytest.raises(InputError, match=message):
        plan_launch(SWARM, passed, "/red")


def test_the_arguments_of_launch_itself_are_let_through():
    assert plan_launch(SWARM, {"launch-prefix": "nice", "sigterm_timeout": "9"}) == plan_launch(SWARM, {})


def test_a_configuration_of_the_paper_refuses_other_choices():
    file = swarm_file([], {"zones": "static"}, "head_on")
    assert parameters(plan_launch(file, {}))["/d0/planner"]["zones"] == "static"
    with pytest.raises(InputError, match=r"Use swarm\.launch\.py for zones:=hybrid"):
        plan_launch(file, {"zones": "hybrid"})


def test_a_parents_configuration_that_looks_like_an_argument_is_mentioned():
    outer = {"delay": "5", "loss": "0.1", "seed": "0", "robot": "r2"}
    assert ignored_configurations(SWARM.arguments, {"loss": "0.1"}, outer) == [
        "tlca_mpc ignores what was not passed to its include: delay."
    ]


def test_an_argument_beats_a_nodes_section_which_beats_the_wildcard():
    sections = {
        "/red/d1/planner": {"speed_limit": 0.5, "seed": 1},
        "/**": {"speed_limit": 2.0, "seed": 2, "loss": 0.25, "architecture": "centralized", "monitor": False},
        "/blue/**": {"loss": 0.9, "speed_limit": 9.0},
    }
    nodes = parameters(with_file(sections, "/red", seed="3"))
    assert [nodes[f"/red/{name}/planner"]["speed_limit"] for name in ("d0", "d1")] == [2.0, 0.5]
    assert {(each["seed"], each["loss"]) for each in nodes.values()} == {(3, 0.25)}
    assert "/red/swarm/coordinator" in nodes
    assert "/red/swarm/monitor" not in nodes


def test_an_option_in_one_nodes_dump_is_the_whole_swarms():
    dump = {"scenario": "passage", "zones": "hybrid", "margin": None, "silence": ["d0@2.0"], "max_time": 9.0}
    plan = with_file({"/d0/planner": dump | {"swarm_namespace": "", "drone": "d0"}})
    assert {(x["scenario"], x["zones"], *x["silence"]) for x in parameters(plan).values()} == {
        ("passage", "hybrid", "d0@2.0")
    }
    assert [name for name, each in parameters(plan).items() if "max_time" in each] == ["/d0/planner"]


def test_what_no_node_reads_is_warned_of():
    plan = with_file({"/**": {"v_max": 0.5, "stale_afer": 1.0}, "/d7/planner": {"speed_limit": 1.0}})
    for text in ("v_max, which no node", "Did you mean stale_after?", "/d7/planner, which is no node"):
        assert any(text in notice for notice in plan.notices)


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"/d0/planner": {"zones": "static"}, "/d1/planner": {"zones": "hybrid"}}, "a swarm has only one"),
        ({"/d0/**": {"zones": "static"}}, r"zones for /d0/\*\* alone"),
        ({"/**": {"loss": 2}}, "loss is '2'"),
        ({"/**": {"swarm_namespace": "/red"}}, "Add swarm_namespace:=/red"),
        ({"/**": 3}, "has no ros__parameters"),
    ],
)
def test_a_bad_params_file_is_refused(sections, message):
    with pytest.raises(InputError, match=message):
        with_file(sections)


@pytest.mark.parametrize(("reach", "only"), [("LOCALHOST", "1"), ("SUBNET", "0"), ("SYSTEM_DEFAULT", None)])
def test_humble_is_kept_on_loopback_by_the_variable_that_it_knows(monkeypatch, reach, only):
    monkeypatch.setenv("ROS_DISTRO", "humble")
    plan = plan_launch(SWARM, {"discovery_range": reach}, "red")
    assert plan.environment.get("ROS_LOCALHOST_ONLY") == only
    assert "FASTRTPS_DEFAULT_PROFILES_FILE" not in plan.environment
    assert (HUMBLE_HINT in plan.notices) == (only == "1")


def test_later_releases_are_not_given_the_variable_that_they_warn_of(monkeypatch):
    pytest.importorskip("rclpy.event_handler", reason="this is Humble")
    monkeypatch.delenv("ROS_DISTRO", raising=False)
    environment = plan_launch(SWARM, {}).environment
    assert environment["ROS_AUTOMATIC_DISCOVERY_RANGE"] == "LOCALHOST"
    assert "ROS_LOCALHOST_ONLY" not in environment


def test_a_params_file_may_have_a_legacy_comment_but_no_section_twice(tmp_path):
    file, section = tmp_path / "p.yaml", b"/**:\n  ros__parameters: {loss: 0.1}\n"
    file.write_bytes(b"# f\xfcr alle\n" + section)
    assert ParamsFile(str(file), "").arguments([argument("loss", "", "")], {}) == {"loss": "0.1"}
    file.write_bytes(section + section.replace(b"loss", b"delay"))
    with pytest.raises(InputError, match=r"p\.yaml:3.*/\*\*"):
        ParamsFile(str(file), "")


def test_the_monitor_records_real_vehicles_and_leaves_a_simulation_to_the_simulator():
    for file, passed in ((SWARM, EMULATED), (ground_file(), {"scenario": "head_on"})):
        monitor = parameters(plan_launch(file, passed | {"standby": "true", "out": "o"}))["/swarm/monitor"]
        assert (monitor["out"], monitor["standby"]) == (str(Path("o").absolute()), True)
    assert "out" not in parameters(plan_launch(SWARM, {}))["/swarm/monitor"]


@pytest.mark.parametrize(("passed", "cause"), [({"monitor": "false"}, "monitor:=true"), ({}, "notes.txt")])
def test_a_real_flight_that_cannot_be_recorded_is_refused_only_if_out_was_given(passed, cause):
    Path("results/launch").mkdir(parents=True)
    Path("results/launch/notes.txt").touch()
    assert cause in plan_launch(SWARM, EMULATED | passed).notices[-1]
    with pytest.raises(InputError, match=cause):
        plan_launch(SWARM, EMULATED | passed | {"out": "results/launch"})


def test_a_fault_script_reaches_every_node_and_only_planners_are_respawned():
    Path("f.yaml").write_text("- {at: 1, kill: d1}\n- {at: 2, goal: d0, to: [4, 4, 4]}\n")
    nodes = plan_launch(SWARM, {"faults": "f.yaml"}).nodes
    assert all('"kill": "d1"' in node.parameters["faults"] for node in nodes)
    assert [node.label for node in nodes if "respawn" in node.command()[2]] == ["d0", "d1"]
    for passed, words in (
        (EMULATED, "Only the simulator"),
        ({"standby": "true"}, "the operator gives the goals"),
        ({"roster": "d0"}, "names d1, but the roster does not"),
    ):
        with pytest.raises(InputError, match=words):
            plan_launch(SWARM, {"faults": "f.yaml"} | passed)


def test_with_motion_capture_each_bridge_has_its_own_topic_and_measures_its_pad():
    plan = plan_launch(SWARM, {"backend": "px4_mavlink", "motion_capture": "/mocap/{name}/pose"})
    bridges = [node.parameters for node in plan.nodes if node.kind == "px4_bridge"]
    assert [each["motion_capture"] for each in bridges] == ["/mocap/d0/pose", "/mocap/d1/pose"]
    assert not any("pad" in each for each in bridges)
    assert not any("must stand" in notice for notice in plan.notices)
    assert any("descends blind" in notice for notice in plan.notices)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"backend": "px4_dds", "motion_capture": "/pose"}, "all drones would take one pose"),
        ({"backend": "px4_dds", "motion_capture": "/{drone}/{name}"}, "should be a topic"),
        ({"motion_capture": "pose"}, "is for PX4"),
        ({"trust_estimate": "true"}, "is for PX4"),
    ],
)
def test_a_bad_source_of_positions_is_refused(given, words):
    with pytest.raises(InputError, match=words):
        plan_launch(SWARM, given)


def test_a_gz_that_cannot_simulate_is_refused(tmp_path, monkeypatch):
    write_script(tmp_path / "tools/gz", "#!/bin/sh\necho log msg param service topic\n")
    monkeypatch.setenv("PATH", str(tmp_path / "tools"))
    with pytest.raises(SetupError, match="ros-jazzy-ros-gz"):
        plan_launch(gazebo_file(tmp_path), {"px4_dir": str(make_checkout(tmp_path / "px4"))})
