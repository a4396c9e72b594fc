"""Smooth, bounded noise for gusts and for the drift of position estimates."""

import numpy as np

from tlca_mpc.world.types import Array

WAVES = 3  # sines of random rates for each axis, so that the sum does not repeat


class SmoothNoise:
    """For each drone a random vector that starts at zero and is never longer than `bound`.

    It varies smoothly, over about `period` seconds.
    """

    def __init__(self, drones: int, bound: float, period: float, random: np.random.Generator) -> None:
        self._bound = bound
        self._rates = 2 * np.pi / period * random.uniform(0.3, 1.7, (WAVES, drones, 3))
        self._sizes = random.normal(size=(WAVES, drones, 3))

    def at(self, time: float) -> Array:
        """The vectors at `time`, shape (drones, 3)."""
        waves = (self._sizes * np.sin(self._rates * time)).sum(axis=0)
        return self._bound * waves / np.sqrt(1 + (waves**2).sum(axis=1, keepdims=True))
