import numpy as np
import pytest
import yaml
from ros_processes import HAS_ROS, NO_ROS, ROOT
from voxel_maps import map_of

if not HAS_ROS:
    pytest.skip(NO_ROS, allow_module_level=True)

from visualization_msgs.msg import Marker

from tlca_mpc.nodes.core import topics
from tlca_mpc.nodes.ground_station.markers import airspace_marker, map_markers, obstacle_marker
from tlca_mpc.world.shapes import Box, BoxAirspace, Cylinder, Sphere, SphereAirspace


def xyz(vector):
    return vector.x, vector.y, vector.z


@pytest.mark.parametrize(
    ("obstacle", "kind", "size"),
    [
        (Box(min=(0, 2, 1), max=(2, 2, 5)), "CUBE", (2, 0.01, 4)),
        (Sphere(center=(1, 2, 3), radius=2), "SPHERE", (4, 4, 4)),
        (Cylinder(center=(1, 2), radius=0.5, z=(0, 6)), "CYLINDER", (1, 1, 6)),
    ],
)
def test_obstacles_have_their_true_place_and_size(obstacle, kind, size):
    marker = obstacle_marker(0, obstacle)
    assert (marker.type, xyz(marker.pose.position), xyz(marker.scale)) == (
        getattr(marker, kind),
        (1, 2, 3),
        size,
    )


@pytest.mark.parametrize(
    ("airspace", "length"),
    [
        (BoxAirspace(min=(0, 0, 0), max=(1, 2, 3)), 24),
        (SphereAirspace(center=(1, 2, 3), radius=1), 6 * np.pi),
    ],
)
def test_the_airspace_is_outlined(airspace, length):
    ends = np.array([xyz(point) for point in airspace_marker(airspace).points])
    assert airspace.depth(ends) == pytest.approx(0, abs=1e-9)
    assert np.linalg.norm(ends[::2] - ends[1::2], axis=1).sum() == pytest.approx(length, rel=0.01)


def test_rviz_looks_at_the_markers_in_their_own_frame():
    """No transforms are published, so no other fixed frame would show them."""
    manager = yaml.safe_load((ROOT / "config/swarm.rviz").read_text())["Visualization Manager"]
    frame = obstacle_marker(0, Sphere(center=(0, 0, 0), radius=1)).header.frame_id
    assert manager["Global Options"]["Fixed Frame"] == frame
    assert topics.MARKERS in [each.get("Topic", {}).get("Value") for each in manager["Displays"]]
    assert manager["Tools"][-1]["Topic"]["Value"] == f"/d0/{topics.GOAL}"


def test_a_map_is_a_list_of_cubes_for_each_size():
    boxes = np.array([[[0, 0, 0], [1, 2, 3]], [[4, 0, 0], [5, 2, 3]], [[0, 5, 0], [0.1, 5.1, 0.1]]])
    markers = map_markers(map_of(boxes))
    assert [(x.type, x.id) for x in markers] == [(Marker.CUBE_LIST, 0), (Marker.CUBE_LIST, 1)]
    centres, sizes = np.array(
        [[[p.x, p.y, p.z], [x.scale.x, x.scale.y, x.scale.z]] for x in markers for p in x.points]
    ).swapaxes(0, 1)
    assert np.stack([centres - sizes / 2, centres + sizes / 2], axis=1) == pytest.approx(boxes)
