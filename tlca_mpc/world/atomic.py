"""Files that appear whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tlca_mpc.errors import InputError

DRAFT_PREFIX = ".tlca-"


@contextmanager
def draft_of(path: Path) -> Iterator[Path]:
    """A path to write to, with the same suffix. It becomes `path` if the block ends without an error."""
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


def write_error(path: Path, error: OSError) -> InputError:
    """What to tell the user when `path` cannot be written."""
    return InputError(
        f"cannot write {path}: {error.strerror or error}. Choose a writable place with free space."
    )
