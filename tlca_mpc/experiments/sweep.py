"""Flies the runs that a store lacks."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor, as_completed

from tlca_mpc.errors import TlcaError
from tlca_mpc.experiments.design import Run
from tlca_mpc.experiments.store import Store
from tlca_mpc.experiments.trial import fly_run
from tlca_mpc.world.options import Options


def sweep(
    runs: Sequence[Run], settings: Options, store: Store, workers: Executor, on_finished: Callable[[], None]
) -> dict[Run, BaseException]:
    """Store each run as it finishes. Returns those that crashed, which are not stored."""
    flying = {workers.submit(fly_run, run, settings): run for run in runs}
    crashed = {}
    for future in as_completed(flying):
        error = future.exception()
        if isinstance(error, TlcaError):
            raise error  # a problem with the set-up, which the other runs would meet too
        if error is None:
            store.add(future.result())
        else:
            crashed[flying[future]] = error
        on_finished()
    return crashed
