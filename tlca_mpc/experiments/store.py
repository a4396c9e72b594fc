"""Stores a sweep's finished runs in `runs.jsonl`: a header, then a line for each run. It survives a kill."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from filelock import FileLock, Timeout
from pydantic import ValidationError

from tlca_mpc.errors import InputError
from tlca_mpc.experiments.design import SETTINGS, Run
from tlca_mpc.experiments.trial import Record
from tlca_mpc.world.atomic import DRAFT_PREFIX, draft_of
from tlca_mpc.world.options import Options

VERSION = 1
RUNS, LOCK = "runs.jsonl", ".lock"


class Store:
    """The records so far, and the open file that new ones go to."""

    def __init__(self, records: dict[Run, Record], file: BinaryIO) -> None:
        self.records, self._file = records, file

    def add(self, record: Record) -> None:
        """Append a record, and return once it is on the disk."""
        self._file.write(record.model_dump_json(exclude_defaults=True).encode() + b"\n")
        self._file.flush()
        os.fsync(self._file.fileno())
        self.records[record.run] = record


@contextmanager
def open_store(folder: Path, settings: Options) -> Iterator[Store]:
    """Begin a sweep in a new or empty folder, or go on with the one there if it has these settings."""
    path, wanted = folder / RUNS, settings.model_dump(include=set(SETTINGS))
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if not path.exists() and any(not x.name.startswith((LOCK, DRAFT_PREFIX)) for x in folder.iterdir()):
            raise InputError(f"{folder} holds files and no sweep. Give a new or empty folder with --out.")
        with FileLock(folder / LOCK, timeout=0):
            if not path.exists():
                with draft_of(path) as draft:
                    draft.write_text(json.dumps({"version": VERSION, "settings": wanted}) + "\n", "utf-8")
            with path.open("r+b") as file:
                yield Store(_read(path, file, wanted), file)
    except Timeout:
        raise InputError(
            f"another sweep is running in {folder}. Wait for it, or choose another --out."
        ) from None
    except OSError as error:
        raise InputError(
            f"cannot keep a sweep in {folder}: {error.strerror or error}. "
            "Choose a writable place with free space."
        ) from error


def _read(path: Path, file: BinaryIO, wanted: dict[str, Any]) -> dict[Run, Record]:
    """Read the records, and cut off a last line that a kill left incomplete."""
    *lines, torn = file.read().split(b"\n")
    _check_header(path, lines[0] if lines else b"", wanted)
    records = {}
    for number, line in enumerate(lines[1:], 2):
        try:
            record = Record.model_validate_json(line)
        except ValidationError:
            raise InputError(
                f"{path}, line {number}, is damaged. Delete that line to fly its run again."
            ) from None
        records[record.run] = record
    file.seek(-len(torn), os.SEEK_END)
    file.truncate()
    return records


def _check_header(path: Path, line: bytes, wanted: dict[str, Any]) -> None:
    try:
        header = json.loads(line)
        version = header["version"]
        stored = dict(header["settings"]) if version == VERSION else {}
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path} does not begin like a sweep. Choose another --out.") from None
    if version != VERSION:
        raise InputError(
            f"{path} has version {version!r}, and this tlca reads {VERSION}. Upgrade, or change --out."
        )
    differences = [
        f"--{name.replace('_', '-')} was {_shown(stored.get(name))} and is now {_shown(value)}"
        for name, value in wanted.items()
        if stored.get(name) != value
    ]
    if differences:
        raise InputError(
            f"the sweep in {path.parent} has other settings: {', '.join(differences)}. "
            "Repeat its settings to go on with it, or choose another --out."
        )


def _shown(value: object) -> str:
    return "not given" if value is None else str(value)
