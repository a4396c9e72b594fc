"""`tlca run`: fly a scenario, audit the flight and write its report."""

import argparse
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tlca_mpc.api import fly_checked
from tlca_mpc.cli.flight_progress import flight_progress
from tlca_mpc.cli.option_flags import add_option_flags, read_option_flags
from tlca_mpc.operations.validation import check_flight, flight_warnings
from tlca_mpc.report.outputs import REPORT
from tlca_mpc.world.scenario_file import load_scenario


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument(
        "scenario", metavar="SCENARIO", help="a scenario file, or the name of a bundled scenario"
    )
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="folder for the results (default: results/SCENARIO)"
    )
    add_option_flags(parser, "how to fly")


def run(arguments: argparse.Namespace) -> int:
    """Fly and print the verdict. Returns 0 if all arrived and no zone or limit was broken, else 1."""
    options, scenario = read_option_flags(arguments), load_scenario(arguments.scenario)
    out = arguments.out or Path("results", Path(arguments.scenario).stem)
    check_flight(scenario, options, out)  # ahead of the warnings, so that an error stands alone
    for warning in flight_warnings(scenario, options):
        print(f"Warning: {warning}", file=sys.stderr)
    with _interruptible(), flight_progress(len(scenario.drones)) as on_progress:
        result = fly_checked(scenario, options, out, on_progress)
    print(result.verdict)
    print(f"Report: {out.absolute() / REPORT}")
    return 0 if result.audit.passed else 1


@contextmanager
def _interruptible() -> Iterator[None]:
    """Make SIGTERM act like Ctrl-C, which keeps the results. Also enables SIGINT in a background job."""
    numbers = (signal.SIGINT, signal.SIGTERM)
    before = [signal.signal(number, signal.default_int_handler) for number in numbers]
    try:
        yield
    finally:
        for number, handler in zip(numbers, before, strict=True):
            signal.signal(number, handler)
