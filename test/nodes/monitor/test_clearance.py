import numpy as np
import pytest

from tlca_mpc.nodes.monitor.clearance import clearances, state_at
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.obstacle_changes import NO_OBSTACLES, NamedObstacle
from tlca_mpc.world.plan import Sighting, State
from tlca_mpc.world.scenario import Scenario


def state(time, position, velocity=(0, 0, 0)):
    return State(time, np.array(position, dtype=float), np.array(velocity, dtype=float))


def test_margins_count_speed_downwash_and_an_intruders_motion():
    scenario = Scenario(
        version=1,
        airspace={"min": (0, 0, 0), "max": (20, 20, 20)},
        obstacles=[{"shape": "sphere", "center": (5, 9, 4), "radius": 1}],
        drones=[{"name": "a", "start": (5, 5, 4), "goal": (5, 5, 4)}],
    )
    states = {"a": state(1, (5, 5, 4), (0, 3, 0)), "b": state(1, (5, 5, 10))}
    kite = Sighting("kite", 0.5, state(0, (12, 5, 4), (-2, 0, 0)))
    roof = NamedObstacle.read("roof", {"shape": "box", "min": (0, 0, 0), "max": (9, 9, 2)})
    limits, table = {"a": Limits(), "b": Limits(downwash=2)}, NO_OBSTACLES.changed(roof)
    found = clearances(states, limits, scenario, [kite], set_in_flight=table)
    # At 3 m/s the zone of a has the radius 1.75 m.
    assert {x.other: x.margin_m for x in found if x.drone == "a"} == pytest.approx(
        {"the wall": 2.25, "b": 0.25, "obstacle 0": 1.25, "kite": 2.75, "obstacle roof": 0.25}
    )


@pytest.mark.parametrize(("time", "x"), [(-1, 0), (0.5, 1), (1.5, 4), (9, 6)])
def test_a_track_is_interpolated_and_never_extrapolated(time, x):
    odometry_history = [state(0, (0, 0, 0)), state(1, (2, 0, 0)), state(2, (6, 0, 0), (4, 0, 0))]
    assert state_at(odometry_history, time).position[0] == x
