"""The arithmetic of each section, on trials whose figures are known."""

import os
import subprocess
import sys

import pytest

from tlca_mpc.bench import air, liveness, network, peers, ros, scale, speed
from tlca_mpc.bench.layouts import hall
from tlca_mpc.bench.machine import children_with, cpu_seconds, peak_mb
from tlca_mpc.bench.trial import Trial
from tlca_mpc.world.limits import Limits


def flown(*step_ms, arrival_s=5.0, solver_ms=0.0, **extra):
    return Trial(0, "arrived" if arrival_s else "unfinished", arrival_s, 0.1, step_ms, solver_ms, extra)


def judged(figures):
    return {figure.name: (figure.value, figure.verdict) for figure in figures}


def test_speed():
    trial = flown(*[10] * 98, 60, 60, solver_ms=550, process_ms=2000)
    figures = judged(speed.speed_figures(10, [trial], drone_ms=1.2, over_acados=1.6, p99_over_mean=3))
    assert figures["CPU per drone and step"] == (1.1, "met")
    assert figures["CPU over the time inside acados"] == (2.0, "short")
    assert figures["p99 step over the mean"] == (60 / 11, "short")


@pytest.mark.parametrize(("distance", "time"), [(20.0, 8.7607), (1.0, 1.0631)])
def test_the_optimal_time_with_and_without_a_cruise(distance, time):
    assert liveness.optimal_time(distance, Limits()) == pytest.approx(time, abs=1e-3)


def test_a_lone_drone_is_watched_past_its_arrival_and_never_beats_the_optimum():
    trial = liveness.fly_solo(2.0, 0)
    assert liveness.optimal_time(2.0, Limits()) < trial.arrival_s < len(trial.step_ms) / 10 - 2


def test_the_slowdown_pairs_the_seeds():
    def worst(faulty, clean):
        trials = ([flown(arrival_s=time) for time in times] for times in (faulty, clean))
        return network.slowdown_figures(*trials)[-1].value

    assert worst([12, 15], [4, 10]) == 3
    assert worst([12, None], [4, 10]) is None
    assert worst([12, 15], [4, None]) is None


def test_scale():
    small, large = (
        flown(cost, drones=drones, process_ms=cost, neighbours=9, radius_m=8, peak_mb=memory)
        for drones, cost, memory in ((100, 50, 100), (1000, 1000, 2100))
    )
    figures = judged(scale.scale_figures([small], [large]))
    assert figures["cost per drone, larger over smaller"] == (2, "short")
    assert figures["peak memory, 1,000 drones"] == (2100, "short")


def test_the_smallest_radius_is_accepted_and_safe():
    trial = scale.fly_in_range(hall, 20, 0)
    assert trial.min_margin_m >= 0
    assert 0 < trial.extra["neighbours"] < 19


def test_ros_is_judged_by_its_worst_flight():
    trials = [
        flown(rate_hz=10, node_mb=160, troubles=0, node_ms=5, bare_ms=2),
        flown(rate_hz=9, node_mb=100, troubles=0, node_ms=4.5, bare_ms=1),
    ]
    figures = judged(ros.ros_figures(True, trials))
    assert figures["steps a second of wall time"] == (9, "short")
    assert figures["largest drone node"] == (160, "short")
    assert figures["the same over a bare node's"] == (4.5, "short")


def test_air_is_judged_by_its_worst_flight():
    rest = {"mean_bytes": 400, "packets_hz": 10, "node_ms": 3, "crossing_s": 30}
    trials = [flown(most_bytes=504, mbit_s=1, **rest), flown(most_bytes=450, mbit_s=2, **rest)]
    figures = judged(air.air_figures(3.0, trials))
    assert (figures["largest packet"], figures["all traffic among drones"]) == ((504, "short"), (2, "met"))


def test_children_are_found_by_an_argument_and_weighed():
    code = "data = b'x' * 50_000_000; del data; print(flush=True); input()"
    command = [sys.executable, "-c", code, "marked"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as child:
        child.stdout.readline()
        found, others, peak = children_with("marked"), children_with("mark"), peak_mb(child.pid)
        cpu_s, before = cpu_seconds(child.pid), sum(os.times()[2:4])
        child.communicate(b"\n")
    assert (found, others) == ([child.pid], [])
    assert peak > 50
    assert 0 < cpu_s == pytest.approx(sum(os.times()[2:4]) - before, abs=0.05)


def test_peers_have_no_targets_of_their_own():
    ratio = peers.scout_figures([flown(10)], [flown(990, infeasible_steps=0)])[2]
    assert (ratio.value, ratio.verdict) == (99, "short")
    figures = peers.orca_figures([flown(1)], [Trial(0, "broken", None, -0.2, (1,))], [flown(1)])
    assert {figure.verdict for figure in figures if figure.name.startswith("ORCA")} == {"reported"}
