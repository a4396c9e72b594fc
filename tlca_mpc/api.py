"""Flying a scenario from Python."""

import logging
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path

from tlca_mpc.nodes.bringup.supervisor import fly_on_ros
from tlca_mpc.nodes.core.progress import OnProgress
from tlca_mpc.operations.validation import check_flight, flight_warnings
from tlca_mpc.recording.record import Header
from tlca_mpc.recording.simulated import SimulationRecord
from tlca_mpc.report.audit import Audit, audit
from tlca_mpc.report.verdict import verdict
from tlca_mpc.sim.runner import fly_locally
from tlca_mpc.world.flight import Flight, Recorder
from tlca_mpc.world.options import Options
from tlca_mpc.world.scenario import Scenario
from tlca_mpc.world.scenario_file import load_scenario


@dataclass(frozen=True, eq=False)
class Result:
    """A finished flight together with its audit.

    Args:
        flight: The true motion of every drone, and what planning it cost.
        audit: The check of that motion. `audit.passed` is true if all arrived and no zone or limit was
            broken.
    """

    flight: Flight
    audit: Audit

    @property
    def verdict(self) -> str:
        """Whether the flight passed, and what happened, in plain sentences."""
        return verdict(self.flight, self.audit)


def fly(
    scenario: Scenario | str | Path,
    options: Options | None = None,
    out: str | Path | None = None,
    *,
    on_progress: OnProgress | None = None,
) -> Result:
    """Simulate a scenario from start to end, and audit the flight.

    Ctrl-C ends the flight early, and the result then holds what was flown. The warnings that `tlca run`
    prints before a flight go to the logger `tlca_mpc.api`.

    Args:
        scenario: A scenario, the path of a scenario file, or the name of a bundled scenario.
        options: How to plan and simulate. None means the defaults.
        out: A folder for the report and the tables: new, empty, or holding an earlier result, which is
            replaced. None writes nothing.
        on_progress: Called now and then with the flight time in s and the number of drones at their goals.

    Returns:
        The flight and its audit, also if the flight failed.

    Raises:
        InputError: The scenario is invalid or cannot be flown with these options, or `out` cannot be used.
        SetupError: The machine lacks something, such as a compiler or ROS 2.
    """
    scenario = scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
    options = options or Options()
    folder = None if out is None else Path(out)
    check_flight(scenario, options, folder)
    for warning in flight_warnings(scenario, options):
        logging.getLogger(__name__).warning("Warning: %s", warning)
    return fly_checked(scenario, options, folder, on_progress)


def fly_checked(
    scenario: Scenario, options: Options, folder: Path | None, on_progress: OnProgress | None
) -> Result:
    """As `fly`, for a caller that has run `check_flight` and has given the warnings."""
    tell = on_progress or (lambda _time, _arrived: None)
    if options.transport == "ros":
        flight = fly_on_ros(scenario, options, folder, tell)
        return Result(flight, audit(flight))
    with ExitStack() as stack:
        warn = logging.getLogger(__name__).warning
        record = folder and stack.enter_context(
            closing(SimulationRecord(folder, Header(scenario, options), warn))
        )

        def after_step(recorder: Recorder) -> None:
            if record:
                record.copy(recorder)
            tell(recorder.time, int(recorder.arrived.sum()))

        flight = fly_locally(scenario, options, after_step)
        return Result(flight, record.finish(flight) if record else audit(flight))
