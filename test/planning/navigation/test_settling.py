"""A drone that has reached its goal stays there."""

import numpy as np
import pytest
from hostile_air import HostileAir
from scenes import scene


@pytest.mark.parametrize("radius", [0.3, 0.45])
def test_a_sketch_that_is_wound_round_a_parked_peer_unwinds_and_the_drone_settles(radius):
    goal, peer, small = (
        np.array([4.0, 4, 2]),
        np.array([6.5, 4, 2]),
        {"r_min": radius, "alpha": 0, "downwash": 1.8},
    )
    air = HostileAir(scene(((2.5, 4, 2), tuple(goal), small), [tuple(peer)] * 2, size=(12, 12, 4)))
    air.fly(3)
    sketch, turn = air.drones[0]._navigator._sketch, np.linspace(np.pi, 3 * np.pi, 12)
    while np.linalg.norm(air.position(0) - goal) > radius + 0.2:
        air.fly()
    sketch.knots[1:13] = peer + 2.5 * np.column_stack([np.cos(turn), np.sin(turn), 0 * turn])
    air.fly(50)  # once round the peer
    for _ in range(40):
        air.fly()
        assert air.is_home(0)
