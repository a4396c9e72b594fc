import math

import numpy as np
import pytest
from frames import any_transform, level, stamped
from ros_processes import HAS_ROS, NO_ROS

if not HAS_ROS:
    pytest.skip(NO_ROS, allow_module_level=True)

from tlca_mpc.nodes.core.transform_tree import TransformTree


def matrix(transform):
    return np.block([[transform.rotation, transform.translation[:, None]], [np.array([0, 0, 0, 1])]])


@pytest.mark.parametrize("seed", range(10))
def test_every_frame_of_a_tree_is_placed_wherever_map_hangs_in_it(seed):
    random, tree = np.random.default_rng(seed), TransformTree()
    names = random.permutation(["map", *"abcdefg"]).tolist()
    poses = {names[0]: np.eye(4)}
    for count, name in enumerate(names[1:], 1):
        parent, transform = names[random.integers(count)], any_transform(random)
        poses[name] = poses[parent] @ matrix(transform)
        tree.add(stamped(f"/{parent}", name, transform, 5.0), 5.0, static=random.random() < 0.5)
    for name in names:
        found = tree.lookup(name, 5.0)
        assert not found.trouble
        assert matrix(found.transform) == pytest.approx(np.linalg.inv(poses["map"]) @ poses[name], abs=1e-9)


def test_a_moving_frame_is_interpolated_by_the_shorter_way_and_never_extrapolated():
    tree = TransformTree()
    for time, x, yaw in [(1.0, 0, 3.0), (2.0, 4, -3.0), (1.5, 99, 0)]:  # The last was overtaken.
        tree.add(stamped("map", "deck", level(x, yaw=yaw), time), 2.0, static=False)
    for time, x, yaw in [(0.0, 0, 3.0), (1.5, 2, math.pi), (9.0, 4, -3.0)]:
        assert matrix(tree.lookup("deck", 2.0, time).transform) == pytest.approx(matrix(level(x, yaw=yaw)))


@pytest.mark.parametrize(
    "stamp", [100.0, 0.0, 101.0, 1.8e9], ids=["now", "zero", "post-dated", "other clock"]
)
def test_only_a_dynamic_transform_goes_stale(stamp):
    tree = TransformTree()
    tree.add(stamped("map", "site", level(1), stamp), 100.0, static=True)
    tree.add(stamped("site", "odom", level(2), stamp), 100.0, static=False)
    assert not tree.lookup("site", 999.0).trouble
    assert not tree.lookup("odom", 101.4).trouble
    late = tree.lookup("odom", 101.6)
    assert (late.trouble.code, late.transform.translation[0]) == ("stale_transform", 3)
    assert "'site' to 'odom'" in late.trouble


def test_a_frame_that_is_unknown_in_a_loop_or_senseless_is_named():
    tree, long = TransformTree(), stamped("map", "long", level())
    long.transform.rotation.w = 2.0
    links = [stamped("a", "b", level()), stamped("b", "a", level()), stamped("map", "nan", level(math.nan))]
    for message in [*links, long]:
        tree.add(message, 0.0, static=True)
    for frame in ("unknown", "a", "nan", "long"):
        found = tree.lookup(frame, 0.0)
        assert (found.transform, found.trouble.code) == (None, "no_transform")
        assert repr(frame) in found.trouble
