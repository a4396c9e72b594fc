"""Reads and writes the files that hold fault scripts."""

import os
from collections.abc import Sequence
from pathlib import Path

import yaml
from pydantic import Field

from tlca_mpc.world.document import read_document
from tlca_mpc.world.faults import Fault
from tlca_mpc.world.input_problems import InputProblemError, explained
from tlca_mpc.world.types import Model

MAX_FAULTS = 10_000  # bounds the time that checking a script, and each step of its flight, can take


class _Entries(Model):
    faults: tuple[Fault, ...] = Field(max_length=MAX_FAULTS)


def read_faults(source: object) -> tuple[Fault, ...]:
    """The faults in a file, or in a list of mappings. Raises InputError, with the line if there is one."""
    if not isinstance(source, str | os.PathLike):
        return _validated(source)
    document = read_document(Path(os.path.expanduser(source)), list)  # noqa: PTH111 (as in scenario_file.py)
    try:
        return _validated(document.data)
    except InputProblemError as error:
        raise document.error(error.problem.location[1:], error.problem.text) from None


def _validated(entries: object) -> tuple[Fault, ...]:
    with explained(data := {"faults": entries}):
        return _Entries.model_validate(data).faults


def faults_text(faults: Sequence[Fault]) -> str:
    """The script as YAML, with a line for each fault."""
    entries = (fault.model_dump(mode="json") for fault in faults)
    style = {"default_flow_style": True, "sort_keys": False, "allow_unicode": True, "width": 1000}
    return "".join(f"- {yaml.safe_dump(entry, **style)}" for entry in entries) or "[]\n"  # type: ignore[call-overload]
