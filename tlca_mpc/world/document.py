"""YAML and JSON files, read with line numbers and within limits.

Every value stays text until a model asks for a number. So `01` and `no` are names, and `1e-1` and `"0.1"`
are numbers, whatever YAML 1.1 would make of them.
"""

import json
import re
import textwrap
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from tlca_mpc.errors import InputError
from tlca_mpc.world.input_problems import InputProblemError, Location, closest, quoted
from tlca_mpc.world.text_file import read_text

# These bound the time and the memory that a damaged or hostile file can take.
MAX_DEPTH = 32
MAX_ALIASES = 50_000
MAX_VALUES = 1_000_000  # with every alias expanded

_PARSER = yaml.CSafeLoader if yaml.__with_libyaml__ else yaml.SafeLoader
_PLAIN_TAGS = {None, "!"} | {f"tag:yaml.org,2002:{tag}" for tag in ("str", "int", "float", "seq", "map")}
_NULLS = ("null", "Null", "NULL", "~")
_MERGE = "<<"
_TOO_DEEP = f"nested deeper than the limit of {MAX_DEPTH} levels; check the brackets"
_USUAL_CAUSES = (
    (r"^ *\t", "indent with spaces, not tabs"),
    (r"(^ *|[:-])\xa0", "replace the no-break spaces on this line or the one before with plain ones"),
    (r"^```", "remove the ``` lines of the Markdown fence"),
    (r"(^|\s)/[/*]", "begin a comment with #, not with // or /*"),
)
_ESCAPED_PAIR = re.compile(r"\\\\|\\u[dD][89abAB][0-9a-fA-F]{2}\\u[dD][c-fC-F][0-9a-fA-F]{2}")


@dataclass(frozen=True)
class Document:
    """The content of a file as dictionaries, lists and strings, with the line of each value."""

    path: Path
    data: Any
    lines: dict[Location, int]

    def error(self, location: Location, text: str) -> InputError:
        """An error that names the file, and the line of `location` or else of its nearest parent."""
        while location and location not in self.lines:
            location = location[:-1]
        return InputError(f"{self.path}:{self.lines.get(location, 1)}: {text}")

    @contextmanager
    def locating(self) -> Iterator[None]:
        """Add the file and the line to a `InputProblemError` about this document."""
        try:
            yield
        except InputProblemError as error:
            raise self.error(*error.problem) from None


def read_document(path: Path, top_level: type = dict) -> Document:
    """Read a YAML or JSON file whose top level is a `dict`, or a `list`."""
    text = read_text(path)
    if text.lstrip().startswith(("{", "[")):
        text = _json_as_yaml(text)
    builder = _Builder(path, yaml.parse(text, _PARSER))
    try:
        data = builder.root()
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(path, text, error) from None
    if not isinstance(data, top_level):
        wanted = "`key: value` pairs" if top_level is dict else "a list, with a dash before each entry"
        found = "is empty" if data is None else f"does not hold {wanted}"
        raise InputError(f"{path} {found}; is it the right file?")
    return Document(path, data, builder.lines)


def check_version(document: Document, current: int) -> None:
    """Check the version before the keys, or those of a newer format would be reported as misspelt."""
    if "version" not in document.data:
        if typo := closest("version", document.data):
            raise document.error((typo,), f"unknown key {quoted(typo)}; did you mean 'version'?")
        raise document.error((), f"the key 'version' is missing; add `version: {current}`")
    written = document.data["version"]
    try:
        version = float(written)
    except (TypeError, ValueError):
        version = 0
    if version > current:
        raise document.error(
            ("version",), f"version {version:g} is newer than this release's, {current}; upgrade tlca_mpc"
        )
    if version != current:
        raise document.error(("version",), f"unknown version {quoted(written)}; write `version: {current}`")


def commented_yaml(data: dict[str, Any], comments: Sequence[str], compact: bool = True) -> str:
    """`data` as YAML, with `comments` at the top. If `compact`, the innermost values share a line."""
    printable = ["".join(c if c.isprintable() else " " for c in comment) for comment in comments]
    header = [
        f"# {line}\n" for text in printable for line in textwrap.wrap(text, 108, subsequent_indent="  ")
    ]
    return "".join(header) + yaml.safe_dump(
        data, sort_keys=False, default_flow_style=None if compact else False, allow_unicode=True, width=110
    )


def _json_as_yaml(text: str) -> str:
    """Rewrite the two things that JSON allows and YAML does not: tabs and escaped surrogate pairs."""
    text = text.replace("\t", " ")
    return _ESCAPED_PAIR.sub(
        lambda found: found[0] if len(found[0]) == 2 else json.loads(f'"{found[0]}"'), text
    )


def _syntax_error(path: Path, text: str, error: yaml.MarkedYAMLError) -> InputError:
    line = error.problem_mark.line + 1 if error.problem_mark else 1
    if "nesting depth" in str(error.problem):  # libyaml looks ahead, and may meet its own limit first
        return InputError(f"{path}:{line}: {_TOO_DEEP}")
    # The parser often notices a line late.
    nearby = "\n".join(text.split("\n")[max(line - 2, 0) : line])
    remedy = "check the indentation, commas, brackets and quotes"
    if error.context_mark and error.context_mark.line + 1 != line:
        remedy += f" from line {error.context_mark.line + 1} on"
    remedy = next(
        (mend for pattern, mend in _USUAL_CAUSES if re.search(pattern, nearby, re.MULTILINE)), remedy
    )
    return InputError(f"{path}:{line}: cannot be read: {error.problem}; {remedy}")


def _line(event: Any) -> int:
    return event.start_mark.line + 1


class _Builder:
    """Builds values from the parser's events, so that it can stop at a limit before any more is parsed."""

    def __init__(self, path: Path, events: Iterator[Any]) -> None:
        self._path, self._events = path, events
        self._anchors: dict[str, tuple[Any, int, int]] = {}  # a value, its count of values and its levels
        self._values = self._aliases = self._deepest = 0
        self.lines: dict[Location, int] = {}

    def root(self) -> Any:
        data = None
        for event in self._events:
            if isinstance(event, yaml.NodeEvent) and getattr(event, "value", None) != "":
                if data is not None:
                    raise self._error(event, "a second document begins here; remove the `---` before it")
                self.lines[()] = _line(event)
                data = self._value(event, ())
        return data

    def _value(self, event: Any, location: Location) -> Any:
        if isinstance(event, yaml.AliasEvent):
            return self._alias(event, len(location))
        if event.tag not in _PLAIN_TAGS:
            raise self._error(
                event, f"the tag {quoted(event.tag)} is not allowed; remove it or put it in quotes"
            )
        before, deepest_before, self._deepest = self._values, self._deepest, 0
        self._count(event, 1, len(location))
        value: Any
        if isinstance(event, yaml.ScalarEvent):
            value = None if event.implicit[0] and event.value in _NULLS else event.value
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self._list(location)
        else:
            value = self._mapping(location)
        if event.anchor:
            self._anchors[event.anchor] = (value, self._values - before, self._deepest - len(location))
        self._deepest = max(self._deepest, deepest_before)
        return value

    def _alias(self, event: Any, depth: int) -> Any:
        if event.anchor not in self._anchors:
            raise self._error(
                event, f"the alias *{event.anchor} has no finished &{event.anchor} above it; add one"
            )
        self._aliases += 1
        if self._aliases > MAX_ALIASES:
            raise self._error(event, f"more aliases than the limit of {MAX_ALIASES:,}; write the values out")
        value, size, levels = self._anchors[event.anchor]
        self._count(event, size, depth + levels)
        return value

    def _list(self, location: Location) -> list[Any]:
        items: list[Any] = []
        while not isinstance(event := next(self._events), yaml.SequenceEndEvent):
            place = (*location, len(items))
            if not isinstance(event, yaml.ScalarEvent) or _line(event) != self.lines.get(location):
                self.lines[place] = _line(event)
            items.append(self._value(event, place))
        return items

    def _mapping(self, location: Location) -> dict[str, Any]:
        pairs: dict[str, Any] = {}
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                raise self._error(event, "a key must be plain text; check the brackets and colons")
            place = (*location, event.value)
            if event.value in pairs:
                raise self._error(
                    event,
                    f"the key {quoted(event.value)} is repeated (first on line {self.lines[place]}); "
                    "remove one, or begin a new list entry with a dash",
                )
            self.lines[place] = _line(event)
            pairs[event.value] = self._value(next(self._events), place)
        merged = pairs.pop(_MERGE, [])
        for source in merged if isinstance(merged, list) else [merged]:
            if not isinstance(source, dict):
                raise self._error(event, f"`{_MERGE}` merges mappings only; give it the alias of one")
            pairs |= {key: value for key, value in source.items() if key not in pairs}
        return pairs

    def _count(self, event: Any, values: int, depth: int) -> None:
        self._values += values
        self._deepest = max(self._deepest, depth)
        if depth > MAX_DEPTH:
            raise self._error(event, _TOO_DEEP)
        if self._values > MAX_VALUES:
            raise self._error(
                event, f"more values than the limit of {MAX_VALUES:,}, aliases expanded; use fewer"
            )

    def _error(self, event: Any, text: str) -> InputError:
        return InputError(f"{self._path}:{_line(event)}: {text}")
