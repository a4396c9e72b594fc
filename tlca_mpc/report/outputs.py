"""Writes a flight to a results folder, and reads one back."""

import json
import os
import shlex
from contextlib import ExitStack
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, TypeAdapter

from tlca_mpc.errors import InputError
from tlca_mpc.report.audit import Audit, audit
from tlca_mpc.report.details import has_details, with_details, write_details
from tlca_mpc.report.page import render_page
from tlca_mpc.report.summary import FORMAT, VERSION, summarize
from tlca_mpc.report.tables import read_steps, read_trajectory, write_steps, write_trajectory
from tlca_mpc.world.aircraft import LiveIntruder
from tlca_mpc.world.atomic import DRAFT_PREFIX, draft_of
from tlca_mpc.world.flight import Ending, Event, Flight
from tlca_mpc.world.obstacle_changes import TimedChange
from tlca_mpc.world.options import Options
from tlca_mpc.world.scenario_file import load_flown_scenario, save_scenario
from tlca_mpc.world.trouble import Trouble

SUMMARY, SCENARIO, REPORT = "summary.json", "scenario.yaml", "report.html"
TRAJECTORY, STEPS, DETAILS = "trajectory.csv", "steps.csv", "details.npz"
RECORD = "record.jsonl.gz"  # written during the flight, by the package `recording`
# In the order in which to remove them: the last two mark the folder as ours.
FILES = (REPORT, SCENARIO, TRAJECTORY, STEPS, DETAILS, SUMMARY, RECORD)
EARLIER = "earlier"  # the folder that the results of real flights are moved to, in place of being replaced
# File managers leave these wherever they look.
_IGNORED = (".DS_Store", "Thumbs.db", ".directory")


def prepare_folder(path: str | Path) -> None:
    """Make sure, before flying, that results can go to `path` and would replace nothing but results."""
    folder = Path(path)
    _refuse_to_overwrite(folder, [name for name in _entries(folder) if name not in (*_IGNORED, EARLIER)])


def write_outputs(flight: Flight, folder: str | Path) -> Audit:
    """Audit the flight, write all files of the results folder, and return the audit."""
    folder = Path(folder)
    # A file that turned up during the flight is no reason to lose the flight, unless it is in the way.
    entries = _entries(folder)
    _refuse_to_overwrite(folder, [name for name in entries if name in FILES])
    findings = audit(flight)
    summary = json.dumps(summarize(flight, findings), indent=2, ensure_ascii=False, allow_nan=False)
    # All are written before any is replaced. The summary, which marks the folder as ours, is placed first.
    with ExitStack() as drafts:
        write_trajectory(flight, drafts.enter_context(draft_of(folder / TRAJECTORY)))
        write_steps(flight, drafts.enter_context(draft_of(folder / STEPS)))
        if has_details(flight):
            write_details(flight, drafts.enter_context(draft_of(folder / DETAILS)))
        save_scenario(flight.scenario, drafts.enter_context(draft_of(folder / SCENARIO)))
        drafts.enter_context(draft_of(folder / SUMMARY)).write_text(summary + "\n", encoding="utf-8")
        (folder / REPORT).unlink(missing_ok=True)
        (folder / DETAILS).unlink(missing_ok=True)
    with draft_of(folder / REPORT) as draft:
        draft.write_text(render_page(flight, findings), encoding="utf-8")
    return findings


def load_flight(folder: str | Path) -> Flight:
    """Read a results folder back into the flight that was written to it.

    Args:
        folder: The folder that was given to `tlca run --out`, or to `fly` as `out`.

    Returns:
        The flight. Its `positions` and `velocities` have the shape (samples, drones, 3), in the scenario's
        order.

    Raises:
        InputError: The folder holds no results, damaged ones, or those of a newer format.
    """
    folder = Path(folder)
    summary = _read_summary(folder)
    if summary is None and (folder / RECORD).is_file():
        raise InputError(f"the flight in {folder} has not ended, or was cut off. {_recover_hint(folder)}")
    if summary is None:
        raise InputError(
            f"{folder} holds no readable {SUMMARY} of a flight. Name the folder given to `tlca run --out`."
        )
    if isinstance(version := summary.get("version"), int) and version > VERSION:
        raise InputError(
            f"{folder} holds results of version {version}, and this tlca_mpc reads up to version {VERSION}. "
            "Upgrade tlca_mpc."
        )
    try:
        return _read_flight(folder, summary)
    except (OSError, ValueError, KeyError) as error:
        cause = f"{SUMMARY} lacks {error}" if isinstance(error, KeyError) else " ".join(str(error).split())
        remedy = _recover_hint(folder) if (folder / RECORD).is_file() else "Restore them or fly again."
        raise InputError(f"the results in {folder} are damaged: {cause}. {remedy}") from error


def _recover_hint(folder: Path) -> str:
    return f"To get results from its record, run: tlca recover {shlex.quote(str(folder))}"


def _entries(folder: Path) -> list[str]:
    """List the folder, leaving out the drafts of a run that was killed. Creates the folder if need be."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        names = sorted(entry.name for entry in folder.iterdir())
    except OSError as error:
        cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"cannot use {folder} for results: {cause}. Choose another folder.") from error
    if not os.access(folder, os.W_OK | os.X_OK):
        raise InputError(f"cannot use {folder} for results: it is not writable. Choose another folder.")
    return [name for name in names if not name.startswith(DRAFT_PREFIX)]


def _refuse_to_overwrite(folder: Path, names: list[str]) -> None:
    ours = FILES if _read_summary(folder) or (folder / RECORD).is_file() else ()
    if foreign := [name for name in names if name not in ours or (folder / name).is_dir()]:
        listed = ", ".join(foreign[:3]) + (f" and {len(foreign) - 3} more" if len(foreign) > 3 else "")
        raise InputError(
            f"{folder} holds something other than the results of a flight ({listed}). "
            "Choose a new or empty folder, or move those away."
        )


def _read_summary(folder: Path) -> dict[str, Any] | None:
    try:
        summary = json.loads((folder / SUMMARY).read_bytes())
    except (OSError, ValueError, RecursionError):
        return None
    return summary if isinstance(summary, dict) and summary.get("format") == FORMAT else None


class _StoredEvent(BaseModel):
    """An event in summary.json. Its code may be absent, or one that only a later release knows."""

    time: float
    name: str
    text: str
    code: str = ""


def _read_flight(folder: Path, summary: dict[str, Any]) -> Flight:
    if summary["version"] != VERSION or summary["ending"] not in get_args(Ending):
        raise ValueError(f"{SUMMARY} has an unknown version or ending")
    (folder / SCENARIO).stat()  # so that a missing file counts as damage
    scenario = load_flown_scenario(folder / SCENARIO)
    table = read_trajectory(folder / TRAJECTORY, [drone.name for drone in scenario.drones])
    steps = read_steps(folder / STEPS)
    if len(steps) != summary["steps"] or summary["duration_s"] not in (table[-1, 0, 0], None):
        raise ValueError(f"{TRAJECTORY} or {STEPS} does not end where {SUMMARY} says")
    events = TypeAdapter(tuple[_StoredEvent, ...]).validate_python(summary["events"])
    _, step_ms, solver_ms, rounds, contraction = steps.T
    flight = Flight(
        scenario=scenario,
        options=Options.model_validate(summary["options"]),
        ending=summary["ending"],
        times=table[:, 0, 0],
        positions=table[..., 1:4],
        velocities=table[..., 4:7],
        tracking_errors=table[..., 7],
        step_ms=step_ms,
        solver_ms=solver_ms,
        rounds=rounds,
        contraction=contraction,
        events=tuple(Event.of(x.time, x.name, Trouble.read(x.code, x.text)) for x in events),
        live_intruders=TypeAdapter(tuple[LiveIntruder, ...]).validate_python(
            summary.get("live_intruders", ())
        ),
        obstacle_changes=TypeAdapter(tuple[TimedChange, ...]).validate_python(
            summary.get("obstacle_changes", ())
        ),
        yaws=table[..., 8] if table.shape[2] > 8 else None,
    )
    # Without them a measured flight would be audited as if its vehicles had never been on the ground.
    needs_details = summary.get("measured") or (folder / DETAILS).exists()
    return with_details(flight, folder / DETAILS) if needs_details else flight
