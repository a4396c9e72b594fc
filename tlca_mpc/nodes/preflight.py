"""The checks that come before every flight, whichever way it is started."""

from pathlib import Path

from tlca_mpc.errors import InputError
from tlca_mpc.planning.fit import check_options
from tlca_mpc.report.outputs import prepare_folder
from tlca_mpc.world.options import Options
from tlca_mpc.world.placement import check_placement
from tlca_mpc.world.scenario import Scenario


def check_flight(scenario: Scenario, options: Options, out: Path | None) -> None:
    """Raise InputError unless the scenario can be flown with these options and its results be kept."""
    names = [drone.name for drone in scenario.drones]
    for name, _ in options.silence:
        if name not in names:
            raise InputError(f"There is no drone {name!r} to silence. Name one of: {', '.join(names)}.")
    if options.real_time and options.transport != "ros":
        raise InputError("Only ROS nodes fly in real time. Add --transport ros, or leave out --real-time.")
    check_placement(scenario, options)
    check_options(scenario, options)
    if out is not None:
        prepare_folder(out)
