"""Writes small map files in each format, and scenarios that name them."""

import numpy as np
import pytest
import yaml

from tlca_mpc.world.scenario_file import load_scenario

octomap, trimesh, pypcd4, Image = (
    pytest.importorskip(name, reason="it comes with the extra [maps]")
    for name in ("octomap", "trimesh", "pypcd4", "PIL.Image")
)

ROOM = {
    "version": 1,
    "airspace": {"min": [0, 0, 0], "max": [8, 6, 3]},
    "defaults": {"r_min": 0.25, "alpha": 0.3},
    "drones": [{"name": "d0", "start": [1, 3, 1.5], "goal": [7, 3, 1.5]}],
}
PILLAR = np.array([[3.5, 2.5, 0], [4.5, 3.5, 3]])  # between the start and the goal
NAV2 = {"resolution": 0.1, "origin": [0, 0, 0], "negate": 0, "occupied_thresh": 0.65, "free_thresh": 0.196}


def scenario_file(path, scenario=ROOM, **keys):
    """A scenario beside the map at `path`, which it names by a relative path."""
    file = path.with_name("room.scenario.yaml")
    file.write_text(yaml.safe_dump(scenario | {"map": {"file": path.name, **keys}}))
    return file


def boxes_of(path, scenario=ROOM, **keys):
    return load_scenario(scenario_file(path, scenario, **keys)).map.boxes


def volume(boxes):
    return float(np.ptp(boxes, axis=1).prod(axis=1).sum())


def centres(box, edge=0.1):
    """The centres of the voxels that fill a box."""
    lines = [np.arange(low + edge / 2, high, edge) for low, high in np.transpose(box)]
    return np.stack(np.meshgrid(*lines), axis=-1).reshape(-1, 3)


def write_pcd(path, points, encoding="binary"):
    pypcd4.PointCloud.from_xyz_points(np.asarray(points, np.float32)).save(path, pypcd4.Encoding(encoding))
    return path


def write_octree(path, points, edge=0.1):
    tree = octomap.OcTree(edge)
    for point in points:
        tree.updateNode(np.array(point, float), True)
    tree.updateNode(np.array([1.0, 3.0, 1.5]), False)
    tree.writeBinary(bytes(path))
    return path


def write_nav2(path, pixels, image="floor.png", **keys):
    """`pixels` are by row from the top, as in an image."""
    Image.fromarray(pixels).save(path.with_name(image))
    path.write_text(yaml.safe_dump({"image": image} | NAV2 | keys))
    return path


def pillar_pixels():
    pixels = np.full((60, 80), 254, np.uint8)
    pixels[25:35, 35:45] = 0
    return pixels


def write_pillar(folder, kind, scale=1):
    """PILLAR in one of KINDS."""
    variant, suffix = kind.split(".")
    path, points = folder / kind, centres(PILLAR) * scale
    if suffix == "pcd":
        return write_pcd(path, points, variant)
    if suffix == "bt":
        return write_octree(path, points, 0.1 * scale)
    if suffix == "yaml":
        return write_nav2(path, pillar_pixels(), f"floor.{variant}", resolution=0.1 * scale)
    solid = trimesh.PointCloud(points) if "cloud" in variant else trimesh.creation.box(bounds=PILLAR * scale)
    if suffix == "ply":
        solid.export(path, encoding="ascii" if "ascii" in variant else "binary")
    else:
        solid.export(path, "stl_ascii" if variant == "ascii" else suffix)
    return path


KINDS = (
    *("ascii.pcd", "binary.pcd", "binary_compressed.pcd", "cloud.ply", "ascii_cloud.ply", "mesh.ply"),
    *("ascii_mesh.ply", "ascii.stl", "binary.stl", "mesh.obj", "tree.bt", "pgm.yaml", "png.yaml"),
)
