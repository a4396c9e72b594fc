"""Everything in the public API says what it does, and describes its arguments and what it returns."""

import re
from functools import reduce
from importlib import import_module
from inspect import getdoc, isclass, isfunction, signature

import pytest
from compatibility.test_python_api import ENTRIES
from pydantic import BaseModel
from ros_processes import needs_ros


def undocumented(thing):
    """What the docstring of a function, a class or a property lacks or has too much."""
    text = getdoc(thing) or ""
    section = re.search(r"^Args:\n((?: .*\n?)*)", text, re.MULTILINE)
    described = re.findall(r"^    (\w+): \S", section[1] if section else "", re.MULTILINE)
    arguments = []
    if isclass(thing) and issubclass(thing, BaseModel):
        arguments = list(thing.model_fields)
        described += [name for name, field in thing.model_fields.items() if field.description]
    elif isfunction(thing) or (isclass(thing) and isfunction(thing.__init__)):
        named = signature(thing).parameters.values()
        arguments = [
            x.name for x in named if x.name != "self" and x.kind not in (x.VAR_POSITIONAL, x.VAR_KEYWORD)
        ]
    returns = isfunction(thing) and signature(thing).return_annotation is not None
    return [
        *["a summary"] * (not text),
        *sorted(set(arguments) ^ set(described)),
        *["Returns"] * (returns and "\nReturns:\n" not in text),
    ]


def test_the_check_finds_missing_and_stale_entries():
    def scale(value, factor) -> float:
        """Scale a value.

        Args:
            value: A number.
            gain: No longer an argument.
        """

    assert undocumented(scale) == ["factor", "gain", "Returns"]


@pytest.mark.parametrize(
    ("module", "name"),
    [
        pytest.param(module, entry.partition("(")[0], marks=[needs_ros] if entry.startswith("Swarm") else [])
        for module, entry in ENTRIES
    ],
)
def test_a_public_name_is_fully_documented(module, name):
    assert undocumented(reduce(getattr, name.split("."), import_module(module))) == []
