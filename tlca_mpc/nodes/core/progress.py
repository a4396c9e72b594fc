"""The line in which the simulator says how far the flight is: for people, and for the supervisor."""

import re
from collections.abc import Callable

# Called with the flight time in s and the number of drones that are at their goals.
OnProgress = Callable[[float, int], None]


def progress_line(time: float, arrived: int, drones: int) -> str:
    """Say how many of the drones have arrived at that flight time, in s."""
    return f"{time:.1f} s: {arrived} of {drones} drones at their goals"


def read_progress(line: str) -> tuple[float, int] | None:
    """The flight time and the number of arrived drones, or None for any other line."""
    match = re.match(r"(\d+\.\d) s: (\d+) of \d+ drones", line)
    return (float(match[1]), int(match[2])) if match else None
