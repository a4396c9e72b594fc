import pytest

from tlca_mpc.errors import InputError
from tlca_mpc.importers.convert import import_scenario
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.shapes import Box, BoxAirspace, Sphere, SphereAirspace


def file(second=None, **keys):
    return {
        "physics": [
            {"id": "quick", "params": {"v_max": 4, "u_min": [-5, -5, -2], "u_max": [5, 5, 6]}},
            {"id": "plain", "params": {}},
        ],
        "drones": [
            {"drone_id": "a", "start": [-4, 0, 0], "target": [4, 0, 0], "safety_zone": 0.7, "cons_stop": 0.1},
            {"drone_id": "b", "start": [0, 4, 0], "target": [0, -4, 0], "physics": "plain"} | (second or {}),
        ],
    } | keys


def test_each_drone_gets_the_tightest_of_its_bounds(write):
    scenario = import_scenario(write(file({"alpha": 0.25, "waypoints": [[0, 0, 2]]}))).scenario
    assert [scenario.limits(drone) for drone in scenario.drones] == [
        Limits(0.8, 0, 4, 2),
        Limits(1, 0.25, 5, 3),
    ]
    assert scenario.drones[1].waypoints == ((0, 0, 2),)
    assert scenario.airspace == BoxAirspace(min=(-5, -5, -1), max=(5, 5, 3))


def test_shapes_and_notes(write):
    solids = [{"center": [2, 2, 0], "half_extents": [0.1, 0.2, 3]}, {"center": [-2, -2, 0], "radius": 0.5}]
    extras = {"dt": 0.05, "comm_radius": 9, "coordinator": {"type": "mpc_central"}, "camera_range": 5}
    imported = import_scenario(write(file({"alpha": None}, room={"r": 6}, obstacles=solids, **extras)))
    assert imported.scenario.airspace == SphereAirspace(center=(0, 0, 0), radius=6)
    assert imported.scenario.obstacles == (
        Box(min=(1.9, 1.8, -3), max=(2.1, 2.2, 3)),
        Sphere(center=(-2, -2, 0), radius=0.5),
    )
    for words in (
        "norm of 2 or 3",
        "dt 0.05",
        "--comm-radius 9",
        "--architecture centralized",
        "camera_range",
    ):
        assert words in " ".join(imported.notes)


@pytest.mark.parametrize(
    ("content", "marker", "message"),
    [
        (file({"safty_zone": 2}), "safty_zone", "drone 'b': unknown key .* did you mean 'safety_zone'"),
        (file(obstacle=[]), '"obstacle"', "did you mean 'obstacles'"),
        (file({"physics": "plane"}), "plane", "did you mean 'plain'"),
        (file({"target": [3, 0, 0]}), '"target"', "goals of drones 'a' and 'b' overlap.*lower safety_zone"),
        (file(room={"min": [0, 0, 0]}), '"room"', "neither a box nor a sphere"),
    ],
)
def test_a_problem_is_found_in_the_users_own_file(write, content, marker, message):
    path = write(content)
    line = max(number for number, text in enumerate(path.read_text().split("\n"), 1) if marker in text)
    with pytest.raises(InputError, match=f"file.json:{line}: .*{message}"):
        import_scenario(path)


def test_a_wall_tolerance_does_not_widen_the_room(write):
    tolerant = {"type": "mpc_central", "params": {"room_wall_tolerance": 0.5}}
    with pytest.raises(InputError, match="room_wall_tolerance is not applied"):
        import_scenario(write(file(room={"r": 4.6}, coordinator=tolerant)))
