"""The benchmark's section on CPU time and memory as the swarm grows at constant density."""

import math
import os
from collections.abc import Callable
from functools import partial
from statistics import fmean

import numpy as np

from tlca_mpc.bench.figure import Figure
from tlca_mpc.bench.layouts import block, hall
from tlca_mpc.bench.machine import peak_mb
from tlca_mpc.bench.row import Row, Trials, breaches, mean_step_ms
from tlca_mpc.bench.trial import Trial, fly_trial
from tlca_mpc.planning.protocol.radio_range import least_comm_radius
from tlca_mpc.sim.runner import neighbours
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.options import Options
from tlca_mpc.world.scenario import Scenario
from tlca_mpc.world.tracking_profile import POINT_MASS

SMALL = 100  # drones
LARGE = 1000  # drones
FLIGHT_S = 3.0  # from rest into the thick of the first conflicts
GROWTH = 1.5  # target for a drone's CPU time in the large swarm, as a multiple of that in the small
MEMORY_MB = 2000.0  # target for the large swarm's peak memory


def rows() -> list[Row]:
    """The rows of this section.

    At the larger size a drone has more neighbours in the block, but not the hall.
    """
    return [
        Row(
            layout.__name__,
            1,
            tuple(partial(fly_in_range, layout, drones) for drones in (SMALL, LARGE)),
            scale_figures,
        )
        for layout in (hall, block)
    ]


def fly_in_range(layout: Callable[[int, int], Scenario], drones: int, seed: int) -> Trial:
    """Fly with the smallest safe communication radius. The peak memory is that of this whole process."""
    radius = math.ceil(least_comm_radius([(Limits(), POINT_MASS)], Options()) * 100) / 100
    scenario = layout(drones, seed)
    trial = fly_trial(lambda _: scenario, Options(comm_radius=radius, max_time=FLIGHT_S), seed)
    heard = fmean(map(len, neighbours(np.array([drone.start for drone in scenario.drones]), radius))) - 1
    return trial.plus(drones=drones, radius_m=radius, neighbours=heard, peak_mb=peak_mb(os.getpid()))


def scale_figures(small: Trials, large: Trials) -> list[Figure]:
    """Compare the larger swarm's CPU time per drone, and its memory, with the smaller's."""
    costs, figures = [], []
    for trials, memory in ((small, None), (large, MEMORY_MB)):
        extra = trials[0].extra
        size = f"{extra['drones']:,.0f} drones"
        costs.append(mean_step_ms(trials) / extra["drones"])
        process = fmean(trial.extra["process_ms"] / len(trial.step_ms) for trial in trials) / extra["drones"]
        note = (
            f"{extra['neighbours']:.1f} neighbours within {extra['radius_m']:g} m; "
            f"{process:.2f} ms with the simulator"
        )
        figures += [
            Figure(f"CPU per drone and step, {size}", costs[-1], "ms", note=note),
            Figure(f"peak memory, {size}", max(x.extra["peak_mb"] for x in trials) or None, "MB", memory),
        ]
    ratio = Figure("cost per drone, larger over smaller", costs[1] / costs[0], "times", GROWTH)
    return [*figures, ratio, breaches([*small, *large])]
