"""The CPU time that a planner spends in one step."""

import time


class CpuTimer:
    """Adds up the thread's CPU time inside `with` blocks."""

    def __init__(self) -> None:
        self._began = self._spent = self._read = 0.0

    def __enter__(self) -> None:
        self._began = time.thread_time()

    def __exit__(self, *_: object) -> None:
        self._spent += time.thread_time() - self._began

    def read_ms(self) -> float:
        """The CPU time spent in this step so far, in ms."""
        self._read = self._spent
        return self._spent * 1e3

    def next_step(self) -> None:
        """Start again. Time spent since the last reading moves to the new step, so none goes unreported."""
        self._spent, self._read = self._spent - self._read, 0.0
