"""Names and points as they appear in messages and tables for the user."""

import unicodedata
from collections.abc import Iterable, Sequence

NAMES_SHOWN = 5
FORMULA_STARTS = ("=", "+", "-", "@", "\N{MINUS SIGN}")


def format_names(names: Sequence[str]) -> str:
    """Join names with commas, and count those beyond the first few."""
    more = len(names) - NAMES_SHOWN
    return ", ".join(names[:NAMES_SHOWN]) + (f" and {more} more" if more > 0 else "")


def format_point(point: Iterable[float]) -> str:
    """Write a point in m as `(x, y, z)`, to the centimetre."""
    return "(" + ", ".join(f"{round(value, 2) + 0.0:g}" for value in point) + ")"


def spreadsheet_text(text: str) -> str:
    """Put an apostrophe before a text that a spreadsheet would run as a formula. Not for numbers.

    Blanks and invisible characters before the sign do not hide it, and nor does a full-width form. Nor do
    apostrophes, so `=1` and `'=1` stay different: they become `'=1` and `''=1`.
    """
    visible = (x for x in unicodedata.normalize("NFKC", text) if unicodedata.category(x)[0] not in "CMZ")
    return f"'{text}" if "".join(visible).lstrip("'").startswith(FORMULA_STARTS) else text
