"""Converts `Options` from and to the plain values of flags, launch arguments and ROS parameters."""

import json
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, Literal, get_args, get_origin

from pydantic import ValidationError

from tlca_mpc.errors import InputError
from tlca_mpc.world.options import Options

# A node's own default for these depends on how it runs, so a value that was given must always reach it.
NODE_DEFAULTS = frozenset({"clock_skew", "max_time"})


def choices(name: str) -> tuple[str, ...] | None:
    """The values that an option can take if it is a choice, else None."""
    annotation = Options.model_fields[name].annotation
    return get_args(annotation) if get_origin(annotation) is Literal else None


def option_values(options: Options) -> dict[str, Any]:
    """The options that a node must be told, in the form that `parse_options` reads."""
    values = options.model_dump(exclude_defaults=True)
    values |= options.model_dump(include=options.model_fields_set & NODE_DEFAULTS)
    if options.silence:
        values["silence"] = [f"{name}@{time!r}" for name, time in options.silence]
    if options.faults:  # The script itself, since its file may change or be on another machine.
        values["faults"] = json.dumps(values["faults"], ensure_ascii=False)
    return values


def parse_options(values: Mapping[str, Any], label: Callable[[str], str] = str) -> Options:
    """Validate the values, or raise InputError. It calls an option `label(name)`, as the user gave it."""
    given = dict(values)
    if silence := given.pop("silence", None):
        entries = [silence] if isinstance(silence, str) else silence
        given["silence"] = [_silence(str(entry), label("silence")) for entry in entries]
    if str(given.get("faults")).startswith('[{"at": '):
        with suppress(ValueError, TypeError):
            given["faults"] = json.loads(given["faults"])
    try:
        return Options.model_validate(given)
    except ValidationError as error:
        problems = (
            f"{label(str(each['loc'][0]))} is {each['input']!r}, but {_demand(each['msg'])}."
            if each["loc"]
            else each["msg"]
            for each in error.errors()
        )
        raise InputError(" ".join(problems)) from None


def _demand(message: str) -> str:
    """Reword pydantic's "Input should be ..." so that it ends one of our sentences."""
    return message.replace("Input", "it", 1).partition(", unable to parse")[0]


def _silence(entry: str, option: str) -> tuple[str, str]:
    name, _, time = entry.rpartition("@")
    if not name:
        raise InputError(f"{option} is {entry!r}, but it should be NAME@T, such as d3@2.5.")
    return name, time
