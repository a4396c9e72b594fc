"""Each format is read, a bad file gets a message that names the cause, and a saved scenario needs no file."""

import struct
import sys

import numpy as np
import pytest
import yaml
from map_files import (
    KINDS,
    PILLAR,
    ROOM,
    boxes_of,
    centres,
    pillar_pixels,
    scenario_file,
    trimesh,
    write_nav2,
    write_octree,
    write_pcd,
    write_pillar,
)
from voxel_maps import holds

from tlca_mpc.errors import InputError, SetupError
from tlca_mpc.world.maps import map_file
from tlca_mpc.world.scenario import Scenario
from tlca_mpc.world.scenario_file import load_scenario, save_scenario

THE_PILLAR = pytest.approx(PILLAR[None])
every_kind = pytest.mark.parametrize("kind", KINDS)


@every_kind
def test_a_pillar_is_one_box_in_every_format(tmp_path, kind):
    assert boxes_of(write_pillar(tmp_path, kind)) == THE_PILLAR


@every_kind
def test_millimetres_are_refused_until_a_scale_is_given(tmp_path, kind):
    path = write_pillar(tmp_path, kind, scale=1000)
    with pytest.raises(InputError, match=r"scenario\.yaml:\d+: map: .* millimetres; add `scale: 0\.001`"):
        boxes_of(path)
    assert boxes_of(path, scale=0.001) == THE_PILLAR


@every_kind
def test_a_file_that_is_cut_off_is_refused(tmp_path, capfd, kind):
    path = write_pillar(tmp_path, kind)
    cut = next(tmp_path.glob("floor.*"), path)
    data = cut.read_bytes()
    ends = [5, *(len(data) * tenths // 10 for tenths in (3, 5, 7))]
    if kind.endswith("obj"):  # it does not state its length, so not every cut shows
        ends = [data.index(b"\nf ")]
    if kind in ("mesh.obj", "ascii.pcd", "ascii_mesh.ply", "ascii_cloud.ply"):
        ends.append(data.rstrip().rindex(b" "))
    capfd.readouterr()
    for end in ends:
        cut.write_bytes(data[:end])
        with pytest.raises(InputError, match="cut off"):
            boxes_of(path)
    path.write_bytes(b"")
    with pytest.raises(InputError, match="is empty"):
        boxes_of(path)
    assert capfd.readouterr().err == ""


def test_a_map_without_content_is_refused(tmp_path):
    (tmp_path / "m.stl").write_text("solid nothing\nendsolid nothing\n")
    (tmp_path / "m.obj").write_text("# nothing\n")
    for path in (
        write_pcd(tmp_path / "m.pcd", np.empty((0, 3))),
        write_octree(tmp_path / "m.bt", []),
        write_nav2(tmp_path / "m.yaml", np.full((60, 80), 254, np.uint8)),
        tmp_path / "m.stl",
        tmp_path / "m.obj",
    ):
        with pytest.raises(InputError, match="is empty"):
            boxes_of(path)


@pytest.mark.parametrize("encoding", ["ascii", "binary", "binary_compressed"])
def test_points_that_are_nan_are_skipped_unless_all_are(tmp_path, encoding):
    missed = np.full((500, 3), np.nan)
    assert boxes_of(write_pcd(tmp_path / "m.pcd", [*missed, *centres(PILLAR)], encoding)) == THE_PILLAR
    with pytest.raises(InputError, match="nothing but NaN or infinity in its 500 points"):
        boxes_of(write_pcd(tmp_path / "m.pcd", missed, encoding))


def test_a_triangle_with_nan_is_refused_since_it_would_leave_a_hole(tmp_path):
    (path := tmp_path / "m.obj").write_text("v 4 0 0\nv 4 6 0\nv 4 6 3\nv nan 0 3\nf 1 2 3\nf 1 3 4\n")
    with pytest.raises(InputError, match="NaN or infinity in 1 of its 2 triangles"):
        boxes_of(path)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"resolution": 1e-6}, "1,000,000 voxels along an axis; set a coarser"),
        ({"resolution": 1e-4}, "20,000,000 upright stacks of voxels; set a coarser"),
        ({"offset": [50, 0, 0]}, r"outside the airspace, from \[53.5, 2.5, 0.0\]"),
        ({"offset": [-3, 0, 0]}, "the start of drone 'd0'.* is inside a blocked voxel of binary.stl"),
        ({"offset": [2.4, 0, 0]}, "the goal of drone 'd0'.* is 0.1 m from a blocked voxel"),
        ({"unknown": "free"}, "the key 'unknown' has no effect"),
        ({"resolutoin": 1}, "did you mean 'resolution'"),
        ({"file": "gone.stl"}, "cannot read .*gone.stl: No such file"),
        ({"file": "."}, "no kind of map"),
        ({"file": "room.scenario.yaml"}, "no Nav2 map"),
    ],
)
def test_a_wrong_key_is_refused(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        boxes_of(write_pillar(tmp_path, "binary.stl"), **keys)


def test_a_map_past_the_stated_sizes_is_refused(tmp_path):
    with (path := tmp_path / "huge.pcd").open("wb") as file:
        file.truncate(map_file.MAX_BYTES + 1)
    with pytest.raises(InputError, match="limit of 1,000 MB"):
        boxes_of(path)
    noise = np.random.default_rng(0).uniform(0, 3, (210_000, 3))
    with pytest.raises(InputError, match="boxes, and the limit is 200,000"):
        boxes_of(write_pcd(path, noise), resolution=0.005)


def test_a_missing_library_names_the_extra(tmp_path, monkeypatch):
    path = write_pillar(tmp_path, "binary.pcd")
    monkeypatch.delitem(sys.modules, "tlca_mpc.world.maps.pcd", raising=False)
    monkeypatch.setitem(sys.modules, "pypcd4", None)
    with pytest.raises(SetupError, match=r"tlca_mpc\[maps\]"):
        boxes_of(path)


def test_a_mesh_whose_y_is_up_is_turned_and_not_mirrored(tmp_path):
    trimesh.creation.box(bounds=np.array([[3.5, 0, -3.5], [4.5, 3, -2.5]])).export(tmp_path / "m.obj")
    assert boxes_of(tmp_path / "m.obj", up="y") == THE_PILLAR


@pytest.mark.parametrize("kind", ["ascii.pcd", "ascii_mesh.ply", "ascii.stl", "mesh.obj"])
def test_a_text_file_is_read_however_an_editor_has_saved_it(tmp_path, kind):
    path = write_pillar(tmp_path, kind)
    text = path.read_text()
    for encoding, newline in (("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("utf-8", "\r")):
        path.write_text(text, encoding, newline=newline)
        assert boxes_of(path) == THE_PILLAR


def test_an_old_pcd_header_and_any_white_space_are_read(tmp_path):
    (path := tmp_path / "m.pcd").write_bytes(
        b"VERSION .5\r\nFIELDS rgb z y x\r\nPOINTS 1\r\nDATA ascii\r\n4.2e+06  0.05\t2.55 3.55 \r\n"
    )
    assert boxes_of(path) == pytest.approx(np.array([[[3.5, 2.5, 0], [3.6, 2.6, 0.1]]]))


def test_no_part_of_a_mesh_is_dropped_in_silence(tmp_path):
    (path := tmp_path / "m.obj").write_text("v 4.05 0 2.05\nv 4.05 6 2.05\nl 1 2\n")
    assert boxes_of(path) == pytest.approx(np.array([[[4, 0, 2], [4.1, 6, 2.1]]]))
    for name, text, message in [
        ("m.obj", "v 4 0 2\nsurf 0 1 0 1 1\n", "free-form surfaces"),
        ("m.obj", "v 4 0 2\ncurv 0 1 1 1\n", "free-form surfaces or curves"),
        ("m.obj", "v 4 0 2\nv 4 1 2\nf -1 -2 -3\n", "the vertex -3"),
        ("m.ply", "ply\nformat ascii 1.0\nelement tristrips 1\nend_header\n", "triangle strips"),
    ]:
        (tmp_path / name).write_text(text)
        with pytest.raises(InputError, match=message):
            boxes_of(tmp_path / name)


def test_what_a_file_holds_beyond_its_stated_length_is_read_or_refused(tmp_path):
    def understated(kind, count):
        path = write_pillar(tmp_path, kind)
        path.write_bytes(path.read_bytes().replace(b" %d\n" % count, b" %d\n" % (count - 1), 1))
        return path

    assert boxes_of(understated("ascii_cloud.ply", len(centres(PILLAR)))) == THE_PILLAR
    with pytest.raises(InputError, match="holds more than the 19 rows"):
        boxes_of(understated("ascii_mesh.ply", 12))
    (path := write_pillar(tmp_path, "binary.pcd")).write_bytes(path.read_bytes() + b"\1" * 12)
    with pytest.raises(InputError, match="holds more than the 3,000 points"):
        boxes_of(path)


@pytest.mark.parametrize("encoding", ["ascii", "binary_little_endian", "binary_big_endian"])
@pytest.mark.parametrize("faces", [[(0, 1, 2, 3)], [(0, 1, 2, 3), (0, 1, 2), (0, 1, 2, 3, 0)]])
def test_a_ply_file_may_mix_its_polygons_and_have_loose_edges(tmp_path, encoding, faces):
    wall, cable = [[3, 0, 0], [3.1, 1, 3]], [[4, 0, 2], [4.1, 6, 2.1]]
    points = [(3.05, 0, 0), (3.05, 1, 0), (3.05, 1, 3), (3.05, 0, 3), (4.05, 0, 2.05), (4.05, 6, 2.05)]
    header = [f"ply\nformat {encoding} 1.0\nelement vertex 6", *(f"property float {x}" for x in "xyz")]
    header += [f"element face {len(faces)}\nproperty list uchar uint vertex_indices"]
    header += ["element edge 1\nproperty int vertex1\nproperty int vertex2\nend_header\n"]
    rows = [*(("3f", x) for x in points), *((f"B{len(x)}I", (len(x), *x)) for x in faces), ("2i", (4, 5))]
    body = "".join(" ".join(map(str, row)) + "\n" for _, row in rows).encode()
    if encoding != "ascii":
        body = b"".join(struct.pack("<>"["big" in encoding] + layout, *row) for layout, row in rows)
    (path := tmp_path / "m.ply").write_bytes("\n".join(header).encode() + body)
    assert np.sort(boxes_of(path), axis=0) == pytest.approx(np.sort([wall, cable], axis=0))


def test_the_solid_of_an_stl_file_may_have_any_name(tmp_path):
    path = write_pillar(tmp_path, "ascii.stl")
    facets = path.read_text().strip().splitlines()[1:-1]
    path.write_text("\n".join(["solid vertex_mount", *facets, "endsolid vertex_mount"]))
    assert boxes_of(path) == THE_PILLAR


def test_an_obj_face_may_have_four_corners_and_count_back(tmp_path):
    wall = "o wall\nv {0} 0 0\nv {0} 1 0\nv {0} 1 3\nv {0} 0 3\nvn 1 0 0\nf -4//1 -3//1 -2//1 -1//1\n"
    (path := tmp_path / "m.obj").write_text(wall.format(3.05) + wall.format(5.05))
    assert boxes_of(path) == pytest.approx(np.array([[[x, 0, 0], [x + 0.1, 1, 3]] for x in (3, 5)]))


@pytest.mark.parametrize(
    ("keys", "shades", "always", "if_unknown_counts"),
    [
        ({}, [0, 89, 90, 205, 206], [0, 1], [2, 3]),
        ({"negate": "true"}, [255, 166, 165, 50, 49], [0, 1], [2, 3]),
        ({"free_thresh": 0.1, "occupied_thresh": 0.5}, [0, 127, 128, 229, 230], [0, 1], [2, 3]),
        ({"free_thresh": 0.2, "occupied_thresh": 0.6}, [0, 102, 103, 203, 204], [0, 1], [2, 3]),
        ({"mode": "scale"}, [0, 89, 90, 205, 206], [0, 1, 2, 3], []),
        ({"mode": "Raw"}, [100, 30, 101, 255, 19], [0, 1], [2, 3]),
    ],
)
def test_nav2_pixels_are_classed_as_the_map_server_does(tmp_path, keys, shades, always, if_unknown_counts):
    pixels = np.full((60, 80), shades[-1], np.uint8)
    pixels[0, :5] = shades
    path, probes = write_nav2(tmp_path / "m.yaml", pixels, **keys), centres([[0, 5.9, 1], [0.5, 6, 1.1]])
    assert np.flatnonzero(holds(boxes_of(path, unknown="free"), probes)).tolist() == always
    assert np.flatnonzero(holds(boxes_of(path), probes)).tolist() == always + if_unknown_counts


@pytest.mark.parametrize("mode", ["trinary", "scale"])
def test_a_transparent_pixel_and_all_beyond_the_image_are_unknown(tmp_path, mode):
    pixels = np.dstack([pillar_pixels(), np.full((60, 80), 255, np.uint8)])[:, :75]
    pixels[0, 0, 1] = 0
    path, probes = write_nav2(tmp_path / "m.yaml", pixels, mode=mode), [[0.05, 5.95, 1], [7.9, 1, 1]]
    assert holds(boxes_of(path), probes).all()
    assert boxes_of(path, unknown="free") == THE_PILLAR


def test_a_saved_scenario_keeps_its_map_wherever_it_goes(tmp_path, monkeypatch):
    path = write_pillar(tmp_path, "binary.pcd")
    scenario = load_scenario(scenario_file(path))
    monkeypatch.chdir(tmp_path)
    assert Scenario(**ROOM, map={"file": path.relative_to(tmp_path)}) == scenario
    path.unlink()
    save_scenario(scenario, saved := tmp_path / "elsewhere/saved.yaml")
    assert load_scenario(saved) == scenario == Scenario.model_validate_json(scenario.model_dump_json())
    assert load_scenario(saved).map.boxes == THE_PILLAR

    data = yaml.safe_load(saved.read_text())
    for change, message in [
        ({"airspace": {"min": [0, 0, 0], "max": [9, 6, 3]}}, "lay in a smaller airspace"),
        ({"map": data["map"] | {"packed": data["map"]["packed"][:-4]}}, "cut off or damaged"),
        ({"map": data["map"] | {"file": "new.pcd"}}, "both a file and the voxels"),
        ({"map": "new.pcd"}, "write `map: {file: PATH}`"),
    ]:
        with pytest.raises(InputError, match=message):
            Scenario(**data | change)
