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
        raise InputError(
            f"cannot write {path}: {error.strerror or error}. Choose a writable place with free space."
        ) from error
