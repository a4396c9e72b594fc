"""Describes what is wrong in a user's input in the user's terms: the place, the cause and the remedy."""

import dataclasses
import difflib
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from pydantic import BeforeValidator, ValidationError, model_validator
from pydantic_core import ErrorDetails, PydanticCustomError

from tlca_mpc.errors import InputError
from tlca_mpc.world.types import Model

Location = tuple[str | int, ...]  # the keys and list indices that lead to a value

_DECIMAL_COMMA = "write decimals with a point, as in 1.5"


class InputProblem(NamedTuple):
    """Something wrong in a user's input: where it is, and the cause with the remedy."""

    location: Location
    text: str


class InputProblemError(InputError):
    """Bad input with its location, which the reader of a file turns into a line number."""

    def __init__(self, problem: InputProblem) -> None:
        super().__init__(problem)
        self.problem = problem

    def __str__(self) -> str:
        return self.problem.text


class FileModel(Model):
    """Base of the mappings in a scenario file. An unknown key gets a suggestion, and a list may be blank."""

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        fields = cls.model_fields
        for key in data:
            if key not in fields:
                raise unknown_key(str(key), fields)
        # A blank limit stays, and is refused: its default could be looser than the value that was forgotten.
        return {
            key: value
            for key, value in data.items()
            if not is_blank(value)
            or not isinstance(fields[key].get_default(call_default_factory=True), tuple | dict | Model)
        }


def every_key(kind: Any) -> BeforeValidator:
    """A validator for a mapping that must have each field of the dataclass `kind`, and no other key."""
    names = [field.name for field in dataclasses.fields(kind)]

    def check(data: Any) -> Any:
        if isinstance(data, dict):
            for key in (key for key in data if key not in names):
                raise unknown_key(str(key), names)
            for name in (name for name in names if name not in data):
                raise ValueError(f"the key {name!r} is missing; add it")
        return data

    return BeforeValidator(check)


def is_blank(value: object) -> bool:
    """Whether a value was left empty, or written as `null`."""
    return value is None or (isinstance(value, str) and not value)


def unknown_key(key: str, known: Collection[str]) -> PydanticCustomError:
    """The error for a validator to raise about a key that is none of `known`."""
    if key.isdigit():
        remedy = _DECIMAL_COMMA
    else:
        remedy = "put a space after the colon" if ":" in key else suggestion(key, known)
    return PydanticCustomError("unknown_key", "unknown key", {"key": key, "remedy": remedy})


def closest(word: str, choices: Collection[str], cutoff: float = 0.6) -> str | None:
    """The choice that `word` is most likely a misspelling of, or None if none is similar."""
    folded = {choice.casefold(): choice for choice in choices}
    return next(
        (folded[match] for match in difflib.get_close_matches(word.casefold(), folded, 1, cutoff)), None
    )


def suggestion(word: str, choices: Collection[str]) -> str:
    """The remedy for a word that is none of `choices`."""
    match = closest(word, choices)
    return f"did you mean {match!r}?" if match else f"use one of {', '.join(map(quoted, choices))}"


def quoted(value: object) -> str:
    """Quote a user's value for a message, shortened to fit on one line."""
    if isinstance(value, dict | list | tuple):
        return "keys with values" if isinstance(value, dict) else "a list"
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


@contextmanager
def explained(data: object) -> Iterator[None]:
    """Turn a failed validation of `data` into an `InputProblemError` about its first problem."""
    try:
        yield
    except ValidationError as error:
        raise InputProblemError(_explain(error.errors()[0], data)) from None


def _explain(error: ErrorDetails, data: Any) -> InputProblem:
    location: list[str | int] = []
    words: list[str] = []
    for key in error["loc"]:
        if isinstance(data, dict) and key in data:
            data = data[key]
            words.append(str(key) if str(key).isidentifier() else quoted(key))
        elif isinstance(data, list | tuple) and isinstance(key, int) and key < len(data):
            data = data[key]
            words.append(_item(words.pop() if words else "rows", key, data))
        else:
            continue  # a missing key, or the tag of a union
        location.append(key)
    if error["type"] == "unknown_key":
        location.append(error["ctx"]["key"])
    return InputProblem(tuple(location), ": ".join(filter(None, [", ".join(words), _cause(error)])))


def _item(parent: str, index: int, item: object) -> str:
    if not isinstance(item, dict):
        return f"{parent} item {index + 1}"
    name = item.get("name") or item.get("drone_id")
    return f"{parent.removesuffix('s')} {quoted(name) if name and isinstance(name, str) else index + 1}"


def _cause(error: ErrorDetails) -> str:
    kind, value, context = error["type"], error["input"], error.get("ctx", {})
    given = "nothing" if is_blank(value) else quoted(value)
    match kind:
        case "unknown_key":
            return f"unknown key {quoted(context['key'])}; {context['remedy']}"
        case "value_error":
            return str(context["error"])
        case "missing" if isinstance(error["loc"][-1], str):
            return f"the key {error['loc'][-1]!r} is missing; add it"
        case "missing":
            return f"has only {len(value)} values; add the missing ones"
        case "too_long":
            remedy = f"remove the rest, or {_DECIMAL_COMMA}" if context["max_length"] < 10 else "use fewer"
            return f"has {len(value):,} entries, and the limit is {context['max_length']:,}; {remedy}"
        case "too_short":
            return f"has {len(value)} entries; give at least {context['min_length']}"
        case "greater_than" | "greater_than_equal" | "less_than_equal":
            ((bound, limit),) = context.items()
            relation = {"gt": "greater than", "ge": "at least", "le": "at most"}[bound]
            return f"{given} is out of range; it must be {relation} {limit:,.10g}"
        case "finite_number" | "float_parsing" | "float_type":
            comma = isinstance(value, str) and re.fullmatch(r"[-+]?[\d.]+,\d+", value)
            return f"needs a finite number, not {given}; " + (
                _DECIMAL_COMMA if comma else "write one such as 1.5 or 1e-1, without a unit"
            )
        case "tuple_type" | "list_type":
            return f"needs a list, not {given}; write it as [a, b, c], or with a dash before each entry"
        case "model_type" | "dict_type" | "dataclass_type" | "model_attributes_type":
            return (
                f"needs keys with values, not {given}; write them as `key: value` and check the indentation"
            )
        case "string_too_long":
            return f"{given} is longer than the limit of {context['max_length']} characters; shorten it"
        case "string_type":
            return f"needs text, not {given}; put it in quotes"
        case "union_tag_not_found":
            return f"the key {context['discriminator']} is missing; add it"
        case "union_tag_invalid":
            choices = re.findall(r"\w+", context["expected_tags"])
            key, tag = context["discriminator"].strip("'"), context["tag"]
            return f"unknown {key} {quoted(tag)}; {suggestion(tag, choices)}"
    return f"{error['msg'][0].lower()}{error['msg'][1:]}, not {given}"
