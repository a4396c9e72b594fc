"""Flying a scenario from Python."""

from dataclasses import dataclass
from pathlib import Path

from tlca_mpc.nodes.bringup.supervisor import fly_on_ros
from tlca_mpc.nodes.core.progress import OnProgress
from tlca_mpc.operations.validation import check_flight
from tlca_mpc.report.audit import Audit, audit
from tlca_mpc.report.outputs import write_outputs
from tlca_mpc.report.verdict import verdict
from tlca_mpc.sim.runner import fly_locally
from tlca_mpc.world.flight import Flight
from tlca_mpc.world.options import Options
from tlca_mpc.world.scenario import Scenario
from tlca_mpc.world.scenario_file import load_scenario


@dataclass(frozen=True, eq=False)
class Result:
    """What was flown, and what the audit found in it."""

    flight: Flight
    audit: Audit

    @property
    def verdict(self) -> str:
        """The outcome in plain sentences."""
        return verdict(self.flight, self.audit)


def fly(
    scenario: Scenario | str | Path,
    options: Options | None = None,
    out: str | Path | None = None,
    *,
    on_progress: OnProgress | None = None,
) -> Result:
    """Fly a scenario, a scenario file or a bundled scenario, and write the results to `out` if it is given.

    `on_progress` is called now and then with the flight time and the number of drones at their goals.
    Ctrl-C ends the flight early, and the result holds what was flown. Raises InputError or SetupError
    if the flight cannot start.
    """
    scenario = scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
    options = options or Options()
    folder = None if out is None else Path(out)
    tell = on_progress or (lambda _time, _arrived: None)
    check_flight(scenario, options, folder)
    if options.transport == "ros":
        flight = fly_on_ros(scenario, options, folder, tell)
        return Result(flight, audit(flight))
    flight = fly_locally(scenario, options, lambda recorder: tell(recorder.time, int(recorder.arrived.sum())))
    return Result(flight, audit(flight) if folder is None else write_outputs(flight, folder))
