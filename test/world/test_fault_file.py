"""Fault scripts are read as written, and a bad one gets one error that names its line."""

import pytest

from tlca_mpc import InputError, Options
from tlca_mpc.world.fault_file import faults_text, read_faults
from tlca_mpc.world.option_parsing import option_values, parse_options

SCRIPT = """\
- {at: 1, until: 9.0, cut: [01, no]}
- {at: 1e-1, cut: ['Süd, "x"', d0], one_way: true}
- {at: 2, until: 2.2, clock: d1, offset: -1}
- {at: 2.5, goal: d0, to: [22, 6, 1.5]}
- {at: 3, set_obstacle: 07, obstacle: {shape: sphere, center: [1, 2, 3], radius: 1e-1}}
- {at: 4, remove_obstacle: 07}
- at: 0
  kill: 1.50
"""


def test_a_script_survives_its_file_the_summary_and_a_ros_parameter(tmp_path):
    (path := tmp_path / "faults.yaml").write_text(SCRIPT, encoding="utf-8")
    options = Options(faults=path)
    assert [fault.describe() for fault in options.faults] == [
        "01 and no do not hear each other, until 9 s",
        'd0 does not hear Süd, "x"',
        "the clock of d1 is 1 s behind, until 2.2 s",
        "d0 is sent to (22, 6, 1.5)",
        "the obstacle 07 is set to a sphere of radius 0.1 m round (1, 2, 3)",
        "the obstacle 07 is removed",
        "the planner of 1.50 is killed",
    ]
    assert Options.model_validate_json(options.model_dump_json()) == options
    assert parse_options(option_values(options)) == options
    for faults in (options.faults, ()):
        path.write_text(faults_text(faults), encoding="utf-8")
        assert read_faults(str(path)) == faults


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ("{at: 1, kil: d0}", "unknown key 'kil'; did you mean 'kill'"),
        ("{kill: d0}", "'at' is missing"),
        ("{at: 1}", "does not say what happens"),
        ("{at: -1, kill: d0}", "at least 0"),
        ("{at: .nan, kill: d0}", "finite number"),
        ("{at: 1, kill: d0, leave: d1}", "both 'kill' and 'leave'"),
        ("{at: 1, until: 2, kill: d0}", "add a 'restart'"),
        ("{at: 1, one_way: true, leave: d0}", "takes no 'one_way'"),
        ("{at: 1, until: , cut: [a, b]}", "'until' has no value"),
        ("{at: 2, until: 1, cut: [a, b]}", "would do nothing"),
        ("{at: 1.01, until: 1.09, cut: [a, b]}", "would do nothing"),
        ("{at: 1, cut: [a, a]}", "from itself"),
        ("{at: 1, cut: [a, b, c]}", "has 3 entries"),
        ("{at: 1, clock: a}", "needs the key 'offset'"),
        ("{at: 1, goal: a, to: [1, 2]}", "only 2 values"),
        ("kill d0", "needs keys with values"),
    ],
)
def test_a_bad_entry_is_named_with_its_line(tmp_path, entry, words):
    (path := tmp_path / "faults.yaml").write_text(f"- {{at: 0, kill: d1}}\n- {entry}\n")
    with pytest.raises(InputError, match=f"faults.yaml:2: .*{words}"):
        Options(faults=path)


@pytest.mark.parametrize(("text", "words"), [("", "is empty"), ("at: 1\nkill: d0", "does not hold a list")])
def test_a_file_that_holds_no_list_is_refused(tmp_path, text, words):
    (path := tmp_path / "faults.yaml").write_text(text)
    with pytest.raises(InputError, match=words):
        Options(faults=path)
