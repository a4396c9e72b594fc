"""Recognise a file, convert it and check the result."""

from dataclasses import dataclass
from pathlib import Path

from tlca_mpc.errors import InputError
from tlca_mpc.importers import crazyswarm, lsc, tlcampc
from tlca_mpc.importers.draft import Draft
from tlca_mpc.world.document import Document, read_document
from tlca_mpc.world.faults import FaultError, closest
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
) -> Imported:
    """Convert a TLCAmpc, LSC or Crazyswarm file. Raises `InputError`.

    `world` adds the boxes of an LSC world, and `intruder` a Crazyswarm trajectory, moved by `offset`.
    """
    if Path(path).suffix.lower() == ".csv":
        raise InputError(
            f"{path} is a table, and holds no drones; import a mission or a fleet file, and add an LSC "
            "world with --world or a Crazyswarm trajectory with --intruder"
        )
    if offset is not None and intruder is None:
        raise InputError("--offset moves the trajectory of --intruder; give one, or leave it out")
    document = read_document(Path(path))
    draft = _draft(document)
    data, notes = {"version": FORMAT_VERSION} | draft.data, list(draft.notes)
    if world is not None:
        boxes, world_notes = lsc.read_world(Path(world))
        data["obstacles"] = [*draft.data.get("obstacles", ()), *boxes]
        notes += world_notes
    elif "agents" in document.data:
        notes.append("no --world was given, so there are no fixed obstacles")
    if intruder is not None:
        aircraft, trajectory_notes = crazyswarm.read_trajectory(Path(intruder), offset)
        data["intruders"] = [*draft.data.get("intruders", ()), aircraft]
        notes += trajectory_notes
    try:
        return Imported(Scenario.model_validate(data), tuple(notes))
    except FaultError as error:
        raise _in_their_words(error, draft, document) from None


def _draft(document: Document) -> Draft:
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
        f"{document.path} has no list of drones; import a TLCAmpc file (drones), an LSC mission (agents) "
        "or a Crazyswarm fleet file (crazyflies, robots)"
    )


def _in_their_words(error: FaultError, draft: Draft, document: Document) -> InputError:
    location = tuple(
        draft.words.get(key, key) if isinstance(key, str) else key for key in error.fault.location
    )
    radius = draft.words.get("r_min")
    text = error.fault.text.replace(" or lower r_min", f" or lower {radius}" if radius else "")
    return document.error(location, f"{text} ({draft.advice})" if draft.advice and "wall" in text else text)
