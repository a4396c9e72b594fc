import numpy as np
from synthetic_flights import glide

from tlca_mpc.report.audit import audit
from tlca_mpc.report.charts import MAX_POINTS, charts, thinned


def test_thinning_keeps_single_spikes():
    times, values = np.arange(50_000.0), np.zeros(50_000)
    values[[12_345, 40_001]] = -3, 5
    kept_times, kept = thinned(times, values)
    assert len(kept) <= MAX_POINTS + 2
    assert (kept_times[kept.argmin()], kept.min(), kept_times[kept.argmax()], kept.max()) == (
        12_345,
        -3,
        40_001,
        5,
    )


def test_a_large_swarm_is_drawn_as_a_band():
    starts = np.array([[0, 3 * index - 40, 0] for index in range(20)])
    flight = glide(starts, starts + np.outer(np.linspace(2, 10, 20), [1, 0, 0]))
    speeds = next(chart for chart in charts(flight, audit(flight)) if chart.title == "Speeds")
    peaks = {trace["name"]: max(trace["y"]) for trace in speeds.traces}
    assert peaks == {"lowest": 0.3, "highest": 1.5, "mean": 0.9, "limit": 2.5}
