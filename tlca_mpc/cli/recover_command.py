"""`tlca recover`: write the results of a flight from its record, after a crash or a power cut."""

import argparse
from pathlib import Path

from tlca_mpc.recording.reading import read_record
from tlca_mpc.report.outputs import REPORT, write_outputs
from tlca_mpc.report.verdict import verdict


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument(
        "results", type=Path, metavar="RESULTS_DIR", help="the folder that the flight wrote to"
    )


def run(arguments: argparse.Namespace) -> int:
    """Write the results and print the verdict. Returns 0 if the flight passed, else 1."""
    flight = read_record(arguments.results)
    findings = write_outputs(flight, arguments.results)
    print(verdict(flight, findings))
    print(f"Report: {arguments.results.absolute() / REPORT}")
    return 0 if findings.passed else 1
