"""Names and points as they appear in messages to the user."""

from collections.abc import Iterable, Sequence

NAMES_SHOWN = 5


def format_names(names: Sequence[str]) -> str:
    """Join names with commas, and count those beyond the first few."""
    more = len(names) - NAMES_SHOWN
    return ", ".join(names[:NAMES_SHOWN]) + (f" and {more} more" if more > 0 else "")


def format_point(point: Iterable[float]) -> str:
    """Write a point in m as `(x, y, z)`, to the centimetre."""
    return "(" + ", ".join(f"{round(value, 2) + 0.0:g}" for value in point) + ")"
