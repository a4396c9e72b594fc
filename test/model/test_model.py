"""Spin finds no counterexample to the protocol's rules, and finds one as soon as any rule is removed."""

import functools
import os
import re
from dataclasses import replace

import pytest
from model.searches import COUNTEREXAMPLES, SEARCHES, SPONSOR_FORGETS
from model.verifier import MODELS, RULES, Search, Verifier, missing_tools


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    if missing := missing_tools():
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(missing)
    return functools.cache(Verifier(tmp_path_factory.mktemp("spin")).run)


def test_every_rule_is_in_the_model_and_has_a_counterexample():
    text = "".join(file.read_text() for file in MODELS.glob("*.pml") if file.name != "settings.pml")
    assert set(re.findall(r"RULE\((\w+)\)", text)) == set(RULES) == {*COUNTEREXAMPLES, "knowledge_survives"}
    assert sorted(RULES.values()) == list(range(1, len(RULES) + 1))


@pytest.mark.slow
@pytest.mark.parametrize("name", SEARCHES)
def test_the_rules_are_safe_and_make_progress(run, name):
    result = run(SEARCHES[name])
    assert result.broken is None, result.trace


@pytest.mark.slow
@pytest.mark.parametrize("rule", COUNTEREXAMPLES)
def test_removing_a_rule_gives_a_counterexample(run, rule):
    broken, search = COUNTEREXAMPLES[rule]
    assert run(search).broken is None, run(search).trace
    assert run(search.removing(rule)).broken == broken


@pytest.mark.slow
def test_a_counterexample_is_told_in_words(run):
    trace = run(Search(restarts=1, opening="a restarts", without=("wait_for_the_roster",))).trace
    assert [" ".join(line.split()) for line in trace.splitlines()] == [
        "a restarts a2",
        "a and b plan with neither planes nor a ball between them",
    ]


@pytest.mark.slow
def test_the_assumption_rules_out_a_run_that_breaks_a_zone(run):
    assert run(SPONSOR_FORGETS).broken == "safety"
    with pytest.raises(RuntimeError, match="'a restarts' cannot happen"):
        run(replace(SPONSOR_FORGETS, without=()))
