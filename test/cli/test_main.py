import os
import subprocess
import sys

import pytest
from ros_processes import ROOT

from tlca_mpc.cli.main import BROKEN_PIPE, COMMANDS, main


@pytest.mark.parametrize("command", [*COMMANDS, "scenario circle"])
def test_every_command_has_help(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([*command.split(), "--help"])
    text = " ".join(capsys.readouterr().out.split())
    assert text.startswith(f"usage: tlca {command}")
    assert "default: None" not in text


def test_a_reader_that_has_left_causes_no_traceback():
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "tlca_mpc", "scenario", "circle"]
    done = subprocess.run(command, cwd=ROOT, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (BROKEN_PIPE, b"")


def test_a_letter_that_the_terminal_lacks_is_escaped():
    command = [sys.executable, "-m", "tlca_mpc", "capacity", "head_on", "--area", "9"]
    printed = subprocess.check_output(command, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert rb"9 m\xb2 is" in printed
