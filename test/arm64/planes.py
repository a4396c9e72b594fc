"""What each architecture runs: `fly FLIGHT FILE` or `derive FLIGHT FILE OUT`.

`fly` keeps the packets of a flight in FILE. `derive` decodes them, and keeps the kernel's planes in OUT.
"""

import ctypes
import json
import os
import platform
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from tlca_mpc import Options, Scenario
from tlca_mpc.autopilots.catalog import tracking_profile
from tlca_mpc.planning.local_mpc import LocalMpc
from tlca_mpc.planning.native.build import FLAGS, HEADERS
from tlca_mpc.planning.native.kernel import INTERFACE, library
from tlca_mpc.planning.native.pairs import Pairs
from tlca_mpc.planning.planning_limits import planning_limits
from tlca_mpc.radio.header import Channel
from tlca_mpc.radio.packets import Codec
from tlca_mpc.report.audit import audit
from tlca_mpc.report.verdict import verdict
from tlca_mpc.sim.runner import LocalSwarm
from tlca_mpc.world.mission import Mission

# Four unlike drones cross in a cube.
SCENARIO = Scenario(
    version=1,
    airspace={"min": [0, 0, 0], "max": [10, 10, 8]},
    drones=[
        {"name": "a", "start": [2, 2.1, 2], "goal": [8, 7.9, 6]},
        {"name": "b", "start": [8, 7.7, 5.5], "goal": [2, 2.3, 2.5], "r_min": 0.7, "downwash": 1.6},
        {"name": "c", "start": [2.2, 8, 4], "goal": [7.8, 2, 4], "u_max": 2.2, "alpha": 0.8},
        {"name": "d", "start": [7.9, 2, 3], "goal": [2.1, 8, 5], "r_min": 0.9, "v_max": 1.9},
    ],
)
FLIGHTS = {"zones": Options(), "stopping_rooms": Options(stopping_time=0.9, stopping_lead=0.2)}
CHANNEL = Channel("", True, [drone.name for drone in SCENARIO.drones])
MOST_PLANES, WIDTH = 4096, 9


def fly(options, file):
    """Keeps each drone's last packet of each step."""
    swarm, steps = LocalSwarm(SCENARIO, options), []

    def keeping(planner):
        respond, codec = planner.respond, Codec(CHANNEL, planner.name)

        def respond_and_keep(now):
            messages = respond(now)
            for message in messages:
                steps[-1][planner.name] = codec.write(message).hex()
            return messages

        return respond_and_keep

    for planner in swarm.drones:
        planner.respond = keeping(planner)
    while (ending := swarm.simulation.recorder.ending()) is None:
        steps.append({})
        swarm.step()
    flight = swarm.simulation.recorder.flight(ending)
    said = {"machine": platform.machine(), "verdict": verdict(flight, audit(flight)), "steps": steps}
    Path(file).write_text(json.dumps(said))


def derive(options, file, out):
    """Keeps the moving and the standing planes of every drone against all others, in every step."""
    steps, found, copy = json.loads(Path(file).read_text())["steps"], [], compile_copier()
    for drone in SCENARIO.drones:
        mission = Mission.of(SCENARIO, drone, tracking_profile(SCENARIO, drone, options))
        mpc = LocalMpc(mission, planning_limits(mission.limits, options, mission.tracking))
        mpc.problem.v_max *= (
            50  # The kernel drops the planes that no plan can reach, and all are wanted here.
        )
        codec, problem = Codec(CHANNEL, drone.name), ctypes.addressof(mpc.problem)
        # The kernel keeps its own constraints to itself, so the same situation is given to these too.
        constraints = library().constraints_create(problem)
        for packets in steps:
            messages = {name: codec.read(bytes.fromhex(packet)) for name, packet in packets.items()}
            assert all(message.check() for message in messages.values())
            own = messages.pop(drone.name)
            others = [message.address for message in messages.values()]
            pairs = Pairs(own.serial, [own.address], others, [own.serial] * len(others))
            mpc.kernel.constrain(own.step + 1, own.limits, own.address, pairs, 1)
            situation = mpc.kernel._situation
            assert not library().constrain(problem, constraints, situation, len(situation))
            for standing in (False, True):
                rows = np.zeros((MOST_PLANES, WIDTH))
                count = copy(
                    ctypes.c_void_p(constraints), standing, ctypes.c_void_p(rows.ctypes.data), len(rows)
                )
                assert count <= len(rows)
                found.append(rows[:count].copy())
    np.save(out, np.concatenate(found))


def compile_copier():
    defines = [f"-D{name}={value}" for name, value in INTERFACE.constants.items()]
    with tempfile.TemporaryDirectory() as folder:
        source, built = Path(__file__).with_name("copy_planes.c"), f"{folder}/copy_planes.so"
        command = [os.environ.get("CC", "cc"), *FLAGS, *defines, f"-iquote{HEADERS}", "-shared", "-o", built]
        subprocess.run([*command, source], check=True)
        return ctypes.CDLL(built).copy_planes


if __name__ == "__main__":
    action, flight, *files = sys.argv[1:]
    {"fly": fly, "derive": derive}[action](FLIGHTS[flight], *files)
