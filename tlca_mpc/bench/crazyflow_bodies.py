"""crazyflow's x500 as `Bodies`, flown by crazyflow_worker.py in another environment."""

import json
import os
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

import numpy as np
from scipy.spatial.transform import Rotation

from tlca_mpc.dynamics.fitted import PERIOD_S
from tlca_mpc.errors import SetupError
from tlca_mpc.world.types import Array

PYTHON_VARIABLE = "TLCA_CRAZYFLOW_PYTHON"
ADVICE = f"set {PYTHON_VARIABLE} to the python of another environment, which has crazyflow 0.4"


class CrazyflowBodies:
    """Vehicles that hover at `starts`, shape (drones, 3), in still air."""

    def __init__(self, starts: Array, requests: IO[bytes], answers: IO[bytes]) -> None:
        self._requests, self._answers = requests, answers
        self._ask([PERIOD_S, starts.tolist()])

    def fly(self, setpoints: Array, gusts: Array) -> None:
        """Fly one period. `setpoints` is (drones, 3, 3). It has no gusts."""
        self._ask(setpoints.tolist())

    def _ask(self, request: object) -> None:
        try:
            self._requests.write(json.dumps(request).encode() + b"\n")
            self.positions, self.velocities, turns = map(np.array, json.loads(self._answers.readline()))
        except (OSError, ValueError):
            raise SetupError(f"crazyflow has ended, perhaps with a message above; {ADVICE}.") from None
        self.up = Rotation.from_quat(turns).apply([0, 0, 1])


@contextmanager
def crazyflow_bodies(starts: Array) -> Iterator[CrazyflowBodies]:
    """Run the worker for as long as the context lasts."""
    command = [os.environ[PYTHON_VARIABLE], "-I", str(Path(__file__).with_name("crazyflow_worker.py"))]
    try:
        worker = subprocess.Popen(command, bufsize=0, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    except OSError as error:
        raise SetupError(f"Cannot run {command[0]}: {error.strerror}; {ADVICE}.") from None
    with worker:
        assert worker.stdin
        assert worker.stdout
        yield CrazyflowBodies(starts, worker.stdin, worker.stdout)
