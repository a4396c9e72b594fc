"""Exports a flight for other tools, in the format that the file's suffix names."""

from collections.abc import Callable
from pathlib import Path

from tlca_mpc.errors import InputError, SetupError
from tlca_mpc.report.audit import Audit, audit
from tlca_mpc.world.atomic import draft_of
from tlca_mpc.world.flight import Flight

SUFFIXES = (".mcap", ".gif", ".png")


def export_flight(flight: Flight, path: str | Path, *, force: bool = False) -> None:
    """Write a ROS 2 bag, an animation or a picture. An existing file is replaced only with `force`."""
    path = Path(path)
    suffix = path.suffix.lower()
    if suffix not in SUFFIXES:
        raise InputError(f"cannot tell what to make of {path}. End its name in one of {', '.join(SUFFIXES)}.")
    write = _writer(suffix)
    findings = audit(flight)
    if not findings.samples:
        raise InputError(f"the flight has nothing to show: {findings.flaw}. Fly it again.")
    with draft_of(path) as draft:
        if (path.exists() or path.is_symlink()) and not force:
            raise InputError(f"{path} exists. Choose another name, or replace it with --force.")
        path.parent.mkdir(parents=True, exist_ok=True)
        write(flight, findings, draft)


def _writer(suffix: str) -> Callable[[Flight, Audit, Path], None]:
    try:
        if suffix == ".mcap":
            from tlca_mpc.report.bag import write_bag

            return write_bag
        from tlca_mpc.report.picture import write_gif, write_png
    except ModuleNotFoundError as error:
        raise SetupError(
            f"writing {suffix} needs the package {str(error.name).partition('.')[0]}. "
            "Install tlca_mpc with its extra [export]: pip install '.[export]' in its clone."
        ) from error
    return write_gif if suffix == ".gif" else write_png
