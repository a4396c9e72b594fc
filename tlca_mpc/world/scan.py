"""One scan of a drone's lidar."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tlca_mpc.world.types import Array

Points = NDArray[np.float32]


@dataclass(frozen=True, eq=False)
class Scan:
    """The returns that a lidar measured at `time`, in s on the swarm's shared clock."""

    time: float
    origin: Array  # (3,), m: where the sensor was, in the shared frame
    attitude: Array  # (3, 3), from the body to the shared frame; it turns the field of view
    # (n, 3), m from the origin along the shared frame's axes. Rows of NaN, infinity or zeros are no returns.
    points: Points

    @classmethod
    def of_body(cls, time: float, origin: Array, attitude: Array, points: Points) -> "Scan":
        """The scan whose `points` are given along the body's axes."""
        return cls(time, origin, attitude, points @ attitude.T.astype(np.float32))
