"""The benchmark's flights with real nodes. `bench/ros.py` and `bench/air.py` judge them."""

import sys
import tempfile
import time
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import fmean

from tlca_mpc.bench.layouts import nudged
from tlca_mpc.bench.machine import children_with, cpu_seconds, peak_mb
from tlca_mpc.bench.trial import Trial, trial_of
from tlca_mpc.nodes.bringup.node_specs import NodeSpec
from tlca_mpc.nodes.bringup.supervisor import fly_on_ros
from tlca_mpc.nodes.rig.field import Profile, wifi_field
from tlca_mpc.nodes.rig.network import SlowLink
from tlca_mpc.world.generate import circle
from tlca_mpc.world.options import Options
from tlca_mpc.world.plan import STEP_S

BARE_MODULE = "tlca_mpc.nodes.rig.bare_node"
SETTLED_S = 1.0  # of flight, after which the nodes have found each other and CPU time is counted
COUNTED_S = 20.0  # for which traffic is counted: whole periods of either profile's announcements
CIRCLE_M = 30.0  # the radius of a crossing that lasts longer than that
UNDER_WAY_M = 1.0  # from the start


@dataclass(frozen=True)
class _BareNode(NodeSpec):
    def command(self) -> list[str]:
        return [sys.executable, "-m", BARE_MODULE]


def fly_nodes(name: str, real_time: bool, seed: int) -> Trial:
    """Fly over ROS beside a bare node, sampling time, memory and CPU at each report of progress."""
    looks: list[tuple[float, ...]] = []
    drones: list[int] = []
    bare: list[int] = []

    def look(flight_s: float, _arrived: int) -> None:
        now = time.monotonic()
        drones[:], bare[:] = drones or children_with("drone"), bare or children_with(BARE_MODULE)
        cpu = fmean(map(cpu_seconds, drones)), cpu_seconds(bare[0])
        looks.append((flight_s, now, max(map(peak_mb, drones)), *cpu))

    options = Options(transport="ros", real_time=real_time, seed=seed)
    yardstick = _BareNode("bare", "/swarm", {"simulated": True, "waits": not real_time})
    flight = fly_on_ros(nudged(name, seed), options, None, look, [yardstick])
    trial, settled = trial_of(flight), [each for each in looks if each[0] >= SETTLED_S]
    if len(settled) < 2:
        return Trial(seed, "crashed", error=f"the nodes ended after {flight.times[-1]:.1f} s of flight")
    flown, took, _, drone_s, bare_s = (
        last - first for first, last in zip(settled[0], settled[-1], strict=True)
    )
    return trial.plus(
        rate_hz=(looks[-1][0] - looks[0][0]) / STEP_S / (looks[-1][1] - looks[0][1]),
        node_mb=max(each[2] for each in looks),
        node_ms=1000 * drone_s * STEP_S / flown,
        bare_ms=1000 * bare_s * STEP_S / (took if real_time else flown),  # It then wakes by the wall clock.
        troubles=sum(bool(event.text) and event.time > 0 for event in flight.events),
    )


def fly_in_namespaces(
    drones: int, profile: Profile, loss_percent: int, link: tuple[float, float, float] | None, seed: int
) -> Trial:
    """Cross a circle on the wall clock with a computer for each drone, and count what goes over the air.

    `link` is a `SlowLink`. The `seed` only labels the trial, since real timing differs from run to run.
    """
    scenario, sizes = circle(drones, CIRCLE_M), []
    with (
        tempfile.TemporaryDirectory(prefix="tlca-") as folder,
        wifi_field(scenario, Path(folder), profile, loss_percent, link and SlowLink(*link)) as field,
    ):

        def look() -> tuple[float, float, float]:
            cpu_s = fmean(cpu_seconds(node.pid) for node in field.nodes.values())
            return time.monotonic(), field.network.counters("bytes")["sent"], cpu_s

        field.fly_until_each(field.nodes, lambda name: field.flown(name) > UNDER_WAY_M)
        set_off, before = field.news["time"], look()
        for news in field.steps():
            sizes += news["packet_bytes"]
            if time.monotonic() >= before[0] + COUNTED_S:
                break
        took, sent, cpu_s = (last - first for first, last in zip(before, look(), strict=True))
        flight = field.finish()
    return replace(trial_of(flight), seed=seed).plus(
        mbit_s=8e-6 * sent / took,
        mean_bytes=fmean(sizes),
        most_bytes=max(sizes),
        packets_hz=len(sizes) / drones / took,
        node_ms=1000 * cpu_s * STEP_S / took,
        crossing_s=float(flight.times[-1] - set_off),
    )
