"""Flies a swarm as ROS 2 processes without `ros2 launch`, and leaves none of them behind."""

import logging
import select
import signal
import subprocess
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from tlca_mpc.errors import InputError, SetupError
from tlca_mpc.nodes.bringup.dds_domain import discovery_for, private_domain
from tlca_mpc.nodes.bringup.node_specs import NodeSpec, describe_swarm, node_environment, prepare_nodes
from tlca_mpc.nodes.core.crash_notes import CRASHES_VARIABLE, describe_exit, note_crash
from tlca_mpc.nodes.core.process import BAD_SETUP, PEER_CRASHED
from tlca_mpc.nodes.core.progress import OnProgress, read_progress
from tlca_mpc.recording.reading import read_record
from tlca_mpc.recording.record import Header
from tlca_mpc.recording.simulated import SimulationRecord
from tlca_mpc.report.outputs import RECORD, SUMMARY, load_flight, write_outputs
from tlca_mpc.sim.simulation import Simulation
from tlca_mpc.world.flight import Ending, Flight
from tlca_mpc.world.options import Options
from tlca_mpc.world.scenario import Scenario
from tlca_mpc.world.scenario_file import save_scenario

POLL_S = 0.1  # between two checks that all nodes still run
PLANNER_GRACE_S = 5.0  # how long a planner may take to end before it is killed
SIMULATOR_GRACE_S = 120.0  # the same for the simulator, which has a report to write
LOG_LINES = 15  # of a crashed node: enough for the end of a traceback


@dataclass(frozen=True)
class _Child:
    label: str
    process: "subprocess.Popen[bytes]"
    log: Path

    def log_tail(self) -> str:
        return "\n".join(self.log.read_text(errors="replace").splitlines()[-LOG_LINES:])


def fly_on_ros(
    scenario: Scenario,
    options: Options,
    out: Path | None,
    on_progress: OnProgress,
    guests: Sequence[NodeSpec] = (),
) -> Flight:
    """Fly, and write the results to `out` if it is given. Ctrl-C or a crash returns the flight so far.

    The `guests` are started and ended with the swarm's nodes.
    """
    prepare_nodes(options)
    with tempfile.TemporaryDirectory(prefix="tlca-") as temporary, private_domain() as environment:
        folder = Path(temporary)
        source, crashes, results = folder / "scenario.yaml", folder / "crashes", out or folder / "results"
        save_scenario(scenario, source)
        environment |= node_environment() | {CRASHES_VARIABLE: str(crashes), "ROS_LOG_DIR": temporary}
        nodes = [*describe_swarm(scenario, str(source), options, results), *guests]
        environment |= discovery_for(len(nodes), int(environment["ROS_DOMAIN_ID"]))
        children: list[_Child] = []
        crashed, began = None, time.time()
        try:
            for node in nodes:
                children.append(_start(node, environment, folder / f"{len(children)}.log"))
            if crashed := _watch(children, on_progress):
                note_crash(crashes, crashed.label, crashed.process.returncode)
        except KeyboardInterrupt:
            if not children:
                raise
        finally:
            _stop(children, PEER_CRASHED if crashed else signal.SIGTERM)
        if crashed:
            _report_crash(crashed)
        if _has_finished(children[0]):
            flight = load_flight(results)
        else:
            flight = _salvage(results, began, scenario, options, "crashed" if crashed else "interrupted")
        if flight.ending == "crashed" and not crashed:
            logging.getLogger(__name__).error("%s", children[0].log_tail())
        return flight


def _salvage(results: Path, began: float, scenario: Scenario, options: Options, ending: Ending) -> Flight:
    """Write and return what a simulator that died has recorded since `began`, or else the drones' starts."""
    fresh = {
        x.name for x in (results / RECORD, results / SUMMARY) if x.exists() and x.stat().st_mtime >= began
    }
    with suppress(InputError):
        if RECORD in fresh:
            write_outputs(read_record(results), results)
        if fresh:
            return load_flight(results)
    record = SimulationRecord(results, Header(scenario, options), logging.getLogger(__name__).warning)
    record.finish(flight := Simulation(scenario, options).recorder.flight(ending))
    return flight


def _start(node: NodeSpec, environment: dict[str, str], log: Path) -> _Child:
    command = [*node.command(), "--ros-args", "-r", f"__ns:={node.namespace}", *node.parameter_arguments()]
    with log.open("wb") as output:
        process = subprocess.Popen(
            command,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE if node.kind == "simulator" else output,
            stderr=output,
            bufsize=0,
            start_new_session=True,  # Ctrl-C reaches only the supervisor, which ends the nodes in order.
        )
    return _Child(node.label, process, log)


def _has_finished(simulator: _Child) -> bool:
    return simulator.process.returncode in (0, 1)


def _watch(children: Sequence[_Child], on_progress: OnProgress) -> _Child | None:
    """Pass on the progress until a node ends. Returns that node, unless the flight is simply over."""
    simulator, lines = children[0], children[0].process.stdout
    assert lines is not None
    while True:
        readable = select.select([lines], [], [], POLL_S)[0]
        if readable and (progress := read_progress(lines.readline().decode(errors="replace"))):
            on_progress(*progress)
        for child in children:
            if child.process.poll() is not None:
                return None if _has_finished(simulator) else child


def _stop(children: Sequence[_Child], reason: signal.Signals) -> None:
    """End every node and wait for it. A second Ctrl-C stops the waiting and kills them."""
    started = time.monotonic()
    with suppress(KeyboardInterrupt):
        for child in children:
            child.process.send_signal(reason)
        for index, child in reversed(list(enumerate(children))):
            with suppress(subprocess.TimeoutExpired):
                grace = PLANNER_GRACE_S if index else SIMULATOR_GRACE_S
                child.process.communicate(timeout=max(started + grace - time.monotonic(), POLL_S))
    for child in children:
        child.process.kill()
        child.process.wait()


def _report_crash(crashed: _Child) -> None:
    code = crashed.process.returncode
    if code == BAD_SETUP:
        raise SetupError(f"The node {crashed.label} gave up: {crashed.log_tail().rpartition('tlca: ')[2]}")
    how = describe_exit(code)
    logging.getLogger(__name__).error("%s", f"The node {crashed.label} {how}.\n{crashed.log_tail()}".strip())
