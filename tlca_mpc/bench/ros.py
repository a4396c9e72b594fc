"""The benchmark's section on swarms of real ROS nodes."""

from collections.abc import Callable
from functools import partial

from tlca_mpc.bench.figure import Figure
from tlca_mpc.bench.row import Row, Trials, arrivals, breaches, median_arrival
from tlca_mpc.bench.trial import Trial

RATE_HZ = 9.9  # 10 Hz, less 1% for the delay with which the simulator's progress is read
NODE_MB = 150.0  # target for the peak memory of a drone's node
OVER_BARE = 4.0  # target for a drone's whole process, in the CPU time of a bare node


def rows(fly_nodes: Callable[[str, bool, int], Trial]) -> list[Row]:
    """The rows of this section. The function comes from `nodes.rig.trials`, in a later layer."""
    return [
        Row(
            name,
            1,
            (partial(fly_nodes, scenario, real_time),),
            partial(ros_figures, real_time),
            needs=("rclpy", "ros"),
        )
        for name, scenario, real_time in (
            ("real-time-12", "cube_mirrored_12", True),
            ("real-time-25", "cube_mirrored_25", True),
            ("waiting-25", "cube_mirrored_25", False),
        )
    ]


def ros_figures(real_time: bool, trials: Trials) -> list[Figure]:
    """The step rate, troubles, CPU and memory of the worst flight, then the arrivals and breaches of all."""
    rate = min(trial.extra["rate_hz"] for trial in trials)
    costly = max((trial.extra for trial in trials), key=lambda extra: extra["node_ms"] / extra["bare_ms"])
    bare = f"which takes {costly['bare_ms']:.2f} ms"
    return [
        Figure("steps a second of wall time", rate, "Hz", at_least=RATE_HZ if real_time else None),
        Figure("troubles that drones report", max(trial.extra["troubles"] for trial in trials)),
        Figure("CPU of a drone's process", costly["node_ms"], "ms a step"),
        Figure(
            "the same over a bare node's", costly["node_ms"] / costly["bare_ms"], "", OVER_BARE, note=bare
        ),
        Figure("largest drone node", max(trial.extra["node_mb"] for trial in trials) or None, "MB", NODE_MB),
        arrivals(trials),
        breaches(trials),
        median_arrival(trials),
    ]
