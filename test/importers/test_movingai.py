import numpy as np
import pytest

from tlca_mpc.cli.main import main
from tlca_mpc.errors import InputError
from tlca_mpc.importers.convert import import_scenario
from tlca_mpc.world.grid import wall_rectangles
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.scenario_file import load_scenario

MAP = "type octile\nheight 3\nwidth 5\nmap\n.G@O.\nS.TW.\n.....\n"
TRIPS = (
    "version 1\n0\tmaps/a b.map\t5\t3\t0\t0\t4\t1\t6.4\n"
    "1\tmaps/a b.map\t5\t3\t4\t0\t0\t1\t6.4\n1\tmaps/a b.map\t5\t3\t1\t2\t4\t1\t3.4\n"
)


def test_the_first_trips_are_flown_between_the_centres_of_cells(write, tmp_path):
    arguments = [write(TRIPS, "t.scen"), "--world", write(MAP, "m.map"), "--drones", 2, "-o", tmp_path / "s"]
    assert main(["import", *map(str, arguments)]) == 0
    scenario = load_scenario(tmp_path / "s")
    assert [(drone.start, drone.goal) for drone in scenario.drones] == [
        ((0.5, 0.5, 0.5), (4.5, 1.5, 0.5)),
        ((4.5, 0.5, 0.5), (0.5, 1.5, 0.5)),
    ]
    assert (scenario.airspace.min, scenario.airspace.max) == ((0, 0, 0), (5, 3, 1))
    assert [(box.min, box.max) for box in scenario.obstacles] == [((2, 0, 0), (4, 2, 1))]
    assert scenario.limits(scenario.drones[0]) == Limits(r_min=0.4, v_max=1, u_max=2)


def test_the_map_beside_the_trips_is_found_whatever_the_line_ends(write):
    write(MAP.replace("\n", " \r\n"), "a b.map")
    imported = import_scenario(write("\ufeff" + TRIPS, "trips.txt"), drones=1)
    assert len(imported.scenario.obstacles) == 1
    assert {"swamp (S) is free air", "water (W) is a wall"} < set(imported.notes)


@pytest.mark.parametrize(
    ("trips", "grid", "drones", "message"),
    [
        (TRIPS, MAP, None, "has 3 trips; give --drones a number from 1 to 3"),
        (TRIPS, MAP, 4, "from 1 to 3, not 4"),
        (TRIPS, MAP, 3, r"t.scen:4: the goal \(4, 1\) is also that of line 2.*--drones 2 at most"),
        (TRIPS, None, 1, "for the map 'a b.map'; give that file with --world"),
        (MAP, MAP, 1, "is a map, and holds no trips"),
        (TRIPS, TRIPS, 1, "is not a MovingAI map"),
        ("version 1\n", MAP, 1, "has no trips"),
        ("version 2\n", MAP, 1, "only version 1"),
        (TRIPS + "1 a.map 5 3\n", MAP, 1, "t.scen:5: has 4 columns"),
        ("0 a.map 5 3 0 -1 4 1 6", MAP, 1, "column 6 needs a whole number"),
        ("0 a.map 5 3 0 3 4 1 6", MAP, 1, r"the start \(0, 3\) is outside"),
        ("0 a.map 5 3 0 0 3 1 6", MAP, 1, r"the goal \(3, 1\) is a wall"),
        ("0 a.map 3 5 0 0 1 1 6", MAP, 1, "for a map of 3 by 5 cells, and .* has 5 by 3"),
        ("0 a.map 5 3 0 0 1 1 6\n0 b.map 5 3 1 0 0 1 6", MAP, 2, "is for the map 'b.map'"),
        (TRIPS, MAP.replace("TW", "T#"), 1, "m.map:6: column 4 has the unknown terrain '#'"),
        (TRIPS, MAP.replace("TW", "T"), 1, "m.map:6: has 4 cells"),
        (TRIPS, MAP + ".....", 1, "has 4 rows of cells, and its height is 3"),
    ],
)
def test_a_problem_is_named_with_its_line(write, trips, grid, drones, message):
    with pytest.raises(InputError, match=message):
        import_scenario(write(trips, "t.scen"), grid and write(grid, "m.map"), drones=drones)


def test_flags_of_other_formats_are_not_ignored(write):
    with pytest.raises(InputError, match="--drones"):
        import_scenario(write({"crazyflies": [{"id": 1, "initialPosition": [0, 0, 0]}]}), drones=1)
    with pytest.raises(InputError, match="--intruder"):
        import_scenario(write(TRIPS, "t.scen"), intruder="x.csv", drones=1)


@pytest.mark.parametrize("share", [0, 0.1, 0.5, 0.9, 1])
def test_rectangles_cover_the_walls_and_nothing_else(share):
    walls = np.random.default_rng(0).random((17, 23)) < share
    covered = np.zeros_like(walls)
    for (x0, y0), (x1, y1) in wall_rectangles(walls):
        covered[x0:x1, y0:y1] = True
    assert (covered == walls).all()


def test_walls_that_cross_are_one_rectangle_each():
    walls = np.zeros((9, 9), dtype=bool)
    walls[1::3] = walls[:, 1::3] = True
    assert len(wall_rectangles(walls)) == 6
