"""A cache of built files outside the checkout, under a hash of what they are built from."""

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
_VERSION_MARK = (
    "-by-"  # in a folder's name, between the hash of its ingredients and that of the tool's version
)


class NotBuiltError(SetupError):
    """Something is not in the cache, and TLCA_NO_BUILD forbids building it."""


def cache_folder() -> Path:
    """TLCA_CACHE_DIR if it is set, else the user's cache folder."""
    return Path(os.environ.get("TLCA_CACHE_DIR") or user_cache_path("tlca_mpc")).absolute()


def cached(
    name: str, ingredients: Iterable[bytes], build: Callable[[Path], None], tool_version: str | None = ""
) -> Path:
    """Return the folder that `build` fills. It runs once for given ingredients, however many processes ask.

    Another `tool_version` builds again. But if nothing can be built, because the tool is absent (None) or
    TLCA_NO_BUILD is set, the newest build of the same ingredients serves, whatever version made it.
    """
    stem = f"{name}-{_digest([platform.machine().encode(), *ingredients])}"
    folder = cache_folder() / (
        f"{stem}{_VERSION_MARK}{_digest([tool_version.encode()])}" if tool_version else stem
    )
    finished = folder / "finished"
    if finished.exists():
        return folder
    forbidden = os.environ.get(NO_BUILD_VARIABLE)
    if (forbidden or tool_version is None) and (others := list(folder.parent.glob(f"{stem}*/finished"))):
        return max(others, key=lambda path: path.stat().st_mtime).parent
    if forbidden:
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


def ingredients_of(folder: Path) -> str:
    """The name and the hash of the ingredients of a folder from `cached`, without the tool's version."""
    return folder.name.partition(_VERSION_MARK)[0]


def _digest(parts: Iterable[bytes]) -> str:
    return hashlib.sha256(b"".join(hashlib.sha256(part).digest() for part in parts)).hexdigest()[:16]
