"""Bridges, planners and the ground station as processes, flying a fleet through a Crazyswarm2 server."""

import time

import numpy as np
import pytest
import yaml
from ros_processes import HAS_ROS, NO_ROS

if not HAS_ROS:
    pytest.skip(NO_ROS, allow_module_level=True)

from crazyswarm_interfaces import sourced
from crazyswarm_server import STEP_S, Server, fleet_file
from live_swarm import live_domain
from px4_nodes import caller, start_all
from std_srvs.srv import Trigger

from tlca_mpc import msg
from tlca_mpc.autopilots.crazyflie.fleet import read_fleet
from tlca_mpc.autopilots.crazyflie.fleet_scenario import fleet_scenario
from tlca_mpc.autopilots.vehicle_options import vehicle_options
from tlca_mpc.nodes.bringup.crazyswarm_specs import fleet_nodes
from tlca_mpc.nodes.bringup.node_specs import LaunchConfig
from tlca_mpc.nodes.core import topics
from tlca_mpc.report.audit import audit
from tlca_mpc.report.outputs import load_flight
from tlca_mpc.world.options import Options
from tlca_mpc.world.scenario import Scenario

PADS = {"cf1": [-1.0, 0.0, 0.0], "cf2": [1.0, 0.0, 0.0]}
SWAP = Scenario(
    version=1,
    airspace={"min": [-2.5, -2, 0], "max": [2.5, 2, 2]},
    defaults={"r_min": 0.12, "v_max": 1.0, "u_max": 2.0, "downwash": 2.5},
    drones=[{"name": name, "start": [x, 0, 0.7], "goal": [-x, 0, 0.7]} for name, (x, _, _) in PADS.items()],
)


@pytest.mark.slow
def test_two_crazyflies_take_off_swap_and_land(tmp_path):
    content = fleet_file(PADS, pose=20, status=1)
    (path := tmp_path / "crazyflies.yaml").write_text(yaml.safe_dump(content))
    fleet = read_fleet(path, simulated=False)
    scenario = fleet_scenario(fleet, SWAP)
    options = vehicle_options(scenario, Options(), trust_link=True, autopilot="crazyflie")
    with live_domain() as ros:
        ros.environment = sourced(ros.environment)
        server, presences, states = Server(ros.node.context, "cpp", content), {}, []
        robots, stepped_at = list(server.robots.values()), [0.0]

        def advance():
            """No faster than real time, and slower while a bridge is late with its setpoint."""
            server.executor.wait(0)
            late = any(0 < server.time - stamp - 0.001 < 0.2 for stamp in server.stamps.values())
            if time.monotonic() - stepped_at[0] >= (0.2 if late else STEP_S):
                stepped_at[0] = time.monotonic()
                server.step()
                states.append([[robot.position, robot.velocity] for robot in robots])

        def note(presence):
            presences[presence.name] = (presence.phase, presence.trouble)

        ros.chores.append(advance)
        for name in PADS:
            ros.executor.subscribe(msg.Presence, f"/{name}/presence", note, topics.best_effort())
        config = LaunchConfig(ground_station=True, monitor=True)
        station, watching, *drones = fleet_nodes(fleet, scenario, options, config, trust_link=True)
        monitor = ros.start("monitor", **watching.parameters, out=str(tmp_path / "out"))
        ros.until_said("cf1 (monitor)", "waiting")
        start_all(ros, [station, *drones])
        ros.until(lambda: list(presences.values()) == [("grounded", "")] * 2)
        assert [robot.setpoints for robot in robots] == [0, 0]
        reply = caller(ros, Trigger, "/swarm/take_off")()
        assert reply.success, reply.message
        goals = [drone.goal for drone in SWAP.drones]
        ros.until(lambda: np.linalg.norm(np.array(states[-1])[:, 0] - goals, axis=1).max() < 0.1)
        reply = caller(ros, Trigger, "/swarm/land")()
        assert reply.success, reply.message
        assert ros.end(monitor) == 0
        server.node.destroy_node()

    positions, velocities = np.moveaxis(states, 2, 0)
    assert positions[-1] == pytest.approx(np.array([PADS["cf2"], PADS["cf1"]]), abs=0.1)
    recorded = load_flight(tmp_path / "out")
    assert recorded.positions[-1] == pytest.approx(positions[-1], abs=0.05)
    assert (recorded.aloft.any(axis=0).all(), all(recorded.plans), audit(recorded).breaches) == (
        True,
        True,
        [],
    )
    assert [(robot.thrust.any(), robot.locked, robot.highest_cut) for robot in robots] == [
        (False, False, 0)
    ] * 2
    radii = SWAP.limits(SWAP.drones[0]).radius(np.linalg.norm(velocities, axis=2)).sum(axis=1)
    assert (np.linalg.norm((positions[:, 0] - positions[:, 1]) / [1, 1, 2.5], axis=1) >= radii).all()
