"""The life of a node's process: signals, exit codes, and ending with whoever started it."""

import ctypes
import os
import signal
import sys
import traceback
from importlib import import_module

from tlca_mpc.errors import TlcaError

# Holds the id of a process that the node must not outlive.
PARENT_VARIABLE = "TLCA_PARENT_PID"
# Tells the simulator that the flight ends because another node died.
PEER_CRASHED = signal.SIGUSR1
BAD_SETUP, CRASHED = 2, 70
# Fast DDS can deadlock when several nodes shut down at once. A process gets this long for that, in s.
TEARDOWN_S = 20
ENDING_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, PEER_CRASHED)
_PR_SET_PDEATHSIG = 1


class ShutdownSignal:
    """Remembers the first signal that asks the node to end. Later ones cannot cut its last work short."""

    def __init__(self) -> None:
        self.signal: int | None = None
        for number in ENDING_SIGNALS:
            signal.signal(number, self._note)

    def _note(self, number: int, _frame: object) -> None:
        self.signal = self.signal or number


def run_node(module: str) -> int:
    """Call `run(shutdown)` of that module as this process's whole work, and return the exit code."""
    shutdown = ShutdownSignal()
    end_with_parent()
    # The matrices are tiny, and a pool of spinning threads in every node would starve the others.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[variable] = "1"
    try:
        import_module("tlca_mpc.msg")
        return int(import_module(module).run(shutdown))
    except TlcaError as error:
        print(f"tlca: {error}", file=sys.stderr)
        return BAD_SETUP
    except Exception:
        traceback.print_exc()
        return CRASHED


def limit_teardown() -> None:
    """Have the kernel end this process unless it exits in time. Python cannot, while it hangs in C."""
    signal.signal(signal.SIGALRM, signal.SIG_DFL)
    signal.alarm(TEARDOWN_S)


def end_with_parent() -> None:
    """Have the kernel send SIGTERM when the parent dies, however it dies."""
    if parent := os.environ.pop(PARENT_VARIABLE, None):
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(signal.SIGTERM))
        if os.getppid() != int(parent):
            signal.raise_signal(signal.SIGTERM)
