"""The life of a node's process: signals, exit codes, and ending with whoever started it."""

import ctypes
import faulthandler
import os
import signal
import sys
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from typing import NoReturn

from tlca_mpc.errors import TlcaError

# Holds the id of a process that the node must not outlive.
PARENT_VARIABLE = "TLCA_PARENT_PID"
# Tells the simulator that the flight ends because another node died.
PEER_CRASHED = signal.SIGUSR1
BAD_SETUP, CRASHED = 2, 70
# How long DDS may take to shut down, in s; `ros2 launch` kills a node after 10. If a lock in shared memory
# stays taken for 1 s just then, Fast DDS fails to tell its listening thread to end, and waits for it forever.
TEARDOWN_S = 8
ENDING_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, PEER_CRASHED)
_PR_SET_PDEATHSIG = 1
_SIGEV_THREAD = 2
# What `run_node` calls once it knows the exit code. It is None in a process that is not a node's.
_teardowns: list[Callable[[], None]] | None = None


class _SigEvent(ctypes.Structure):
    """C's `struct sigevent`, for a timer that calls `function(value)` in a new thread."""

    _fields_ = (
        ("value", ctypes.c_void_p),
        ("signal", ctypes.c_int),
        ("notify", ctypes.c_int),
        ("function", ctypes.c_void_p),
        ("unused", ctypes.c_char * 48),
    )


class ShutdownSignal:
    """Remembers the first signal that asks the node to end. Later ones cannot cut its last work short."""

    def __init__(self) -> None:
        self.signal: int | None = None
        for number in ENDING_SIGNALS:
            signal.signal(number, self._note)

    def _note(self, number: int, _frame: object) -> None:
        self.signal = self.signal or number


def run_node(module: str) -> NoReturn:
    """Call `run(shutdown)` of that module as this process's whole work, and exit with the code it returns."""
    global _teardowns
    _teardowns = []
    shutdown = ShutdownSignal()
    end_with_parent()
    # The matrices are tiny, and a pool of spinning threads in every node would starve the others.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[variable] = "1"
    try:
        import_module("tlca_mpc.msg")
        code = int(import_module(module).run(shutdown))
    except TlcaError as error:
        print(f"tlca: {error}", file=sys.stderr)
        code = BAD_SETUP
    except Exception:
        traceback.print_exc()
        code = CRASHED
    _exit_after(_teardowns, code)


def tear_down(teardown: Callable[[], None]) -> None:
    """Call `teardown` now, or in a node's process last of all, where it cannot keep that from ending."""
    if _teardowns is None:
        teardown()
    else:
        _teardowns.append(teardown)


def _exit_after(teardowns: list[Callable[[], None]], code: int) -> NoReturn:
    """Call the teardowns and exit, without the interpreter's own clean-up.

    That takes seconds on a busy machine, and first drops the signal handlers, so a second signal would kill.
    """
    for stream in filter(None, (sys.stdout, sys.stderr)):
        with suppress(OSError):  # Its reader may have ended first.
            stream.flush()
    ctypes.CDLL(None).fflush(None)
    _exit_in(TEARDOWN_S, code)
    try:
        faulthandler.dump_traceback_later(TEARDOWN_S - 0.5, file=2)  # says where it hangs
        for teardown in teardowns:
            teardown()
    except Exception:
        code = CRASHED
        traceback.print_exc()
    finally:
        os._exit(code)


def _exit_in(seconds: int, code: int) -> None:
    """Have the C library call `_exit(code)` then. No Python can run while a call into DDS hangs."""
    libc, timer = ctypes.CDLL(None), ctypes.c_void_p()
    event = _SigEvent(code, 0, _SIGEV_THREAD, ctypes.cast(libc["_exit"], ctypes.c_void_p))
    if libc.timer_create(time.CLOCK_MONOTONIC, ctypes.byref(event), ctypes.byref(timer)) == 0:
        libc.timer_settime(timer, 0, (ctypes.c_long * 4)(0, 0, seconds, 0), None)


def end_with_parent() -> None:
    """Have the kernel send SIGTERM when the parent dies, however it dies."""
    if parent := os.environ.pop(PARENT_VARIABLE, None):
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(signal.SIGTERM))
        if os.getppid() != int(parent):
            signal.raise_signal(signal.SIGTERM)
