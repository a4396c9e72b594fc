"""The benchmark's section that compares other planners with ours on the same flights."""

from dataclasses import replace
from functools import partial

from tlca_mpc.bench.figure import Figure
from tlca_mpc.bench.layouts import open_cube
from tlca_mpc.bench.orca import MARGIN_M, fly_orca
from tlca_mpc.bench.row import Row, Trials, arrivals, breaches, mean_step_ms, median_arrival
from tlca_mpc.bench.scout import fly_scout
from tlca_mpc.bench.trial import fly_trial
from tlca_mpc.world.generate import cube
from tlca_mpc.world.options import Options

SCOUT_DRONES = 8
SCOUT_FLIGHT_S = 1.0  # into the first conflicts; each of its steps takes about a second
SCOUT_SEEDS = 3  # one of our flights is over in less time than a burst of load on the machine
TIMES_CHEAPER = 100.0  # target for its CPU time, as a multiple of ours
ORCA_SEEDS = 5


def rows() -> list[Row]:
    """The rows of this section: `pyscout-sim` in both architectures, and ORCA with two sizes of swarm."""
    both = (Options(max_time=SCOUT_FLIGHT_S), Options(max_time=SCOUT_FLIGHT_S, architecture="centralized"))
    return [*map(_scout_row, both), *map(_orca_row, (12, 25))]


def scout_figures(ours: Trials, theirs: Trials) -> list[Figure]:
    """Compare the CPU time over the same steps of the same flights."""
    steps = sum(len(trial.step_ms) for trial in theirs)
    note = f"{steps} steps, {sum(trial.extra['infeasible_steps'] for trial in theirs):.0f} infeasible"
    own, other = mean_step_ms(ours), mean_step_ms(theirs)
    return [
        Figure("CPU per step, ours", own, "ms"),
        Figure("CPU per step, pyscout-sim", other, "ms", note=note),
        Figure("pyscout-sim over ours", other / own, "times", at_least=TIMES_CHEAPER),
        replace(audited := breaches(ours), name=f"ours: {audited.name}"),
    ]


def orca_figures(ours: Trials, bare: Trials, widened: Trials) -> list[Figure]:
    """Compare ours with ORCA, without and with its margin. Only our flights have targets."""
    figures = []
    for name, trials in (("ours", ours), ("ORCA", bare), (f"ORCA + {MARGIN_M:g} m", widened)):
        share, allowed = (1.0, 0) if trials is ours else (None, None)
        cost = Figure("CPU per step", mean_step_ms(trials), "ms")
        own = arrivals(trials, share), breaches(trials, allowed), median_arrival(trials), cost
        figures += [replace(figure, name=f"{name}: {figure.name}") for figure in own]
    return figures


def _scout_row(options: Options) -> Row:
    flights = (
        partial(fly_trial, partial(cube, SCOUT_DRONES), options),
        partial(fly_scout, SCOUT_DRONES, options),
    )
    return Row(
        f"pyscout-{options.architecture}", SCOUT_SEEDS, flights, scout_figures, needs=("pyscout_sim", "bench")
    )


def _orca_row(drones: int) -> Row:
    make = partial(open_cube, drones)
    flights = (
        partial(fly_trial, make, Options()),
        *(partial(fly_orca, make, margin, Options()) for margin in (0.0, MARGIN_M)),
    )
    return Row(f"orca-{drones}", ORCA_SEEDS, flights, orca_figures, needs=("rvo23d", "bench"))
