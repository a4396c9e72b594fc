"""`python -m tlca_mpc.nodes.core.respawn KIND ...` runs a node, and again each time a fault script kills it.

Whoever started this process sees one node, which ends only when the real one ends in any other way.
"""

import os
import signal
import subprocess
import sys
from contextlib import suppress
from typing import NoReturn

from tlca_mpc.nodes.core.process import ENDING_SIGNALS, PARENT_VARIABLE, end_with_parent

# Holds the descriptor of a pipe, on which a node says that its death is scripted.
NOTICE_VARIABLE = "TLCA_KILL_NOTICE"


def kill_this_node() -> NoReturn:
    """End this process by SIGKILL, so that it takes leave of nobody."""
    if notice := os.environ.get(NOTICE_VARIABLE):
        os.write(int(notice), b"x")
    signal.raise_signal(signal.SIGKILL)
    raise AssertionError


def run_lives(command: list[str]) -> int:
    """Run the node that `command` starts, pass signals on to it, and return its last exit code."""
    lives: list[subprocess.Popen[bytes]] = []
    signals: list[int] = []

    def pass_on(number: int, _frame: object) -> None:
        signals.append(number)
        if lives:
            lives[-1].send_signal(number)

    for number in ENDING_SIGNALS:
        signal.signal(number, pass_on)
    end_with_parent()
    notices, notice = os.pipe2(os.O_NONBLOCK)
    environment = os.environ | {PARENT_VARIABLE: str(os.getpid()), NOTICE_VARIABLE: str(notice)}
    while not signals:
        lives.append(subprocess.Popen(command, env=environment, pass_fds=[notice]))
        if signals:  # One came while the node was being started.
            lives[-1].terminate()
        code = lives[-1].wait()
        with suppress(BlockingIOError):
            os.read(notices, 1)
            continue
        return 0 if code < 0 and signals else code
    return 0


if __name__ == "__main__":
    exit_code = run_lives([sys.executable, "-m", "tlca_mpc.nodes", *sys.argv[1:]])
    if exit_code < 0:  # The node died by a signal, which its starter should see.
        with suppress(OSError):  # SIGKILL has no handler.
            signal.signal(-exit_code, signal.SIG_DFL)
        signal.raise_signal(-exit_code)
    raise SystemExit(exit_code)
