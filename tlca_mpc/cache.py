"""Build products, kept by content outside the checkout."""

import hashlib
import os
import platform
import shutil
from collections.abc import Callable, Iterable
from pathlib import Path

from filelock import FileLock
from platformdirs import user_cache_path

from tlca_mpc.errors import SetupError

# While this variable is set, whatever is not in the cache is an error.
NO_BUILD_VARIABLE = "TLCA_NO_BUILD"


class NotBuiltError(SetupError):
    """Something would have to be built, and may not be."""


def cache_folder() -> Path:
    """TLCA_CACHE_DIR if it is set, else the user's cache folder."""
    return Path(os.environ.get("TLCA_CACHE_DIR") or user_cache_path("tlca_mpc")).absolute()


def cached(name: str, ingredients: Iterable[bytes], build: Callable[[Path], None]) -> Path:
    """The folder that `build` fills. It runs once for given ingredients, however many processes ask."""
    digest = hashlib.sha256(platform.machine().encode())
    for ingredient in ingredients:
        digest.update(hashlib.sha256(ingredient).digest())
    folder = cache_folder() / f"{name}-{digest.hexdigest()[:16]}"
    finished = folder / "finished"
    if finished.exists():
        return folder
    if os.environ.get(NO_BUILD_VARIABLE):
        raise NotBuiltError(f"{folder} is not built. Unset {NO_BUILD_VARIABLE}, and run: tlca doctor --build")
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(f"{folder}.lock"):
            if not finished.exists():
                shutil.rmtree(folder, ignore_errors=True)
                folder.mkdir()
                build(folder)
                finished.touch()
    except OSError as error:
        raise SetupError(
            f"Cannot build in {folder} ({error}). Set TLCA_CACHE_DIR to a writable folder."
        ) from error
    return folder
