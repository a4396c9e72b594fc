"""Flights made without a planner, whose margins are known or can be found by brute force."""

import numpy as np
from pydantic import TypeAdapter

from tlca_mpc.world.flight import Event, Flight
from tlca_mpc.world.obstacle_changes import TimedChange
from tlca_mpc.world.options import Options
from tlca_mpc.world.scenario import Scenario

ROOM = {"min": [-50, -50, -50], "max": [50, 50, 50]}
AWKWARD_NAMES = ["</script><b>&amp;", 'a,"b"', "01", "=Drohne Süd"]

CRANE = (
    TimedChange(
        time=0.5, name="<b>crane", obstacle={"shape": "cylinder", "center": (4, 5), "radius": 1, "z": (0, 3)}
    ),
    TimedChange(time=1.0, name="<b>crane", obstacle=None),
)


def flight_of(
    times, positions, velocities, *, drones=None, options=None, ending="arrived", events=(), **world
):
    """Each drone starts and ends where its samples do, unless its entry in `drones` says otherwise."""
    times, positions, velocities = (np.array(x, dtype=float) for x in (times, positions, velocities))
    entries = [
        {"name": f"d{i}", "start": positions[0, i].tolist(), "goal": positions[-1, i].tolist(), **own}
        for i, own in enumerate(drones or [{}] * positions.shape[1])
    ]
    # Each part is validated alone, because these flights may begin or end with a zone broken.
    parts, fields = {"version": 1, "airspace": ROOM, "drones": entries, **world}, Scenario.model_fields
    scenario = Scenario.model_construct(
        **{key: TypeAdapter(fields[key].annotation).validate_python(part) for key, part in parts.items()}
    )
    steps = np.arange(round(times[-1] / 0.1), dtype=float)
    return Flight(
        scenario, Options(**options or {}), ending, times, positions, velocities,
        np.linalg.norm(velocities, axis=2) / 100, 2 + steps / 7, 1 + steps / 9, 1 + steps % 3, steps / 300,
        tuple(events),
    )  # fmt: skip


def glide(starts, goals, duration=10.0, period=0.1, **settings):
    """Straight from rest to rest. The top speed is 1.5 times the mean."""
    starts, goals = np.array(starts, dtype=float), np.array(goals, dtype=float)
    times = np.round(np.arange(round(duration / period) + 1) * period, 6)
    share = (times / duration)[:, None, None]
    positions = starts + (goals - starts) * share**2 * (3 - 2 * share)
    return flight_of(times, positions, (goals - starts) * 6 * share * (1 - share) / duration, **settings)


def wander(count, steps, side, seed, push=2.0, **settings):
    """Random accelerations, constant within each step, from random places in a cube."""
    random = np.random.default_rng(seed)
    changes = random.uniform(-push, push, (steps, count, 3)) * 0.1
    velocities = np.cumsum(np.concatenate([random.uniform(-1, 1, (1, count, 3)), changes]), axis=0)
    starts = random.uniform(-side / 2, side / 2, (1, count, 3))
    positions = np.cumsum(np.concatenate([starts, (velocities[1:] + velocities[:-1]) * 0.05]), axis=0)
    return flight_of(np.round(np.arange(steps + 1) * 0.1, 6), positions, velocities, **settings)


def busy_flight():
    """Four seconds that pass the audit, with one of everything. All fly at 1.5 m/s when half way."""
    starts = np.array([[2, 2 + 3 * index, 3] for index in range(len(AWKWARD_NAMES))])
    drones = [{"name": name} for name in AWKWARD_NAMES]
    drones[0] |= {"downwash": 1.5, "waypoints": [[4, 2, 3]]}
    obstacles = [
        {"shape": "box", "min": [8, 1, 0], "max": [9, 2, 2]},
        {"shape": "sphere", "center": [9, 6, 3], "radius": 1},
        {"shape": "cylinder", "center": [9, 10], "radius": 0.5, "z": [0, 4]},
    ]
    return glide(
        starts, starts + np.array([4, 0, 0]), duration=4, drones=drones, obstacles=obstacles,
        airspace={"min": [0, 0, 0], "max": [11, 13, 7]},
        intruders=[{"name": "x", "radius": 0.5, "path": [[1, 9, 1, 6], [3, 9, 12, 6]]}],
        events=[Event(1.0, AWKWARD_NAMES[0], "<i>waits</i>", "blocked"), Event(1.5, AWKWARD_NAMES[0], "")],
        options={"seed": 3, "silence": [["01", 2.5]]},
    )  # fmt: skip
