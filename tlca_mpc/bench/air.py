"""The benchmark's section on what goes over the air, with a network namespace for each drone."""

from collections.abc import Callable
from functools import partial

from tlca_mpc.bench.figure import Figure
from tlca_mpc.bench.row import Row, Trials, arrivals, breaches
from tlca_mpc.bench.trial import Trial

PACKET_BYTES = 500  # target for the largest packet of 25 drones in open air
RATE_HZ = 9.5  # of each drone's packets; with fewer, the machine was too busy for the traffic to count
# 802.11g's lowest rate in bit/s, at which it sends multicast; then a delay and the most jitter in s.
POOR_LINK = (6e6, 0.04, 0.04)
POOR_LOSS_PERCENT = 10


def rows(fly_in_namespaces: Callable[..., Trial], missing: Callable[[], str]) -> list[Row]:
    """The rows of this section. Both functions come from `nodes.rig`, in a later layer."""
    return [
        Row(
            name,
            1,
            (partial(fly_in_namespaces, *setup),),
            partial(air_figures, mbit_s),
            needs=("rclpy", "ros"),
            lack=missing,
        )
        for name, setup, mbit_s in (
            ("multicast-25", (25, "multicast", 0, None), 3.0),
            ("unicast-25", (25, "wifi", 0, None), 35.0),
            ("poor-link-12", (12, "multicast", POOR_LOSS_PERCENT, POOR_LINK), None),
        )
    ]


def air_figures(most_mbit_s: float | None, trials: Trials) -> list[Figure]:
    """The sizes, rates and times of the worst flight, then the arrivals and breaches of all."""

    def worst(name: str) -> float:
        return max(trial.extra[name] for trial in trials)

    mean = f"mean {worst('mean_bytes'):.0f}"
    return [
        Figure("largest packet", worst("most_bytes"), "bytes", PACKET_BYTES, note=mean),
        Figure(
            "packets of each drone",
            min(trial.extra["packets_hz"] for trial in trials),
            "Hz",
            at_least=RATE_HZ,
        ),
        Figure("all traffic among drones", worst("mbit_s"), "Mbit/s", most_mbit_s),
        Figure("CPU of a drone's process", worst("node_ms"), "ms a step"),
        Figure("crossing", worst("crossing_s"), "s"),
        arrivals(trials),
        breaches(trials),
    ]
