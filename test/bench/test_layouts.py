import numpy as np
import pytest
from scipy.spatial.distance import pdist

from tlca_mpc.bench.layouts import NUDGE_M, block, hall, nudged, open_cube
from tlca_mpc.bench.orca import MARGIN_M
from tlca_mpc.world.scenario_file import load_scenario


def starts(scenario):
    return np.array([drone.start for drone in scenario.drones])


@pytest.mark.parametrize(
    "name",
    ["circle_fast_10", "corridor_siding", "tunnel_head_on", "u_trap", "cube_mirrored_12", "cube_mirrored_25"],
)
def test_seeds_move_the_starts_a_little(name):
    bundled = load_scenario(name)
    assert nudged(name, 0) == bundled
    for seed in range(1, 6):
        assert 0 < np.abs(starts(nudged(name, seed)) - starts(bundled)).max() <= NUDGE_M


@pytest.mark.parametrize("layout", [hall, block])
@pytest.mark.parametrize("drones", [20, 100])
def test_the_density_is_constant(layout, drones):
    scenario = layout(drones, 0)
    volume = np.prod(np.subtract(scenario.airspace.max, scenario.airspace.min))
    assert (len(scenario.drones), volume / drones) == (drones, pytest.approx(51.2, rel=0.01))


def test_widened_zones_fit_in_the_open_cube():
    assert pdist(starts(open_cube(25, 0))).min() > 2 * (1 + MARGIN_M)
