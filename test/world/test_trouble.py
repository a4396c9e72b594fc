"""A trouble is a sentence that keeps its code, and the manual explains every code."""

import copy
import json
import pickle
import re

import pytest
from ros_processes import ROOT

from tlca_mpc.world.trouble import CODES, NO_TROUBLE, SOLVER_FAILED, Trouble


def test_it_is_a_string_that_keeps_its_code_when_copied():
    for each in (SOLVER_FAILED, copy.deepcopy(SOLVER_FAILED), pickle.loads(pickle.dumps(SOLVER_FAILED))):
        assert (json.dumps(each), each.code) == ('"its solver failed"', "solver_failed")


@pytest.mark.parametrize(
    ("code", "text", "read"),
    [
        ("blocked", "x", "blocked"),
        ("", "x", "unclassified"),
        ("new", "x", "unclassified"),
        ("blocked", "", ""),
    ],
)
def test_a_sentence_has_a_known_code_and_no_sentence_has_none(code, text, read):
    assert (Trouble.read(code, text), Trouble.read(code, text).code) == (text, read)


def test_combined_troubles_have_the_first_code():
    both = Trouble.combine([NO_TROUBLE, Trouble("blocked", "blocked by b"), SOLVER_FAILED])
    assert (both, both.code) == ("blocked by b; its solver failed", "blocked")
    assert Trouble.combine([NO_TROUBLE]).code == ""


def test_the_manual_has_a_row_for_each_code():
    rows = re.findall(
        r"^\| `(\w+)` \|", (ROOT / "docs/reference/troubles.md").read_text("utf-8"), re.MULTILINE
    )
    assert sorted(rows) == sorted(filter(None, CODES))


def test_every_code_is_in_use():
    source = "".join(file.read_text("utf-8") for file in (ROOT / "tlca_mpc").rglob("*.py"))
    assert [code for code in CODES if source.count(f'"{code}"') < 2] == []
