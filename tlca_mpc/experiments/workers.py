"""Where runs are flown: in processes on this machine, or on a Dask cluster."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection

from tlca_mpc.errors import InputError, SetupError

CONNECT_S = 10.0  # the longest wait for a Dask scheduler


def usable_cores() -> int:
    """The number of cores that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def local_workers(count: int) -> Iterator[Executor]:
    """A pool of `count` processes, which end with the block or when this process dies."""
    # The matrices are tiny, and a pool of spinning threads in every worker would starve the others.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    context = multiprocessing.get_context("spawn")
    lifeline, held = context.Pipe(duplex=False)
    with lifeline, ProcessPoolExecutor(count, context, _watch, (lifeline,)) as pool, held:
        yield pool


def _watch(lifeline: Connection) -> None:
    def leave_when_it_closes() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=leave_when_it_closes, daemon=True).start()


@contextmanager
def dask_workers(address: str) -> Iterator[Executor]:
    """An executor on a Dask cluster. Each worker needs this package, and compiles its own solvers."""
    try:
        from distributed import Client
        from distributed.comm.addressing import get_address_host_port
    except ModuleNotFoundError as error:
        raise SetupError("--scheduler needs Dask. Install tlca_mpc with its extra [sweep].") from error
    try:
        get_address_host_port(address)  # A client that fails on a malformed address hangs at exit.
        client = Client(address, timeout=CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address} ({error}). Give its address as tcp://HOST:PORT."
        ) from error
    with client:
        yield client.get_executor(pure=False)
