"""The benchmark's section on swarms of real ROS nodes."""

import time
from collections.abc import Callable
from functools import partial

from tlca_mpc.bench.figure import Figure
from tlca_mpc.bench.layouts import nudged
from tlca_mpc.bench.machine import children_with, peak_mb
from tlca_mpc.bench.row import Row, Trials, arrivals, breaches, median_arrival
from tlca_mpc.bench.trial import Trial, trial_of
from tlca_mpc.world.flight import Flight
from tlca_mpc.world.options import Options
from tlca_mpc.world.plan import STEP_S
from tlca_mpc.world.scenario import Scenario

# `nodes.bringup.supervisor.fly_on_ros`, which belongs to a later layer.
FlyOnRos = Callable[[Scenario, Options, None, Callable[[float, int], None]], Flight]
RATE_HZ = 9.9  # 10 Hz, less 1% for the delay with which the simulator's progress is read
NODE_MB = 150.0  # target for the peak memory of a drone's node


def rows(fly_on_ros: FlyOnRos) -> list[Row]:
    """The rows of this section: one swarm in real time, and a larger one whose clock waits for the nodes."""
    return [
        Row(
            name,
            1,
            (partial(fly_nodes, fly_on_ros, scenario, real_time),),
            partial(ros_figures, real_time),
            needs=("rclpy", "ros"),
        )
        for name, scenario, real_time in (
            ("real-time-12", "cube_mirrored_12", True),
            ("waiting-25", "cube_mirrored_25", False),
        )
    ]


def fly_nodes(fly_on_ros: FlyOnRos, name: str, real_time: bool, seed: int) -> Trial:
    """Fly over ROS, sampling the wall clock and the drone nodes' memory at each report of progress."""
    looks: list[tuple[float, float, float]] = []
    drones: list[int] = []

    def look(flight_s: float, _arrived: int) -> None:
        now = time.monotonic()
        drones[:] = drones or children_with("drone")
        looks.append((flight_s, now, max(map(peak_mb, drones), default=0.0)))

    options = Options(transport="ros", real_time=real_time, seed=seed)
    flight = fly_on_ros(nudged(name, seed), options, None, look)
    trial = trial_of(flight)
    if len(looks) < 2:
        return Trial(seed, "crashed", error=f"the nodes ended after {flight.times[-1]:.1f} s of flight")
    flown, wall, memory = zip(*looks, strict=True)
    return trial.plus(
        rate_hz=(flown[-1] - flown[0]) / STEP_S / (wall[-1] - wall[0]),
        node_mb=max(memory),
        troubles=sum(bool(event.text) and event.time > 0 for event in flight.events),
    )


def ros_figures(real_time: bool, trials: Trials) -> list[Figure]:
    """The step rate, troubles and memory of the worst flight, then the arrivals and breaches of all."""
    rate = min(trial.extra["rate_hz"] for trial in trials)
    return [
        Figure("steps a second of wall time", rate, "Hz", at_least=RATE_HZ if real_time else None),
        Figure("troubles that drones report", max(trial.extra["troubles"] for trial in trials)),
        Figure("largest drone node", max(trial.extra["node_mb"] for trial in trials) or None, "MB", NODE_MB),
        arrivals(trials),
        breaches(trials),
        median_arrival(trials),
    ]
