"""Reads tables of numbers, as programs and spreadsheets save them."""

import csv
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from tlca_mpc.errors import InputError
from tlca_mpc.world.input_problems import quoted
from tlca_mpc.world.text_file import read_text

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
# A comma comes last: beside any other delimiter it is a decimal comma.
_DELIMITERS = ";\t|,"
# A first cell such as #VALUE!, #N/A or ####. Taken for a comment, it would remove an obstacle unnoticed.
_SPREADSHEET_ERROR = re.compile(r"#[^\da-z\s.+-][^a-z\s]*?[,;\t|]")
_LARGEST = 1e7


@dataclass(frozen=True)
class Table:
    """The rows of numbers in a file, by line number, and notes on what was skipped."""

    path: Path
    rows: dict[int, tuple[float, ...]]
    notes: list[str]

    def require(self, columns: int, meaning: str) -> None:
        """Raise `InputError` unless there are rows, and each has that many numbers."""
        if not self.rows:
            raise InputError(f"{self.path} has no row of numbers; each row needs {meaning}")
        for line, row in self.rows.items():
            if len(row) != columns:
                raise InputError(f"{self.path}:{line}: has {len(row)} numbers and needs {columns}: {meaning}")


def read_table(path: Path) -> Table:
    """Read a CSV file. Above the first row, lines without any number are titles or a header."""
    lines = {
        number: line.replace("\N{MINUS SIGN}", "-")
        for number, line in enumerate(read_text(path).split("\n"), 1)
        if line.strip() and not _is_comment(line.lstrip())
    }
    delimiter = _delimiter(lines.values())
    rows: dict[int, tuple[float, ...]] = {}
    titles = []
    for number, line in lines.items():
        cells = _cells(path, number, line, delimiter)
        numbers = [cell.replace(",", ".") for cell in cells]
        if cells and not rows and not any(map(_NUMBER.fullmatch, re.split(r"[;,\t|]", line) + numbers)):
            titles.append(str(number))
        elif cells:
            for column, text in enumerate(numbers):
                if not _NUMBER.fullmatch(text) or abs(float(text)) > _LARGEST:
                    raise InputError(
                        f"{path}:{number}: column {column + 1} needs a number within ±{_LARGEST:,.0f}, "
                        f"not {quoted(cells[column])}; correct it or remove the row"
                    )
            rows[number] = tuple(map(float, numbers))
    skipped = f"{path.name}: skipped the heading on line {', '.join(titles)}; columns are read by position"
    return Table(path, rows, [skipped] if titles else [])


def _is_comment(line: str) -> bool:
    return line.startswith("#") and not _SPREADSHEET_ERROR.match(line)


def _delimiter(lines: Iterable[str]) -> str:
    votes = Counter(
        next((mark for mark in _DELIMITERS if mark in line.strip()), " ")
        for line in lines
        if len(re.findall(r"\d+", line)) > 2  # titles have no vote
    )
    return votes.most_common(1)[0][0] if votes else ","


def _cells(path: Path, number: int, line: str, delimiter: str) -> list[str]:
    try:
        row = next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise InputError(f"{path}:{number}: {error}; is it the right file?") from None
    cells = [cell.strip() for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells
