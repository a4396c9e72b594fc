"""The entry point of `tlca`."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from tlca_mpc.errors import TlcaError

# Each has a module `cli/<name>_command.py` with `add_arguments(parser)` and `run(arguments) -> exit code`.
# Only the chosen one is imported, so that a command never pays for another's libraries.
COMMANDS = {
    "run": "fly a scenario, audit the flight and write its report",
    "scenario": "generate a scenario, list the bundled ones, or print their JSON Schema",
    "import": "convert another tool's scenario file",
    "capacity": "print the paper's capacity and stability figures for a scenario",
    "sweep": "run the paper's experiments",
    "bench": "measure arrival and CPU time",
    "recover": "write the results of a flight that a crash or a power cut has ended",
    "export": "turn a finished flight into a picture, a GIF or a bag",
    "calibrate": "fit an airframe file, with its margin, to a recorded solo flight",
    "doctor": "check ROS 2, acados, the solver, the link and the clocks",
}
BAD_INPUT = 2  # exit code, as argparse's
INTERRUPTED = 130  # exit code, as a shell reports SIGINT
BROKEN_PIPE = 141  # exit code, as a shell reports SIGPIPE


def main(argv: Sequence[str] | None = None) -> int:
    """Run one subcommand and return its exit code."""
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors in ("strict", "surrogateescape"):
        sys.stdout.reconfigure(errors="backslashreplace")  # the terminal may lack a letter of a drone's name
    words = list(sys.argv[1:] if argv is None else argv)
    parser = argparse.ArgumentParser(prog="tlca", description="Collision avoidance for drone swarms.")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    try:
        for name, summary in COMMANDS.items():
            command = commands.add_parser(name, help=summary, description=summary)
            if words[:1] == [name]:
                module = import_module(f"tlca_mpc.cli.{name}_command")
                module.add_arguments(command)
        arguments = parser.parse_args(words)
        code = int(module.run(arguments))
        sys.stdout.flush()
        return code
    except TlcaError as error:
        print(f"tlca: {error}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        # The reader has seen enough, as `head` does. Python would flush the rest at exit, and print an error.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return BROKEN_PIPE
