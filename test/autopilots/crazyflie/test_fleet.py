import sys
from copy import deepcopy

import pytest
import yaml

from tlca_mpc.autopilots.catalog import find_autopilot
from tlca_mpc.autopilots.crazyflie.fleet import read_fleet
from tlca_mpc.autopilots.crazyflie.fleet_scenario import fleet_scenario
from tlca_mpc.autopilots.vehicle_options import vehicle_options
from tlca_mpc.errors import InputError, SetupError
from tlca_mpc.importers.convert import import_scenario
from tlca_mpc.nodes.bringup.crazyswarm_specs import fleet_nodes
from tlca_mpc.nodes.bringup.node_specs import LaunchConfig
from tlca_mpc.operations.validation import check_flight
from tlca_mpc.world.options import Options
from tlca_mpc.world.scenario import Scenario
from tlca_mpc.world.scenario_file import load_scenario

FLEET = yaml.safe_load("""
fileversion: 3
robots:
  cf1: {enabled: true, uri: "radio://0/80/2M/E7E7E7E701", initial_position: [0, 0, 0], type: small}
  cf2: {enabled: true, uri: "radio://0/80/2M/E7E7E7E702", initial_position: [1.5, 0.5, 0.1], type: small}
  cf3: {enabled: false, uri: "radio://0/80/2M/E7E7E7E703", initial_position: [3, 0, 0], type: small}
  ball: {enabled: true, id: 9, initial_position: [0, 3, 0], type: object}
robot_types:
  small: {big_quad: false}
  object: {connection: none}
all:
  firmware_logging: {enabled: true, default_topics: {pose: {frequency: 10}, status: {frequency: 1}}}
  firmware_params: {stabilizer: {estimator: 2, controller: 2}}
  reference_frame: world
""")
PID = {"stabilizer": {"controller": 1}}


@pytest.fixture
def fleet_with(tmp_path):
    def read(changes=(), simulated=False):
        data = deepcopy(FLEET)
        for key, value in dict(changes).items():
            *parents, last = key.split(".")
            level = data
            for parent in parents:
                level = level[parent]
            level[last] = value
        (path := tmp_path / "crazyflies.yaml").write_text(yaml.safe_dump(data, sort_keys=False))
        return read_fleet(path, simulated)

    return read


def room(**starts):
    drones = [{"name": name, "start": start, "goal": start} for name, start in starts.items()]
    return Scenario(
        version=1, airspace={"min": [-4, -4, 0], "max": [4, 4, 3]}, defaults={"r_min": 0.1}, drones=drones
    )


def nodes_of(fleet, given=None, server=""):
    scenario = fleet_scenario(fleet, given)
    options = vehicle_options(scenario, Options(transport="ros"), False, "crazyflie")
    check_flight(scenario, options, None, "crazyflie")
    return fleet_nodes(fleet, scenario, options, LaunchConfig(), False, server)


def test_the_file_alone_gives_a_hover_over_each_enabled_crazyflie(fleet_with):
    nodes = nodes_of(fleet_with({"robots.cf2.reference_frame": "odom_cf2"}), server="/lab")
    keys = ("link", "pad", "origin", "crazyflie_controller")
    assert [[node.parameters[key] for key in keys] for node in nodes if node.kind == "px4_bridge"] == [
        ["server://lab/cf1", "0.0,0.0,0.0", "0,0,0", "mellinger"],
        ["server://lab/cf2", "1.5,0.5,0.1", "", "mellinger"],
    ]
    drones = load_scenario(nodes[0].parameters["scenario"]).drones
    assert [(drone.start, drone.goal) for drone in drones] == [((0, 0, 1),) * 2, ((1.5, 0.5, 1.1),) * 2]


def test_a_scenario_gives_the_hover_height_unless_it_starts_on_the_ground(fleet_with):
    fleet = fleet_with()
    given = room(cf1=[0.1, -0.1, 1.7], cf2=[1.5, 0.5, 0.2])
    assert [drone.start for drone in fleet_scenario(fleet, given).drones] == [(0, 0, 1.7), (1.5, 0.5, 1.1)]
    imported = import_scenario(fleet.path)
    assert fleet_scenario(fleet, imported.scenario).drones == fleet_scenario(fleet, None).drones
    assert "dropped, being only tracked: ball" in imported.notes


@pytest.mark.parametrize(
    ("changes", "text"),
    [
        ({"all.firmware_params": None}, r"yaml:3: cf1: its controller \(default\) does not take full states"),
        ({"robot_types.small.firmware_params": PID}, r"cf1: its controller \(pid\)"),
        ({"robots.cf2.firmware_params": PID}, r"cf2: its controller \(pid\)"),
        ({"all.firmware_params.stabilizer.controller": 17}, r"controller \(unknown\)"),
        ({"all.firmware_params.stabilizer.controller": 4}, r"\(brescianini\) is not known to keep"),
        ({"all.firmware_logging.enabled": False}, "pose is not logged"),
        ({"robots.cf2.firmware_logging": {"enabled": False}}, "cf2: its pose is not logged"),
        ({"all.firmware_logging.default_topics.pose.frequency": 5}, "pose is not logged at 10 Hz"),
        ({"all.firmware_logging.default_topics": {"odom": {"frequency": 20}}}, "status is not logged"),
    ],
)
def test_settings_that_a_real_server_needs_are_checked_and_the_simulator_needs_none(
    fleet_with, changes, text
):
    with pytest.raises(InputError, match=text):
        fleet_with(changes)
    assert nodes_of(fleet_with(changes, simulated=True))[0].parameters["link"] == "simulator://cf1"


def test_a_robots_own_settings_come_before_its_types_and_those_of_all(fleet_with):
    mellinger = FLEET["all"]["firmware_params"]
    by_type = {"all.firmware_params": PID, "robot_types.small.firmware_params": mellinger}
    by_robot = {f"robots.{name}.firmware_params": mellinger for name in ("cf1", "cf2")}
    for changes in (by_type, by_robot | {"robot_types.small.firmware_params": PID}):
        assert [robot.controller for robot in fleet_with(changes).robots.values()] == ["mellinger"] * 2


@pytest.mark.parametrize(
    ("starts", "text"),
    [
        ({"cf1": [0, 0, 1], "cf3": [3, 0, 1]}, "disables cf3"),
        ({"cf1": [0, 0, 1], "d2": [3, 0, 1]}, "has no Crazyflie d2.*cf1, cf2"),
        ({"cf1": [0, 0, 1]}, "lacks cf2"),
        ({"cf1": [0, 0, 1], "cf2": [2, 2, 1]}, r"cf2 starts at \(2, 2\).*stands at \(1.5, 0.5\)"),
    ],
)
def test_a_scenario_that_does_not_match_the_fleet_is_refused(fleet_with, starts, text):
    with pytest.raises(InputError, match=text):
        fleet_scenario(fleet_with(), room(**starts))


def test_robots_that_stand_too_near_to_climb_are_told_where_to_go(fleet_with):
    with pytest.raises(InputError, match=r"Move cf2 to \(0.75, 0\)"):
        nodes_of(fleet_with({"robots.cf2.initial_position": [0.6, 0, 0]}))


@pytest.mark.parametrize(
    ("changes", "text"),
    [
        ({"robots": {"cf3": FLEET["robots"]["cf3"]}}, "no drone is listed and enabled"),
        ({"robots": None}, "robots"),
        ({"robots.cf1.initial_position": [0, 0]}, r"yaml:\d+: .*initial_position"),
        ({"all.firmware_params.stabilizer.controller": "best"}, r"yaml:\d+: .*controller"),
    ],
)
def test_an_invalid_file_is_refused(fleet_with, changes, text):
    with pytest.raises(InputError, match=text):
        fleet_with(changes)


def test_a_bad_address_and_a_missing_package_are_named(monkeypatch):
    crazyflie = find_autopilot("crazyflie")
    for address in ("", "cf1", "server://", "radio://0/80/2M/E7", "server://cf-1"):
        with pytest.raises(InputError, match="server://ROBOT"):
            crazyflie.open_link(address, 1, None)
    monkeypatch.setitem(sys.modules, "crazyflie_interfaces.msg", None)
    with pytest.raises(SetupError, match=r"crazyflie_interfaces was not found.*Source"):
        crazyflie.open_link("server://cf1", 1, None)
