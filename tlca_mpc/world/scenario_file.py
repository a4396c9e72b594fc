"""Reads and writes scenario files, and finds the bundled ones."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from tlca_mpc.errors import InputError
from tlca_mpc.world.aircraft import LimitOverrides
from tlca_mpc.world.airframe_file import AirframeFiles
from tlca_mpc.world.atomic import write_text
from tlca_mpc.world.document import Document, check_version, commented_yaml, read_document
from tlca_mpc.world.input_problems import closest
from tlca_mpc.world.scenario import WAS_FLOWN, Scenario
from tlca_mpc.world.shapes import OBSTACLE_CLASSES

FORMAT_VERSION = 1

_PACKAGE = Path(__file__).parents[1]
# Keys that only the files of `tlca import` have.
_FOREIGN_KEYS = {"room", "physics", "controller", "agents", "crazyflies", "robots"}


def config_folder() -> Path:
    """The folder of the scenarios and settings that come with the package."""
    installed = _PACKAGE / "config"
    return installed if installed.is_dir() else _PACKAGE.parent / "config"


def bundled_scenarios() -> dict[str, Path]:
    """The scenarios that come with the package, by name."""
    return {path.stem: path for path in sorted(config_folder().glob("*.yaml"))}


def load_scenario(source: str | Path) -> Scenario:
    """Read a scenario and check it.

    Args:
        source: The path of a YAML or JSON file or, if there is no such file, the name of a bundled scenario.

    Returns:
        The scenario.

    Raises:
        InputError: The file is missing, unreadable or invalid. The message names the line and the remedy.
    """
    document = read_document(find_scenario(source))
    return _validate(document, AirframeFiles(document.path.parent))


def load_flown_scenario(path: Path) -> Scenario:
    """Read the scenario of a results folder. Its goals may overlap, if drones were sent to them."""
    return _validate(read_document(path), WAS_FLOWN)


def _validate(document: Document, context: object) -> Scenario:
    if "version" not in document.data and _FOREIGN_KEYS & document.data.keys():
        raise document.error((), "this looks like another tool's file; convert it with `tlca import`")
    check_version(document, FORMAT_VERSION)
    with document.locating():
        return Scenario.model_validate(document.data | {"version": FORMAT_VERSION}, context=context)


def find_scenario(source: str | Path) -> Path:
    """The file at that path, or else the bundled scenario of that name. Raises InputError without one."""
    path = Path(os.path.expanduser(source))  # noqa: PTH111 (Path.expanduser raises for an unknown user)
    is_folder = os.path.isdir(path)  # noqa: PTH112 (Path.is_dir raises for a name that is too long)
    if os.path.lexists(path) and not is_folder:
        return path
    bundled = bundled_scenarios()
    if str(source) in bundled:
        return bundled[str(source)]
    if is_folder:
        raise InputError(f"{str(source)!r} is a folder; name a scenario file")
    match = closest(path.stem, bundled)
    remedy = (
        f"did you mean the bundled {match!r}?" if match else "`tlca scenario list` shows the bundled ones"
    )
    raise InputError(f"no file and no bundled scenario is called {str(source)!r}; {remedy}")


def scenario_text(scenario: Scenario, comments: Sequence[str] = (), map_file: Path | None = None) -> str:
    """The scenario as YAML, with `comments` at the top. It holds its map's voxels, or names `map_file`."""
    data = _without_empty(scenario.model_dump(mode="json", exclude_none=True))
    data["drones"] = [
        dict(sorted(_without_empty(drone).items(), key=lambda item: item[0] in LimitOverrides.model_fields))
        for drone in data["drones"]
    ]
    if map_file is not None:
        data["map"] = {"file": str(map_file)}
    return commented_yaml(data, comments)


def _without_empty(data: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in data.items() if value not in ([], {})}


def save_scenario(scenario: Scenario, path: str | Path) -> None:
    """Write a scenario as YAML, so that `load_scenario` gives it back exactly.

    Args:
        scenario: The scenario to write.
        path: The file, which is replaced if it exists. Missing folders are created.

    Raises:
        InputError: The file cannot be written.
    """
    write_text(Path(path), scenario_text(scenario))


def scenario_schema() -> dict[str, Any]:
    """The JSON Schema of scenario files, which editors use for completion."""
    schema = Scenario.model_json_schema()
    for shape in OBSTACLE_CLASSES:
        schema["$defs"][shape.__name__]["required"].insert(0, "shape")  # only Python may leave it out
    return {"$schema": "https://json-schema.org/draft/2020-12/schema"} | schema
