"""A user's text never becomes a formula, in any table that is written."""

import csv
import re
from dataclasses import replace
from html import unescape

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from synthetic_flights import glide

from tlca_mpc.bench.figure import Figure
from tlca_mpc.bench.measure import RowResult
from tlca_mpc.bench.output import as_markdown, as_text
from tlca_mpc.report.audit import audit
from tlca_mpc.report.outputs import load_flight, write_outputs
from tlca_mpc.report.page import render_page
from tlca_mpc.report.tables import read_trajectory, write_trajectory
from tlca_mpc.text import spreadsheet_text
from tlca_mpc.world.flight import Event

SIGNS = "=+-@\uff1d\uff0b\uff0d\uff20\ufe66\u2212"  # plain, full-width, small, and the minus sign
BLANKS = " \xa0\u3000\u200b\ufeff"
NAMES = st.text(SIGNS + BLANKS + "''\",;1aü", min_size=1, max_size=4).filter(str.strip)


def is_formula(cell):
    return cell.lstrip(BLANKS).startswith(tuple(SIGNS))


def westward(names, **settings):
    starts = np.array([[-1, -3 * index, -2] for index in range(len(names))])
    return glide(starts, starts - (0.01, 0, 0), duration=0.2, drones=[{"name": x} for x in names], **settings)


def rows_of(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file, strict=True))


@pytest.mark.parametrize("text", ["d0", "a=1", "01", "'a", "x-1", " a", "", "Süd"])
def test_other_text_is_left_as_it_is(text):
    assert spreadsheet_text(text) == text


@given(names=st.lists(NAMES, min_size=1, max_size=6, unique=True))
def test_names_stay_text_and_stay_apart_and_numbers_stay_numbers(tmp_path_factory, names):
    path, flight = tmp_path_factory.getbasetemp() / "trajectory.csv", westward(names)
    write_trajectory(flight, path)
    rows = rows_of(path)
    cells = [row["name"] for row in rows[: len(names)]]
    assert not any(map(is_formula, cells))
    assert len(set(cells)) == len(names)
    assert all(cell in (name, f"'{name}") for cell, name in zip(cells, names, strict=True))
    assert [float(row["x"]) for row in rows] == flight.positions[..., 0].ravel().tolist()
    assert read_trajectory(path, names)[..., 1:4].tolist() == flight.positions.tolist()


def test_a_name_and_its_twin_with_an_apostrophe_load_from_both_forms_of_the_file(tmp_path):
    flight, path = westward(["=1", "'=1"]), tmp_path / "trajectory.csv"
    write_outputs(flight, tmp_path)
    marked = path.read_text("utf-8")
    for text, cells in ((marked, ["'=1", "''=1"]), (marked.replace("\"'", '"'), ["=1", "'=1"])):
        path.write_text(text, "utf-8")
        loaded = load_flight(tmp_path)
        assert [row["name"] for row in rows_of(path)[:2]] == cells
        assert loaded.scenario == flight.scenario
        assert loaded.positions.tolist() == flight.positions.tolist()


def test_no_cell_of_the_report_is_a_formula():
    name = "=1+1"
    flight = westward([name], options={"silence": [[name, 1]], "predictor": "@a:b"})
    far = flight.scenario.drones[0].model_copy(update={"goal": (9, 9, 9)})
    flight = replace(
        flight,
        scenario=flight.scenario.model_copy(update={"drones": (far,)}),
        events=(Event(0.1, name, f"{name} is in the way"),),
    )
    page = render_page(flight, audit(flight)).partition("<script")[0]
    cells = [unescape(x).strip() for x in re.findall(r"<t[dh]\b[^>]*>([^<]*)", page)]
    assert not any(map(is_formula, cells))
    assert sum(cell.startswith(f"'{name}") for cell in cells) == 4  # finding, event's name and text, option


@pytest.mark.parametrize("write", [as_text, as_markdown])
def test_a_note_of_the_benchmark_stays_text_and_its_figure_a_number(write):
    table = write({}, [RowResult("speed", "row", [Figure("margin", -0.5, note="=1+1")])])
    assert {"'=1+1", "-0.5"} <= set(table.split())
