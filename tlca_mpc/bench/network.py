"""The benchmark's section on flights with lost and delayed messages."""

from functools import partial

from tlca_mpc.bench.figure import Figure
from tlca_mpc.bench.layouts import nudged
from tlca_mpc.bench.row import Row, Trials, arrival_times, arrivals, breaches, finite, median_arrival
from tlca_mpc.bench.trial import fly_trial
from tlca_mpc.world.options import Options

CIRCLE_SEEDS = 100  # flights of each row in the circle
CUBE_SEEDS = 10  # flights of each row in the cube, which take longer
OVER_CLEAN = 2.5  # target for the arrival time, as a multiple of that on a perfect radio


def rows() -> list[Row]:
    """The rows of this section: the fast circle with delays, and the cube with loss, delay and jitter."""
    circle = partial(fly_trial, partial(nudged, "circle_fast_10"))
    cube = partial(fly_trial, partial(nudged, "cube_mirrored_12"))
    wifi = Options(loss=0.2, delay=0.05, jitter=0.05)
    very_poor = Options(loss=0.6, delay=0.3, jitter=0.3)
    return [
        *(
            Row(f"circle-delay-{ms}ms", CIRCLE_SEEDS, (partial(circle, Options(delay=ms / 1000)),), _arriving)
            for ms in (0, 50, 100, 300)
        ),
        Row("cube-loss-20", CUBE_SEEDS, (partial(cube, wifi), partial(cube, Options())), slowdown_figures),
        Row("cube-delay-300ms", CUBE_SEEDS, (partial(cube, Options(delay=0.3)),), _arriving),
        Row("cube-loss-60", CUBE_SEEDS, (partial(cube, very_poor),), partial(_arriving, share=None)),
        Row("cube-loss-100", 1, (partial(cube, Options(loss=1.0)),), lambda trials: [breaches(trials)]),
    ]


def slowdown_figures(faulty: Trials, clean: Trials) -> list[Figure]:
    """Compare each seed's arrival time with that of the same flight on a perfect radio."""
    pairs = list(zip(arrival_times(faulty), arrival_times(clean), strict=True))
    worst = max(slow / fast for slow, fast in pairs) if finite(max(map(max, pairs))) else None
    return [*_arriving(faulty), Figure("worst arrival over the clean one", worst, "times", OVER_CLEAN)]


def _arriving(trials: Trials, share: float | None = 1.0) -> list[Figure]:
    return [arrivals(trials, share), breaches(trials), median_arrival(trials)]
