import pytest

from tlca_mpc.bench.measure import Section, measure
from tlca_mpc.bench.output import as_markdown, as_text
from tlca_mpc.bench.row import Row, breaches
from tlca_mpc.bench.trial import Trial
from tlca_mpc.errors import SetupError


def row(name, flight, **more):
    return Row(name, 2, (flight,), lambda trials: [breaches(trials)], **more)


def raising(error):
    def flight(seed):
        raise error

    return flight


def test_crashes_breaches_and_missing_peers_are_told_and_the_rest_goes_on():
    rows = [
        row("crash", raising(ValueError("a|b\n<i>"))),
        row("absent", raising(AssertionError()), needs=("no_such_module", "bench")),
        row("breach", lambda seed: Trial(seed, "broken", None, -0.1)),
        row("fine", lambda seed: Trial(seed, "arrived", 1.0, 0.1)),
    ]
    flown = []
    results = list(measure(Section("s", "here", rows), flown.append))
    assert ([result.is_faulty for result in results], sum(flown)) == ([True, False, True, False], 8)
    text = as_text({"cores": "2"}, results)
    assert "Targets met: 1 of 3. Rows not measured: 1. These fall short:" in text
    assert "- s breach, flights that break a zone or limit: 2 of 2, against ≤ 0 of 2" in text
    assert "extra [bench]" in text
    assert r"ValueError('a\|b\\n\<i>') |" in as_markdown({}, results)


def test_a_problem_of_the_set_up_ends_the_benchmark():
    with pytest.raises(SetupError):
        list(measure(Section("s", "here", [row("x", raising(SetupError("no compiler")))]), print))
