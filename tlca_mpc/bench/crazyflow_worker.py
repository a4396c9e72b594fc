"""Flies crazyflow's identified x500 under its Mellinger controller, for another process.

crazyflow needs a CasADi that cannot stand beside acados's, so this script runs in an environment of its own
and imports nothing of tlca_mpc. It reads lines of JSON: first the period and the starts, then setpoints of
shape (drones, 3, 3). It answers each with the positions, the velocities and the attitudes as x, y, z, w.
"""

import json
import os
import sys

import numpy as np

SETTLING_S = 2.0  # at the starts, in which the rotors spin up


def main() -> None:
    """Answer until the input ends."""
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "w")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # whatever the libraries print stays out of the answers
    from crazyflow.sim import Sim

    period, starts = json.loads(sys.stdin.readline())
    sim = Sim(n_drones=len(starts), drone="hb_x500", dynamics="so_rpy_rotor_drag", control="state")

    def place() -> None:
        states = sim.data.states
        states = states.replace(pos=states.pos.at[0].set(np.array(starts)), vel=states.vel.at[0].set(0))
        sim.data = sim.data.replace(states=states)

    def fly(setpoints: object) -> None:
        command = np.zeros((1, len(starts), 16), np.float32)
        command[0, :, :9] = np.reshape(np.array(setpoints), (-1, 9))
        command[0, :, 12] = 1  # a level attitude that faces along x
        sim.state_control(command)
        sim.step(round(period * sim.freq))

    def answer() -> None:
        states = sim.data.states
        rows = [np.asarray(each)[0].tolist() for each in (states.pos, states.vel, states.quat)]
        print(json.dumps(rows), file=answers, flush=True)

    place()
    for _ in range(round(SETTLING_S / period)):
        fly([[start, [0, 0, 0], [0, 0, 0]] for start in starts])
    place()
    answer()
    for line in sys.stdin:
        fly(json.loads(line))
        answer()


if __name__ == "__main__":
    main()
