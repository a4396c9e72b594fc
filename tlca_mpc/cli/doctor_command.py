"""`tlca doctor`: checks the installation, the clock, the network and the link to an autopilot."""

import argparse
import os
from collections.abc import Iterator
from pathlib import Path

from tlca_mpc.autopilots.catalog import AUTOPILOTS, DEFAULT_AUTOPILOT, find_autopilot, link_addresses
from tlca_mpc.cli import doctor_checks as checks
from tlca_mpc.cli.doctor_checks import Finding
from tlca_mpc.cli.doctor_network import network
from tlca_mpc.errors import InputError, SetupError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument(
        "--build", action="store_true", help="build the solvers and the messages, so that no flight has to"
    )
    parser.add_argument(
        "--link",
        metavar="ADDRESS",
        help=f"listen to the autopilot at this address ({link_addresses()}); without this no link is touched",
    )
    parser.add_argument(
        "--system-id", type=int, metavar="N", help="the vehicle's system id at --link (default: 1)"
    )
    parser.add_argument(
        "--autopilot",
        choices=AUTOPILOTS,
        help=f"the kind of autopilot at --link (default: {DEFAULT_AUTOPILOT})",
    )
    parser.add_argument(
        "--write-parameters",
        type=Path,
        metavar="FILE",
        help="write a file for QGroundControl that mends the parameters at --link, or else PX4's defaults",
    )
    parser.add_argument(
        "--motion-capture",
        action="store_true",
        help="let that file also set the estimator up for motion capture",
    )
    parser.add_argument("--force", action="store_true", help="replace that file if it exists")


def run(arguments: argparse.Namespace) -> int:
    """Print each finding as it is made. Raises SetupError if a check fails; a warning does not."""
    for flag, value in (("--system-id", arguments.system_id), ("--autopilot", arguments.autopilot)):
        if value is not None and arguments.link is None and arguments.write_parameters is None:
            raise InputError(f"{flag} describes the vehicle at a link. Add --link, or leave it out.")
    path = arguments.write_parameters
    for flag, given in (("--motion-capture", arguments.motion_capture), ("--force", arguments.force)):
        if given and path is None:
            raise InputError(f"{flag} is for a parameter file. Add --write-parameters, or leave it out.")
    if path is not None and os.path.lexists(path.expanduser()) and not arguments.force:
        raise InputError(f"{path} exists. Name another file, or add --force to replace it.")
    failed = []
    for finding in _findings(arguments):
        print(f"{finding.level:<8}{finding.subject:<12}{finding.text}", flush=True)
        failed += [finding.subject] * (finding.level == "fault")
    if failed:
        raise SetupError(f"Not ready to fly. Mend what is said above of: {', '.join(dict.fromkeys(failed))}.")
    return 0


def _findings(arguments: argparse.Namespace) -> Iterator[Finding]:
    yield (acados := checks.acados())
    if acados.level == "ok":
        yield from checks.solvers(arguments.build)
    yield from checks.ros(arguments.build)
    yield checks.clock()
    yield from network(os.environ, arguments.link)
    autopilot = find_autopilot(arguments.autopilot or DEFAULT_AUTOPILOT)
    system_id = 1 if arguments.system_id is None else arguments.system_id
    reported: dict[str, float] = {}
    if arguments.link is not None:
        yield from checks.link(autopilot, arguments.link, system_id, reported)
    if path := arguments.write_parameters:
        yield checks.parameter_file(
            autopilot, path.expanduser(), reported, system_id, arguments.motion_capture
        )
