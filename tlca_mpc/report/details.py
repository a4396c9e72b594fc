"""Writes and reads `details.npz`: the plans, the attitudes, the sensed maps, and where real vehicles were."""

import zipfile
import zlib
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from tlca_mpc.world.flight import Flight, Place
from tlca_mpc.world.plan import Plan


def has_details(flight: Flight) -> bool:
    """Whether the flight has anything that the two tables cannot hold."""
    return bool(flight.plans or flight.seen) or flight.attitudes is not None or flight.places is not None


def write_details(flight: Flight, path: Path) -> None:
    """Write what the flight has. Plans are a row each of drone, first step and length, and all states."""
    arrays: dict[str, Any] = {"attitudes": flight.attitudes, "places": flight.places}
    if flight.plans:
        plans = [(drone, plan) for drone, own in enumerate(flight.plans) for plan in own]
        index = [(drone, plan.first_step, len(plan.states)) for drone, plan in plans]
        arrays["plans"] = np.array(index, dtype=np.int64).reshape(-1, 3)
        arrays["plan_states"] = np.concatenate([np.empty((0, 6)), *(plan.states for _, plan in plans)])
    for drone, each in enumerate(flight.scenario.drones):
        if each.name in flight.seen:
            arrays[f"seen_{drone}"] = flight.seen[each.name]
    np.savez(path, **{name: array for name, array in arrays.items() if array is not None})


def with_details(flight: Flight, path: Path) -> Flight:
    """The flight with what the file holds. Raises ValueError if it is damaged, or of another flight."""
    try:
        with zipfile.ZipFile(path) as file:
            arrays = {
                name.removesuffix(".npy"): np.lib.format.read_array(file.open(name), allow_pickle=False)
                for name in file.namelist()
            }
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, ValueError) as error:
        raise ValueError(f"{path.name} cannot be read: {error}") from None
    attitudes, places, shape = arrays.get("attitudes"), arrays.get("places"), flight.positions.shape[:2]
    index, states = arrays.get("plans", np.empty((0, 3), int)), arrays.get("plan_states", np.empty((0, 6)))
    names = [drone.name for drone in flight.scenario.drones]
    seen = {name: arrays[f"seen_{drone}"] for drone, name in enumerate(names) if f"seen_{drone}" in arrays}
    if not (
        (attitudes is None or attitudes.shape == (*shape, 4))
        and (places is None or (places.shape == shape and np.isin(places, list(Place)).all()))
        and all(x.shape[1:] == (3,) and x.dtype == float and np.isfinite(x).all() for x in seen.values())
        and index.shape[1:] == (3,)
        and states.shape == (index[:, 2].sum(), 6)
        and np.isin(index[:, 0], range(shape[1])).all()
    ):
        raise ValueError(f"{path.name} does not fit the trajectory")
    plans: list[list[Plan]] = [[] for _ in range(shape[1] * ("plans" in arrays))]
    for (drone, first_step, length), end in zip(index.tolist(), index[:, 2].cumsum().tolist(), strict=True):
        plans[drone].append(Plan(first_step, states[end - length : end]))
    return replace(flight, attitudes=attitudes, places=places, plans=tuple(map(tuple, plans)), seen=seen)
