"""Runs the tutorial as a reader would: its files and commands, taken from the page, in one shell.

A `console` block holds commands, each after `$ `, and their output. A block that begins with the comment
`# NAME.EXT` is a file. Other blocks are not run: the install, for which the present environment stands, and
the `ros2 launch` equivalents.

A command must succeed, unless the page shows its exit code with `echo $?`. Its output, with standard error,
must be what the page shows, but:

- `…` stands for any text within a line;
- a number with a decimal point may differ by a fifth;
- the closest encounter, after "the least margin was", may be any;
- progress lines and notices of a first build are left out.
"""

import os
import re
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest
from ros_processes import PATIENCE_S, ROOT, needs_ros

from tlca_mpc.nodes.bringup.dds_domain import private_domain

PAGE = (ROOT / "docs/tutorial.md").read_text("utf-8")
FILES = re.findall(r"^```\w+\n(# (\w+\.\w+)\n.*?)^```$", PAGE, re.MULTILINE | re.DOTALL)
STEPS = [
    step.partition("\n")[::2]
    for block in re.findall(r"^```console\n(.*?)^```$", PAGE, re.MULTILINE | re.DOTALL)
    for step in re.split(r"^\$ ", block, flags=re.MULTILINE)[1:]
]
DECIMAL = r"(\d+\.\d+)"
NOT_SHOWN = r".* drones at their goals\n|.* This happens once\.\n"
END = "@exit code "


def matches(shown, printed):
    pieces = re.split(DECIMAL, re.sub(r"(?<=the least margin was ).*", "…", shown))
    pattern = DECIMAL.join(re.escape(text).replace("…", ".+") for text in pieces[::2])
    found = re.fullmatch(pattern, re.sub(NOT_SHOWN, "", printed))
    numbers = [float(number) for number in pieces[1::2]]
    return bool(found) and [float(number) for number in found.groups()] == pytest.approx(numbers, rel=0.2)


def run_in_one_shell(commands, folder):
    """The output and the exit code of each command. Nothing that they start outlives the shell."""
    script = "".join(f'{command}\ncode=$?; echo "{END}$code"; (exit $code)\n' for command in commands)
    with private_domain() as environment:
        environment["PATH"] = f"{Path(sys.executable).parent}:{environment['PATH']}"
        environment["PYTHONPATH"] = os.pathsep.join(filter(None, [str(ROOT), environment.get("PYTHONPATH")]))
        shell = subprocess.Popen(
            ["bash", "-c", script],
            cwd=folder,
            env=environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            start_new_session=True,
        )
        try:
            output = shell.communicate(timeout=2 * PATIENCE_S)[0]
        finally:
            with suppress(ProcessLookupError):
                os.killpg(shell.pid, signal.SIGKILL)
    return re.findall(rf"(.*?){END}(\d+)\n", output, re.DOTALL)


@pytest.mark.parametrize(
    ("printed", "is_same"),
    [
        ("5.0 s: 0 of 2 drones at their goals\nAll 2 arrived in 7.9 s.\nReport: /a/b\n", True),
        ("All 2 arrived in 14.8 s.\nReport: /a/b\n", False),
        ("All 3 arrived in 7.4 s.\nReport: /a/b\n", False),
        ("All 2 arrived in 7.4 s.\nReport: /a/b\nTraceback\n", False),
        ("", False),
    ],
)
def test_only_the_stated_differences_are_allowed(printed, is_same):
    assert matches("All 2 arrived in 7.4 s.\nReport: …\n", printed) == is_same


@needs_ros
@pytest.mark.slow
def test_the_tutorial_prints_what_it_shows(tmp_path):
    for text, name in FILES:
        (tmp_path / name).write_text(text, encoding="utf-8")
    commands = [command for command, _ in STEPS]
    results = run_in_one_shell(commands, tmp_path)
    for (command, shown), (printed, code), following in zip(STEPS, results, [*commands[1:], ""], strict=True):
        assert matches(shown, printed), f"$ {command}\n{printed}\nThe page shows:\n{shown}"
        assert code == "0" or following == "echo $?", f"$ {command}\nexited with {code}"
    assert (tmp_path / "results/live/report.html").exists()
