"""Reads a flight from its record, at the end of the flight or after a crash."""

from pathlib import Path

from tlca_mpc.errors import InputError
from tlca_mpc.recording.journal import is_being_written, read_journal
from tlca_mpc.recording.measured import measured_flight
from tlca_mpc.recording.record import Header
from tlca_mpc.recording.simulated import simulated_flight
from tlca_mpc.report.outputs import RECORD, SUMMARY
from tlca_mpc.world.flight import Flight


def read_record(folder: Path) -> Flight:
    """The flight in a folder's record, as far as that can be read. Raises InputError if none of it can."""
    path = folder / RECORD
    if not path.is_file():
        remedy = "Its results are complete." if (folder / SUMMARY).exists() else "Name a flight's `out`."
        raise InputError(f"{folder} holds no {RECORD}. {remedy}")
    if is_being_written(path):
        raise InputError(f"{path} is still being written. End the flight, or recover a copy of the folder.")
    try:
        entries = read_journal(path)
        header = Header.read(entries, path)
        flight = (measured_flight if header.measured else simulated_flight)(header, entries)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from error
    except (ValueError, TypeError, LookupError, AttributeError) as error:
        raise InputError(f"{path} is not as tlca_mpc writes it: {' '.join(str(error).split())}") from error
    if flight is None:
        raise InputError(f"{path} holds no state of any vehicle, so there are no results.")
    return flight
