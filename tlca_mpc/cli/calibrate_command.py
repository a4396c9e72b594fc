"""`tlca calibrate`: fit an airframe file to a recorded solo flight."""

import argparse
import os
from pathlib import Path

from tlca_mpc.calibration.calibrate import Calibration, calibrate
from tlca_mpc.errors import InputError
from tlca_mpc.report.outputs import load_flight
from tlca_mpc.world.airframe_file import airframe_text
from tlca_mpc.world.atomic import write_text


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument(
        "results",
        type=Path,
        metavar="RESULTS_DIR",
        help="the results of a flight of the scenario calibration",
    )
    parser.add_argument(
        "-o", "--out", type=Path, default=Path("airframe.yaml"), metavar="FILE", help="default: airframe.yaml"
    )
    parser.add_argument("--force", action="store_true", help="replace FILE if it exists")


def run(arguments: argparse.Namespace) -> int:
    """Write the file, and say what its margin rests on."""
    if os.path.lexists(arguments.out) and not arguments.force:
        raise InputError(f"{arguments.out} exists. Name another file with -o, or add --force to replace it.")
    flight = load_flight(arguments.results)
    try:
        calibration = calibrate(flight)
    except InputError as error:
        raise InputError(f"cannot calibrate from {arguments.results}: {error}") from None
    findings = _findings(calibration)
    write_text(arguments.out, airframe_text(calibration.airframe, ["Fitted by `tlca calibrate`.", *findings]))
    print("\n".join(findings))
    print(f"Wrote {arguments.out}. Name it in a scenario with the key airframe, beside the limits.")
    return 0


def _findings(calibration: Calibration) -> list[str]:
    tracking = calibration.airframe.tracking
    return [
        f"The vehicle flew up to {calibration.flown_error:.3f} m off its plan, and the model repeats "
        f"that flight within {calibration.model_miss:.3f} m.",
        f"With the fitted response it strays up to {calibration.erratic_error:.3f} m from erratic plans.",
        f"The margin is {tracking.margin:g} m, up to v_max {tracking.v_max:g} and u_max {tracking.u_max:g}.",
    ]
