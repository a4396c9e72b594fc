"""A ROS program written against release 0.1.0 still finds its nodes, parameters, topics and services.

One domain holds a simulated drone `d0` on the simulator's clock, and then `d1` on PX4 and the wall clock.
"""

import socket
import time
from contextlib import ExitStack, closing
from types import SimpleNamespace

import numpy as np
import pytest
from compatibility.released import OPTIONS, RESPONSE
from ros_processes import HAS_ROS, NO_ROS, PATIENCE_S

if not HAS_ROS:
    pytest.skip(NO_ROS, allow_module_level=True)

from live_swarm import live_domain
from px4_field import on_free_ports
from px4_nodes import caller
from rcl_interfaces.srv import GetParameters, ListParameters
from rclpy.action import get_action_server_names_and_types_by_node
from rclpy.parameter import parameter_value_to_python
from rclpy.qos import DurabilityPolicy, ReliabilityPolicy

from tlca_mpc import SetupError, Swarm
from tlca_mpc.px4.stand_in import StandIn

pytestmark = pytest.mark.slow

SCENARIO = """
version: 1
airspace: {min: [0, 0, 0], max: [8, 8, 6]}
intruders: [{name: kite, radius: 0.5, path: [[0, 40, 40, 3]]}]
drones: [{name: NAME, start: [3, 4, 3], goal: [5, 4, 3]}]
"""
PX4_SENDS_TO = 14540
DISCOVERY_S = 20  # after all nodes have answered; only a failing test waits this long

# Each node's parameters with their defaults. `...` stands for one that the node cannot start without.
FLIGHT = {name: value for name, value in OPTIONS.items() if name != "transport"} | {"silence": None}
ANY = {"scenario": ..., "use_sim_time": False}
D0, WALL_CLOCK, ON_STANDBY = {"roster": ["d0"]}, {"clock_skew": 0.02}, {"max_time": 3600.0}
PLANNER = {"drone": ..., "standby": False, "bridged": False, "lead_steps": 0, "intruder_radius": 0.5}
BRIDGE = {"drone": ..., "link": ..., "system_id": 1, "pad": "", "origin": "", "px4_parameters": ""}
MONITOR = {"auto_stop": False, "least_margin": 0.0, "stale_after": 0.5, "intruder_radius": 0.5}
PARAMETERS = {
    "/swarm/simulator": ANY | FLIGHT | D0 | ON_STANDBY | {"standby": False, "out": "", "node_timeout": 120.0},
    "/swarm/coordinator": ANY | FLIGHT | D0 | {"lead_steps": 0},
    "/swarm/ground_station": ANY | D0 | {"order_timeout": 120.0, "intruder_radius": 0.5},
    "/swarm/monitor": ANY | FLIGHT | D0 | MONITOR,
    "/d0/planner": ANY | FLIGHT | D0 | PLANNER,
    "/d1/planner": ANY | FLIGHT | WALL_CLOCK | PLANNER | {"roster": ["d1"]},
    "/d1/px4_bridge": ANY | FLIGHT | WALL_CLOCK | BRIDGE | RESPONSE | {"trust_link": False},
    "/swarm/px4_stand_in": ANY | FLIGHT | WALL_CLOCK | {"port_offset": 0},
}

# `latched` is reliable and transient local. A publisher may come to offer more, and a subscriber to ask less.
GRAPH = {
    "/swarm/simulator": """
        out /clock               rosgraph_msgs/msg/Clock              reliable
        out /d0/odom             nav_msgs/msg/Odometry                reliable
        out /swarm/intruders     nav_msgs/msg/Odometry                reliable
        in  /d0/setpoints        tlca_mpc/msg/Plan                    latched
        in  /swarm/drones        tlca_mpc/msg/DroneState              latched
        in  /swarm/status        tlca_mpc/msg/Status                  latched""",
    "/swarm/coordinator": """
        out /diagnostics         diagnostic_msgs/msg/DiagnosticArray  reliable
        out /swarm/assignments   tlca_mpc/msg/Assignment              latched
        out /swarm/status        tlca_mpc/msg/Status                  latched
        in  /swarm/broadcasts    tlca_mpc/msg/Broadcast               latched""",
    "/swarm/ground_station": """
        out /swarm/markers       visualization_msgs/msg/MarkerArray   reliable
        out /swarm/stops         tlca_mpc/msg/Stop                    latched
        in  /d0/odom             nav_msgs/msg/Odometry                best_effort
        in  /d0/presence         tlca_mpc/msg/Presence                best_effort
        in  /swarm/drones        tlca_mpc/msg/DroneState              latched
        in  /swarm/intruders     nav_msgs/msg/Odometry                best_effort
        service /swarm/take_off  std_srvs/srv/Trigger
        service /swarm/stop      std_srvs/srv/Trigger
        service /swarm/resume    std_srvs/srv/Trigger
        service /swarm/land      std_srvs/srv/Trigger""",
    "/swarm/monitor": """
        out /diagnostics         diagnostic_msgs/msg/DiagnosticArray  reliable
        out /swarm/stops         tlca_mpc/msg/Stop                    latched
        in  /d0/odom             nav_msgs/msg/Odometry                best_effort
        in  /swarm/broadcasts    tlca_mpc/msg/Broadcast               best_effort
        in  /swarm/intruders     nav_msgs/msg/Odometry                best_effort
        service /swarm/monitor/stop std_srvs/srv/Trigger""",
    "/d0/planner": """
        out /d0/path             nav_msgs/msg/Path                    reliable
        out /d0/setpoints        tlca_mpc/msg/Plan                    latched
        out /diagnostics         diagnostic_msgs/msg/DiagnosticArray  reliable
        out /swarm/broadcasts    tlca_mpc/msg/Broadcast               latched
        out /swarm/drones        tlca_mpc/msg/DroneState              latched
        out /swarm/status        tlca_mpc/msg/Status                  latched
        in  /clock               rosgraph_msgs/msg/Clock              best_effort
        in  /d0/goal_pose        geometry_msgs/msg/PoseStamped        reliable
        in  /d0/odom             nav_msgs/msg/Odometry                reliable
        in  /swarm/assignments   tlca_mpc/msg/Assignment              latched
        in  /swarm/broadcasts    tlca_mpc/msg/Broadcast               latched
        in  /swarm/intruders     nav_msgs/msg/Odometry                reliable
        in  /swarm/stops         tlca_mpc/msg/Stop                    latched
        in  /swarm/strays        tlca_mpc/msg/Presence                latched
        service /d0/join         std_srvs/srv/Trigger
        service /d0/leave        std_srvs/srv/Trigger
        action  /d0/go_to        tlca_mpc/action/GoTo""",
    "/d1/planner": """
        out /d1/setpoints        tlca_mpc/msg/Plan                    latched
        out /swarm/broadcasts    tlca_mpc/msg/Broadcast               best_effort
        out /swarm/drones        tlca_mpc/msg/DroneState              latched
        out /swarm/status        tlca_mpc/msg/Status                  latched
        out /swarm/strays        tlca_mpc/msg/Presence                latched
        in  /d1/goal_pose        geometry_msgs/msg/PoseStamped        reliable
        in  /d1/odom             nav_msgs/msg/Odometry                best_effort
        in  /d1/presence         tlca_mpc/msg/Presence                best_effort
        in  /swarm/broadcasts    tlca_mpc/msg/Broadcast               best_effort
        in  /swarm/intruders     nav_msgs/msg/Odometry                best_effort""",
    "/d1/px4_bridge": """
        out /d1/odom             nav_msgs/msg/Odometry                reliable
        out /d1/presence         tlca_mpc/msg/Presence                best_effort
        out /diagnostics         diagnostic_msgs/msg/DiagnosticArray  reliable
        out /swarm/strays        tlca_mpc/msg/Presence                latched
        in  /d1/setpoints        tlca_mpc/msg/Plan                    latched
        service /d1/order        tlca_mpc/srv/Order""",
    "/swarm/px4_stand_in": """
        out /clock               rosgraph_msgs/msg/Clock              reliable
        out /d1/ground_truth     nav_msgs/msg/Odometry                reliable
        service /d1/cut_link     std_srvs/srv/SetBool""",
}
QUALITIES = {"best_effort": (False, False), "reliable": (True, False), "latched": (True, True)}


def endpoints(observer, node):
    """What the graph shows of that node, as rows of GRAPH, with a topic under each quality that it suits."""
    namespace, _, name = node.rpartition("/")
    servers = {
        "service": observer.get_service_names_and_types_by_node(name, namespace),
        "action": get_action_server_names_and_types_by_node(observer, name, namespace),
    }
    for role, served in servers.items():
        yield from ((role, path, kind) for path, kinds in served for kind in kinds)
    ends = {"out": observer.get_publishers_info_by_topic, "in": observer.get_subscriptions_info_by_topic}
    for topic, _ in observer.get_topic_names_and_types():
        for role, end in ((role, end) for role, find in ends.items() for end in find(topic)):
            if (end.node_namespace, end.node_name) == (namespace, name):
                yield from ((role, topic, end.topic_type, each) for each in suited(role, end.qos_profile))


def suited(role, qos):
    has = qos.reliability == ReliabilityPolicy.RELIABLE, qos.durability == DurabilityPolicy.TRANSIENT_LOCAL
    suits = np.greater_equal if role == "out" else np.less_equal
    return [name for name, quality in QUALITIES.items() if suits(has, quality).all()]


def survey(domain, nodes):
    """Start the nodes, each from its kind and parameters, and note what they show."""
    processes = {node: domain.start(kind, **given) for node, (kind, given) in nodes.items()}
    found = {}
    for node, (kind, given) in nodes.items():
        names = caller(domain, ListParameters, f"{node}/list_parameters")().result.names
        values = caller(domain, GetParameters, f"{node}/get_parameters")(names=names).values
        parameters = dict(zip(names, map(parameter_value_to_python, values), strict=True))
        found[node] = SimpleNamespace(
            kind=kind, given=given, command=processes[node].args, parameters=parameters
        )

    def is_complete():
        for node, seen in found.items():
            released = {tuple(row.split()) for row in GRAPH[node].strip().splitlines()}
            seen.missing = released - set(endpoints(domain.node, node))
        return not any(seen.missing for seen in found.values())

    deadline = time.monotonic() + DISCOVERY_S
    domain.until(lambda: is_complete() or time.monotonic() > deadline)
    return found


def free_port_offset():
    """One at which the ports of the stand-in and of the bridge are both free."""

    def bind(offset, stack):
        stack.enter_context(closing(StandIn(np.zeros((1, 3)), offset)))
        try:
            stack.enter_context(socket.socket(type=socket.SOCK_DGRAM)).bind(
                ("127.0.0.1", PX4_SENDS_TO + offset)
            )
        except OSError as error:
            raise SetupError from error
        return offset

    with ExitStack() as trial:
        return on_free_ports(trial, bind)


def command_d0():
    with Swarm(patience=PATIENCE_S) as swarm:
        ready = swarm.take_off()
        trip = swarm.send("d0", (4, 4, 3))
        arrival = swarm.wait(trip)
        return SimpleNamespace(ready=ready, trip=trip, arrival=arrival, positions=swarm.positions)


@pytest.fixture(scope="module")
def live(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scenarios")
    for name in ("d0", "d1"):
        (folder / f"{name}.yaml").write_text(SCENARIO.replace("NAME", name))
    simulated = {"scenario": str(folder / "d0.yaml"), "architecture": "centralized"}
    following = simulated | {"use_sim_time": True}
    px4, offset = {"scenario": str(folder / "d1.yaml"), "vehicle": "quadrotor"}, free_port_offset()
    link = f"udpin://127.0.0.1:{PX4_SENDS_TO + offset}"
    simulation = {
        "/swarm/simulator": ("simulator", simulated | {"standby": True}),
        "/swarm/coordinator": ("coordinator", following),
        "/swarm/ground_station": ("ground_station", following),
        "/swarm/monitor": ("monitor", following),
        "/d0/planner": ("drone", following | {"drone": "d0", "standby": True}),
    }
    field = {
        "/swarm/px4_stand_in": ("px4_stand_in", px4 | {"port_offset": offset}),
        "/d1/px4_bridge": ("px4_bridge", px4 | {"drone": "d1", "link": link}),
        "/d1/planner": ("drone", px4 | {"drone": "d1", "bridged": True}),
    }
    with live_domain() as domain:
        nodes = survey(domain, simulation)
        # With a broken graph the client would only wait.
        client = None if any(seen.missing for seen in nodes.values()) else command_d0()
        # The simulator and the stand-in both publish /clock.
        for process in list(domain.processes):
            domain.end(process)
        return SimpleNamespace(nodes=nodes | survey(domain, field), client=client)


@pytest.mark.parametrize("node", PARAMETERS)
def test_each_kind_starts_its_node_with_the_released_parameters(live, node):
    seen = live.nodes[node]
    assert seen.command[1:4] == ["-m", "tlca_mpc.nodes", seen.kind]
    # As text, because ROS refuses a 0 for a parameter whose default is 0.0, and the other way round.
    expected = {name: repr(seen.given.get(name, default)) for name, default in PARAMETERS[node].items()}
    assert {name: repr(seen.parameters.get(name, "(missing)")) for name in expected} == expected


@pytest.mark.parametrize("node", GRAPH)
def test_each_node_keeps_its_topics_services_and_actions(live, node):
    assert live.nodes[node].missing == set()


def test_the_client_returns_outcomes_trips_and_positions(live):
    client = live.client
    assert client is not None, "the graph is broken"
    assert (client.ready.code, client.arrival.code, client.arrival.blockers) == ("done", "arrived", ())
    assert client.trip.outcome == client.arrival
    feedback = client.trip.feedback
    assert feedback.distance == pytest.approx(np.linalg.norm(np.subtract(feedback.position, (4, 4, 3))))
    assert client.positions == {"d0": pytest.approx((4, 4, 3), abs=0.15)}
