"""Writes files atomically, so that a crash or a full disk never leaves half a file."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from tlca_mpc.errors import InputError

DRAFT_PREFIX = ".tlca-"


@contextmanager
def draft_of(path: Path) -> Iterator[Path]:
    """Yield a temporary path with the same suffix, which replaces `path` if the block succeeds."""
    draft = path.with_name(f"{DRAFT_PREFIX}{os.getpid()}-{path.name[-40:]}")
    try:
        try:
            yield draft
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise write_error(path, error) from error


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 to a path that a user chose, so that a full disk leaves the old file as it was."""
    try:
        if path.exists() and not path.is_file():
            path.write_text(text, encoding="utf-8")  # a pipe or a device must not be replaced
            return
        target = path.resolve()
        target.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise write_error(path, error) from error
    with draft_of(target) as draft:
        draft.write_text(text, encoding="utf-8")


def sync(path: Path) -> None:
    """Wait until a file, or a folder's list of files, is on the disk, where the file system can tell."""
    with suppress(OSError):
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def write_error(path: Path, error: OSError) -> InputError:
    """The error to show the user when `path` cannot be written."""
    return InputError(
        f"cannot write {path}: {error.strerror or error}. Choose a writable place with free space."
    )
