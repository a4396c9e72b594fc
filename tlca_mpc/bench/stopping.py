"""The benchmark's section on stopping room: what it costs in flight time, and whether it holds."""

import multiprocessing
import random
from functools import partial
from multiprocessing.connection import Connection

import numpy as np

from tlca_mpc.bench.figure import Figure
from tlca_mpc.bench.row import Row, Trials, arrival_times, breaches, finite, median_arrival
from tlca_mpc.bench.trial import Trial, fly_trial, trial_of
from tlca_mpc.report.audit import audit
from tlca_mpc.sim.runner import LocalSwarm, fly_locally
from tlca_mpc.world.generate import cube
from tlca_mpc.world.options import Options
from tlca_mpc.world.plan import STEP_S
from tlca_mpc.world.scenario import Scenario
from tlca_mpc.world.scenario_file import load_scenario

SCENARIOS = ("head_on", "cube_roomy_08", "passage_roomy", "tunnel")
SLOWEST = 1.6  # times the quadrotor's flight time
FLIGHTS, MOMENTS = 10, 20  # that bridges are killed in, and of a kill in each
AFTERWARDS_S = 5.0  # in which Hold stops the vehicle, and the others evict a dead planner and fly on
MOVING_M_S = 0.3  # a drone that is slower is spared while another one moves
DEATHS = ("a bridge", "a bridge and its planner")
# The roomy cubes take these in turn.
VARIANTS: tuple[dict[str, object], ...] = (
    {},
    {"architecture": "centralized"},
    {"loss": 0.2, "delay": 0.05, "jitter": 0.1},
)


def rows() -> list[Row]:
    """A row for the flight time of each scenario, and one for the kills."""
    vehicles = (Options(vehicle="px4"), Options(vehicle="quadrotor"))
    timed = [
        Row(
            name,
            1,
            tuple(partial(fly_trial, partial(_bundled, name), each) for each in vehicles),
            time_figures,
        )
        for name in SCENARIOS
    ]
    return [*timed, Row("kills", FLIGHTS, (fly_kills,), kill_figures)]


def time_figures(px4: Trials, quadrotor: Trials) -> list[Figure]:
    """The arrival behind a bridge, and its ratio to the plain quadrotor's."""
    slow, fast = max(arrival_times(px4)), max(arrival_times(quadrotor))
    ratio = finite(slow / fast) if finite(fast) else None
    return [
        breaches(px4),
        median_arrival(px4),
        Figure("times the quadrotor's", ratio, at_most=SLOWEST, note=f"which takes {fast:.1f} s"),
    ]


def kill_flight(seed: int) -> tuple[Scenario, Options]:
    """The first seeds are the `SCENARIOS`, and the others roomy cubes of 5 to 8 drones."""
    options = Options(vehicle="px4", seed=seed)
    if seed < len(SCENARIOS):
        return load_scenario(SCENARIOS[seed]), options
    drones = random.Random(seed).randint(5, 8)
    scenario = cube(drones, seed, "random" if seed % 2 else "mirrored", static=True, side=10.0)
    return scenario, options.model_copy(update=VARIANTS[seed % len(VARIANTS)])


def fly_kills(seed: int, moments: int = MOMENTS) -> Trial:
    """Fly that seed undisturbed, and then again with a copy for each kind of death at each random moment.

    The trial is the undisturbed flight's. Its `extra` has the copies' breaches and least margin in m.
    """
    scenario, options = kill_flight(seed)
    flight, draw = fly_locally(scenario, options), random.Random(seed)
    trial, swarm = trial_of(flight), LocalSwarm(scenario, options)
    found: dict[str, list[tuple[float, bool]]] = {death: [] for death in DEATHS}
    for time in sorted(draw.uniform(0, flight.times[-1]) for _ in range(moments)):
        while swarm.simulation.time + STEP_S <= time:
            swarm.step()
        speeds = np.linalg.norm(swarm.simulation.vehicles.velocities, axis=1)
        victim = draw.choice(np.flatnonzero(speeds >= min(MOVING_M_S, speeds.max())).tolist())
        for death in DEATHS:
            found[death].append(_in_a_copy(swarm, victim, time, with_planner=death == DEATHS[1]))
    margins = {f"margin {death}": min(margin for margin, _ in each) for death, each in found.items()}
    broken = {f"broken {death}": sum(broke for _, broke in each) for death, each in found.items()}
    return trial.plus(moments=moments, **margins, **broken)


def kill_figures(trials: Trials) -> list[Figure]:
    """For each kind of death, the moments at which it breaks a zone."""
    figures, moments = [breaches(trials)], sum(trial.extra["moments"] for trial in trials)
    for death in DEATHS:
        margin, seed = min((trial.extra[f"margin {death}"], trial.seed) for trial in trials)
        broken = sum(trial.extra[f"broken {death}"] for trial in trials)
        note = f"least margin {margin:.3f} m, seed {seed}"
        figures.append(
            Figure(f"deaths of {death} that break a zone", broken, f"of {moments:g}", 0, note=note)
        )
    return figures


def _bundled(name: str, seed: int) -> Scenario:
    return load_scenario(name)


def _in_a_copy(swarm: LocalSwarm, victim: int, time: float, with_planner: bool) -> tuple[float, bool]:
    """Fork, since only that copies the planners' memory in C. Raises EOFError if the copy crashes."""
    context = multiprocessing.get_context("fork")
    reader, writer = context.Pipe(duplex=False)
    process = context.Process(target=_kill_and_fly_on, args=(swarm, victim, time, with_planner, writer))
    with reader:
        with writer:
            process.start()
        try:
            margin, broke = reader.recv()
        finally:
            process.join()
    return margin, broke


def _kill_and_fly_on(
    swarm: LocalSwarm, victim: int, time: float, with_planner: bool, result: Connection
) -> None:
    assert swarm.bridges
    swarm.bridges.kill_bridge(victim, time)
    swarm.step()
    if with_planner:
        swarm.kill_planner(victim)
    while swarm.simulation.time < time + AFTERWARDS_S:
        swarm.step()
    findings = audit(swarm.simulation.recorder.flight("timeout"))
    result.send((findings.min_margin_m, bool(findings.breaches or findings.flaw)))
