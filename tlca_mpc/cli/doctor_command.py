"""`tlca doctor`."""

import argparse
from collections.abc import Iterator

from tlca_mpc.cli import doctor_checks as checks
from tlca_mpc.cli.doctor_checks import Finding
from tlca_mpc.errors import InputError, SetupError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument(
        "--build", action="store_true", help="build the solvers and the messages, so that no flight has to"
    )
    parser.add_argument(
        "--link",
        metavar="ADDRESS",
        help="listen to PX4 at udpin://HOST:PORT, udpout://HOST:PORT, serial://DEVICE:BAUD or "
        "dds://NAMESPACE; without this no link is touched",
    )
    parser.add_argument(
        "--system-id", type=int, metavar="N", help="the MAV_SYS_ID to listen for at --link (default: 1)"
    )


def run(arguments: argparse.Namespace) -> int:
    """Print each finding as it is made. A fault is a bad set-up; a warning is not."""
    if arguments.system_id is not None and arguments.link is None:
        raise InputError("--system-id names the vehicle at a link. Add --link, or leave it out.")
    faults = []
    for finding in _findings(arguments):
        print(f"{finding.level:<8}{finding.subject:<12}{finding.text}", flush=True)
        faults += [finding.subject] * (finding.level == "fault")
    if faults:
        raise SetupError(f"Not ready to fly. Mend what is said above of: {', '.join(dict.fromkeys(faults))}.")
    return 0


def _findings(arguments: argparse.Namespace) -> Iterator[Finding]:
    yield (acados := checks.acados())
    if acados.level == "ok":
        yield from checks.solvers(arguments.build)
    yield from checks.ros(arguments.build)
    yield checks.clock()
    if arguments.link is not None:
        yield from checks.link(arguments.link, 1 if arguments.system_id is None else arguments.system_id)
