import csv
import json
import shutil
from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import pytest
from synthetic_flights import AWKWARD_NAMES, busy_flight, flight_of

from tlca_mpc.errors import InputError
from tlca_mpc.report import outputs
from tlca_mpc.report.audit import audit
from tlca_mpc.report.outputs import load_flight, prepare_folder, write_outputs

VERSION_1 = Path(__file__).parent / "results_v1"
FILES = ["report.html", "scenario.yaml", "steps.csv", "summary.json", "trajectory.csv"]


def contents(folder):
    return {path.name: path.read_bytes() for path in sorted(folder.iterdir())}


def strict_summary(folder):
    return json.loads((folder / "summary.json").read_bytes(), parse_constant=pytest.fail)


@pytest.fixture
def earlier(tmp_path):
    return shutil.copytree(VERSION_1, tmp_path / "results")


def test_a_flight_reads_back_exactly(tmp_path):
    flight = busy_flight()
    write_outputs(flight, tmp_path / "new" / "folder")
    loaded = load_flight(tmp_path / "new" / "folder")
    for field in fields(flight):
        np.testing.assert_equal(getattr(loaded, field.name), getattr(flight, field.name), field.name)


def test_the_files_have_the_promised_form(tmp_path):
    flight = busy_flight()
    found = write_outputs(flight, tmp_path)
    assert list(contents(tmp_path)) == FILES
    with (tmp_path / "trajectory.csv").open(newline="", encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    assert header[:8] == ["t", "name", "x", "y", "z", "vx", "vy", "vz"]
    assert [row[1] for row in rows] == [*AWKWARD_NAMES[:3], "'=Drohne Süd"] * len(flight.times)
    summary = strict_summary(tmp_path)
    assert (summary["version"], summary["arrived"], summary["steps"]) == (1, True, 40)
    assert (summary["arrival_s"], summary["min_margin_m"]) == (found.arrival_s, found.min_margin_m)
    assert summary["step_ms_mean"] == pytest.approx(2 + 19.5 / 7)
    assert summary["step_ms_p99"] == pytest.approx(2 + 0.99 * 39 / 7)


def test_a_flight_that_ended_before_its_first_step_is_written(tmp_path):
    flight = flight_of([0], [[[0, 0, 0]]], [[[0, 0, 0]]], drones=[{"goal": [5, 0, 0]}], ending="interrupted")
    write_outputs(flight, tmp_path)
    summary = strict_summary(tmp_path)
    assert [summary[key] for key in ("arrived", "arrival_s", "steps", "step_ms_mean")] == [
        False,
        None,
        0,
        None,
    ]
    assert load_flight(tmp_path).positions.shape == (1, 1, 3)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("sample", [0, 20])
def test_values_that_are_no_numbers_are_kept_in_the_table_and_out_of_the_json(tmp_path, sample):
    flight = busy_flight()
    flight.positions[sample:, 0], flight.tracking_errors[sample:], flight.contraction[3] = (
        np.nan,
        np.nan,
        np.inf,
    )
    write_outputs(flight, tmp_path)
    summary = strict_summary(tmp_path)
    assert (summary["safe"], summary["contraction_max"]) == (False, None)
    np.testing.assert_equal(load_flight(tmp_path).positions, flight.positions)


def test_version_1_opens():
    flight = load_flight(VERSION_1)
    assert [drone.name for drone in flight.scenario.drones] == ["d0", "Drohne Süd"]
    assert (flight.options.seed, flight.events[0].text, flight.step_ms[0]) == (7, "waits for d0", 2)
    assert flight.events[0].code == "unclassified"
    assert flight.positions[-1].tolist() == [[0.25, 0, 0], [0, 3, 0.25]]
    assert audit(flight).min_margin_m == pytest.approx(strict_summary(VERSION_1)["min_margin_m"], abs=1e-4)


@pytest.mark.parametrize(
    ("name", "damage", "message"),
    [
        ("summary.json", lambda text: text.replace('"version": 1', '"version": 2'), "version 2.*Upgrade"),
        ("summary.json", lambda text: text[:50], "no readable summary.json"),
        ("summary.json", lambda text: text.replace('"events"', '"e"'), "lacks 'events'"),
        ("trajectory.csv", lambda text: text.replace("0.1,d0,", "0.1,d0,x"), "line 4 of trajectory.csv"),
        ("trajectory.csv", lambda text: text.replace("d0", "d9"), "does not list the drones"),
        ("trajectory.csv", lambda text: "".join(text.splitlines(True)[:5]), "does not end where"),
        ("trajectory.csv", lambda text: text.replace("0.125,", "0,125,"), "line 10 .* has 10 cells"),
        ("trajectory.csv", lambda text: text.replace('0.4,"', '0.45,"'), "0.4 and 0.45 in one sample"),
        ("trajectory.csv", lambda text: text.replace("0.0,d0", "NaN,d0"), "0.0 and nan in one sample"),
        ("trajectory.csv", lambda text: text.replace(",", ";"), "but with 't;name;x"),
        ("steps.csv", lambda text: text.replace("0.1,", "0.9,"), "do not rise from 0 in steps"),
        ("steps.csv", lambda text: text.replace("2.0,1.0", "2,5,1.0"), "line 2 .* has 6 cells"),
        ("steps.csv", lambda text: "", "steps.csv does not begin with"),
    ],
)
def test_damaged_or_newer_results_get_a_clear_error(earlier, name, damage, message):
    (earlier / name).write_text(damage((earlier / name).read_text("utf-8")), "utf-8")
    with pytest.raises(InputError, match=message):
        load_flight(earlier)


@pytest.mark.parametrize("encoding", ["utf-16", "cp1252"])
def test_a_table_in_another_encoding_is_named(earlier, encoding):
    path = earlier / "trajectory.csv"
    path.write_text(path.read_text("utf-8"), encoding)
    with pytest.raises(InputError, match=r"trajectory\.csv is not saved as UTF-8"):
        load_flight(earlier)


def test_empty_rows_that_a_spreadsheet_leaves_are_skipped(earlier):
    path = earlier / "trajectory.csv"
    path.write_text(path.read_text("utf-8").replace("\n0.4,d0", "\n  \n0.4,d0") + ",,,,,,,,\n", "utf-8")
    assert load_flight(earlier).positions.tolist() == load_flight(VERSION_1).positions.tolist()


def test_earlier_results_are_replaced(earlier):
    (earlier / ".DS_Store").touch()
    prepare_folder(earlier)
    assert load_flight(earlier).options.seed == 7
    write_outputs(busy_flight(), earlier)
    assert len(load_flight(earlier).scenario.drones) == len(AWKWARD_NAMES)


@pytest.mark.parametrize("name", ["thesis.tex", "summary.json", "scenario.yaml"])
def test_a_folder_with_other_files_is_refused(tmp_path, name):
    (tmp_path / name).write_text('{"version": 1}')
    with pytest.raises(InputError, match=name):
        prepare_folder(tmp_path)
    with pytest.raises(InputError, match="it is a file"):
        prepare_folder(tmp_path / name)


def test_results_with_a_users_notes_are_refused_before_flying_but_not_after(earlier):
    (earlier / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match=r"notes\.txt"):
        prepare_folder(earlier)
    write_outputs(busy_flight(), earlier)
    assert contents(earlier)["notes.txt"] == b"mine"


def test_writing_never_replaces_a_strangers_file(tmp_path):
    (tmp_path / "report.html").write_text("mine")
    with pytest.raises(InputError, match=r"report\.html"):
        write_outputs(busy_flight(), tmp_path)
    assert contents(tmp_path) == {"report.html": b"mine"}


def test_a_full_disk_leaves_the_earlier_results_whole(earlier, monkeypatch):
    def fill_disk(flight, path):
        path.write_text("t,")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(outputs, "write_steps", fill_disk)
    with pytest.raises(InputError, match="No space left"):
        write_outputs(replace(busy_flight(), ending="timeout"), earlier)
    assert contents(earlier) == contents(VERSION_1)
