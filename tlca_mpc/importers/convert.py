"""Recognises which tool a file comes from, converts it and checks the result."""

from dataclasses import dataclass
from pathlib import Path

from tlca_mpc.errors import InputError
from tlca_mpc.importers import crazyswarm, lsc, movingai, tlcampc
from tlca_mpc.importers.foreign import Conversion
from tlca_mpc.world.document import Document, read_document
from tlca_mpc.world.input_problems import InputProblemError, closest
from tlca_mpc.world.maps.map_file import is_map_file
from tlca_mpc.world.scenario import Scenario
from tlca_mpc.world.scenario_file import FORMAT_VERSION
from tlca_mpc.world.types import Point

_FAMILIES = {
    "agents": lsc.convert,
    "quadrotors": lsc.convert,
    "crazyflies": crazyswarm.convert,
    "robots": crazyswarm.convert,
    "drones": tlcampc.convert,
}


@dataclass(frozen=True)
class Imported:
    """A converted scenario, and what was approximated, assumed or dropped on the way."""

    scenario: Scenario
    notes: tuple[str, ...]


def import_scenario(
    path: str | Path,
    world: str | Path | None = None,
    intruder: str | Path | None = None,
    offset: Point | None = None,
    drones: int | None = None,
) -> Imported:
    """Convert a TLCAmpc file, an LSC mission, a Crazyswarm fleet file or MovingAI trips into a scenario.

    Args:
        path: The file. Its kind is told from its content.
        world: An LSC world (CSV), whose boxes become obstacles; a map file, such as an OctoMap; or the
            map of MovingAI trips.
        intruder: A Crazyswarm trajectory (CSV), which becomes an intruder.
        offset: The shift (x, y, z) of that trajectory, in m.
        drones: How many of the MovingAI trips to take, from the first on.

    Returns:
        The `scenario`, and `notes` that say what was approximated, assumed or dropped.

    Raises:
        InputError: A file is unreadable or invalid, or the scenario that it gives cannot be flown.
    """
    if Path(path).suffix.lower() == ".csv":
        raise InputError(
            f"{path} is a table, and holds no drones; import a mission or a fleet file, and add an LSC "
            "world with --world or a Crazyswarm trajectory with --intruder"
        )
    if offset is not None and intruder is None:
        raise InputError("--offset moves the trajectory of --intruder; give one, or leave it out")
    if movingai.is_movingai(Path(path)):
        if intruder is not None:
            raise InputError("--intruder does not apply to MovingAI trips; leave it out")
        return Imported(*movingai.convert(Path(path), None if world is None else Path(world), drones))
    if drones is not None:
        raise InputError(f"--drones chooses among MovingAI trips (.scen), and {path} has none; leave it out")
    document = read_document(Path(path))
    conversion = _convert(document)
    data, notes = {"version": FORMAT_VERSION} | conversion.data, list(conversion.notes)
    if world is not None and is_map_file(Path(world)):
        data["map"] = {"file": str(world)}
    elif world is not None:
        boxes, world_notes = lsc.read_world(Path(world))
        data["obstacles"] = [*conversion.data.get("obstacles", ()), *boxes]
        notes += world_notes
    elif "agents" in document.data:
        notes.append("no --world was given, so there are no fixed obstacles")
    if intruder is not None:
        aircraft, trajectory_notes = crazyswarm.read_intruder(Path(intruder), offset)
        data["intruders"] = [*conversion.data.get("intruders", ()), aircraft]
        notes += trajectory_notes
    try:
        return Imported(Scenario.model_validate(data), tuple(notes))
    except InputProblemError as error:
        if error.problem.location[:1] == ("map",):
            raise InputError(error.problem.text.removeprefix("map: ")) from None
        raise _located_in_source(error, conversion, document) from None


def _convert(document: Document) -> Conversion:
    if {"version", "airspace"} <= document.data.keys():
        raise InputError(f"{document.path} is a scenario already; fly it with `tlca run`")
    for key, convert in _FAMILIES.items():
        if key in document.data:
            with document.locating():
                return convert(document.data)
    for key in document.data:
        if match := closest(key, _FAMILIES, 0.75):
            raise document.error((key,), f"unknown key {key!r}; did you mean {match!r}?")
    raise InputError(
        f"{document.path} has no list of drones; import a TLCAmpc file (drones), an LSC mission (agents), "
        "a Crazyswarm fleet file (crazyflies, robots) or MovingAI trips (.scen)"
    )


def _located_in_source(error: InputProblemError, conversion: Conversion, document: Document) -> InputError:
    """Restate a problem of the converted scenario with the line and the keys of the user's file."""
    location = tuple(
        conversion.words.get(key, key) if isinstance(key, str) else key for key in error.problem.location
    )
    radius = conversion.words.get("r_min")
    text = error.problem.text.replace(" or lower r_min", f" or lower {radius}" if radius else "")
    return document.error(
        location, f"{text} ({conversion.advice})" if conversion.advice and "wall" in text else text
    )
