import numpy as np
import pytest
from synthetic_flights import busy_flight, glide

from tlca_mpc.report.scene import obstacle_mesh, view_bounds
from tlca_mpc.world.drawing import airspace_edges
from tlca_mpc.world.shapes import BoxAirspace, SphereAirspace


@pytest.mark.parametrize(("index", "volume"), [(0, 2), (1, 4 / 3 * np.pi), (2, np.pi)])
def test_meshes_are_closed_and_fill_their_obstacles(index, volume):
    obstacle = busy_flight().scenario.obstacles[index]
    mesh = obstacle_mesh(obstacle)
    assert obstacle.distance(mesh.vertices).max() < 1e-9
    assert np.linalg.det(mesh.vertices[mesh.triangles]).sum() / 6 == pytest.approx(volume, rel=0.05)


@pytest.mark.parametrize(
    "airspace", [BoxAirspace(min=(0, 1, 2), max=(3, 5, 7)), SphereAirspace(center=(1, 2, 3), radius=4)]
)
def test_the_wire_frame_lies_on_the_walls(airspace):
    assert airspace.depth(airspace_edges(airspace)) == pytest.approx(0)


def test_the_view_holds_a_small_room_whole_and_crops_a_vast_one():
    room = {"min": [-2, -2, -2], "max": [6, 2, 2]}
    assert view_bounds(glide([[0, 0, 0]], [[4, 0, 0]], airspace=room)) == pytest.approx(
        np.array(list(room.values())), abs=0.1
    )
    assert np.abs(view_bounds(glide([[0, 0, 0]], [[4, 0, 0]]))).max() < 10
