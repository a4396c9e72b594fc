import random

import numpy as np
import pytest
from scenes import scene

from tlca_mpc import fly
from tlca_mpc.planning.navigation.jams.dispatcher import POINTS_PER_CALL
from tlca_mpc.report.audit import audit
from tlca_mpc.sim.runner import LocalSwarm
from tlca_mpc.world.grid import grid_scenario
from tlca_mpc.world.options import Options
from tlca_mpc.world.scenario import Scenario

# Rows of cells, the first at y = 0. Each drone flies from its letter to the start of the next one.
DEAD_END = ("...ab", "#.###")
CROSS = ("#.###", "ab.c.", "#.#d#")
TUBE = ("a..b",)


def puzzle(rows, cell=1.0, radii=(0.35,), corner=(0, 0, 0), axes=(0, 1, 2), **limits):
    def point(*cells):
        return tuple(np.array(cells)[list(axes)] * cell + corner)

    marks = {mark: (x, y) for y, row in enumerate(rows) for x, mark in enumerate(row) if mark.isalpha()}
    starts = [point(x + 0.5, y + 0.5, 0.5) for _, (x, y) in sorted(marks.items())]
    sizes = [{"r_min": cell * radii[index % len(radii)]} for index in range(len(starts))]
    walls = [(x, y) for y, row in enumerate(rows) for x, mark in enumerate(row) if mark == "#"]
    return scene(
        *zip(starts, starts[1:] + starts[:1], sizes, strict=True),
        airspace={"min": point(0, 0, 0), "max": point(len(rows[0]), len(rows), 1)},
        obstacles=[{"shape": "box", "min": point(x, y, 0), "max": point(x + 1, y + 1, 1)} for x, y in walls],
        defaults={"v_max": 1.0, "u_max": 2.0} | limits,
    )


def slanted(rows, angle, voxel=0.08):
    """The puzzle turned about the vertical, with its walls in steps of one voxel."""
    turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    size, along = np.array([len(rows[0]), len(rows)]), np.arange(-3.2, 3.2, voxel)
    is_wall = np.pad(np.array([[mark == "#" for mark in row] for row in rows]).T, 9, constant_values=True)
    boxes = []
    for x in along:
        cells = np.floor((np.column_stack([np.full_like(along, x), along]) + voxel / 2) @ turn + size / 2)
        runs = np.flatnonzero(np.diff(np.pad(is_wall[tuple(cells.T.astype(int) + 9)], 1))).reshape(-1, 2)
        for low, high in along[0] + voxel * runs:
            boxes.append({"shape": "box", "min": (x, low, 0), "max": (x + voxel, high, 1)})
    trips = [[(*turn @ (end[:2] - size / 2), 0.5) for end in (x.start, x.goal)] for x in puzzle(rows).drones]
    airspace = {"min": (-3.2, -3.2, 0), "max": (3.2, 3.2, 1)}
    return scene(*trips, airspace=airspace, obstacles=boxes, defaults={"r_min": 0.35, "v_max": 1, "u_max": 2})


def flown(swarm, before_step=lambda: None):
    recorder = swarm.simulation.recorder
    while (ending := recorder.ending()) is None:
        before_step()
        swarm.step()
    flight = recorder.flight(ending)
    assert audit(flight).min_margin_m >= 0
    return flight


def dispatchers(swarm):
    return [index for index, drone in enumerate(swarm.drones) if drone._navigator.jams.jam.call]


@pytest.mark.parametrize("seed", range(6))
def test_a_puzzle_is_solved_at_any_size_speed_and_place(seed):
    draw = random.Random(seed)
    cell = 10 ** draw.uniform(-0.4, 1)
    v_max = cell * draw.uniform(1.2, 2)
    scenario = puzzle(
        draw.choice([DEAD_END, CROSS]),
        cell,
        radii=[draw.uniform(0.31, 0.45) for _ in range(1 + seed % 3)],
        corner=[draw.uniform(-900, 900) for _ in range(3)],
        axes=draw.sample(range(3), 3),
        v_max=v_max,
        u_max=min(v_max / draw.uniform(0.3, 1.2), 15),
    )
    assert flown(LocalSwarm(scenario, Options(max_time=60))).ending == "arrived"


@pytest.mark.parametrize(
    "options",
    [
        {"loss": 0.4, "delay": 0.1, "jitter": 0.2},
        {"delay": 0.8},
        {"architecture": "centralized"},
        {"comm_radius": 9.0},
    ],
)
def test_a_puzzle_is_solved_over_any_link_and_with_a_coordinator(options):
    assert flown(LocalSwarm(puzzle(CROSS), Options(max_time=60, **options))).ending == "arrived"


def test_a_large_drone_behind_a_wall_does_not_keep_small_ones_from_their_solution():
    scenario = puzzle(CROSS, radii=(0.4,)).model_dump(exclude_none=True)
    scenario["airspace"]["max"] = (5, 7, 2)
    wall, roof = ((0, 3, 0), (5, 3.2, 2)), ((0, 0, 1), (5, 3, 2))
    scenario["obstacles"] += tuple({"shape": "box", "min": low, "max": high} for low, high in (wall, roof))
    scenario["drones"] += ({"name": "large", "start": (2, 4.3, 1), "goal": (2, 4.3, 1), "r_min": 0.95},)
    assert flown(LocalSwarm(Scenario.model_validate(scenario), Options(max_time=30))).ending == "arrived"


@pytest.mark.parametrize(("small", "ending"), [(0.2, "arrived"), (0.42, "impossible")])
def test_small_zones_share_the_room_of_a_large_one_if_they_fit(small, ending):
    """The large drone can wait in the bay, while three of 0.2 m crowd into the end of the corridor."""
    scenario = puzzle(("..cadb", "#.####"), radii=(0.45, small, small, small))
    assert flown(LocalSwarm(scenario, Options(max_time=60))).ending == ending


@pytest.mark.parametrize(("side", "ending"), [(3.51, "arrived"), (3.44, "timeout"), (3.38, "impossible")])
def test_a_jam_is_never_unsolvable_if_zones_can_pass_in_opposite_corners_of_a_tube(side, ending):
    """They touch there at a side of 3.414 m. Just above that, the local MPC has too little room."""
    ends = [(x, side / 2, side / 2) for x in (1.5, 6.5)]
    scenario = scene(ends, ends[::-1], size=(8, side, side))
    assert flown(LocalSwarm(scenario, Options(max_time=22))).ending == ending


def test_a_crowd_that_stirs_in_a_tube_without_room_to_pass_is_told_so():
    ends = [(1.05 + 1.3 * i, 1.02 + 1.56 * (i % 2), 1.02 + 0.36 * (i % 2)) for i in range(4)]
    trips = [((x, y, z), (14 - x, y, z))[::way] for x, y, z in ends for way in (1, -1)]
    assert flown(LocalSwarm(scene(*trips, size=(14, 3.6, 2.4)), Options(max_time=35))).ending == "impossible"


def test_a_puzzle_is_solved_by_lidar():
    scenario = puzzle(DEAD_END, radii=(0.33,))
    assert flown(LocalSwarm(scenario, Options(max_time=60, sensing="lidar"))).ending == "arrived"


@pytest.mark.parametrize("seed", range(3))
def test_a_puzzle_between_slanted_walls_is_solved(seed):
    scenario = slanted(DEAD_END, random.Random(seed).uniform(0.2, 1.3))
    assert flown(LocalSwarm(scenario, Options(max_time=60))).ending == "arrived"


@pytest.mark.parametrize("seed", range(4))
def test_a_jam_is_solved_although_a_drone_restarts_holds_or_turns_back_meanwhile(seed):
    draw, swarm = random.Random(seed), LocalSwarm(puzzle(CROSS), Options(max_time=90))
    while not dispatchers(swarm):
        swarm.step()
    index = dispatchers(swarm)[0] if seed < 2 else draw.randrange(4)
    for _ in range(draw.randrange(40)):
        swarm.step()
    drone, goal = swarm.drones[index], swarm._missions[index].goal
    if seed == 0:
        swarm._restart(index, knows_its_vehicle=False)
    elif seed % 2:
        drone.hold("wait")
    else:
        drone.go_to((1.5, 0.5, 0.5))
    for _ in range(draw.randrange(30, 70)):
        swarm.step()
    swarm.drones[index].hold(None)
    swarm.drones[index].go_to(goal)
    assert flown(swarm).ending == "arrived"


@pytest.mark.parametrize("radius", [1e-38, 1e-9, 9e8])
@pytest.mark.parametrize("far", [0, 5e8])
def test_a_dispatcher_outlives_an_answer_with_absurd_numbers(radius, far):
    swarm = LocalSwarm(puzzle(CROSS), Options(max_time=5))
    jams = swarm.drones[0]._navigator.jams
    answer, lies = jams._answer, []

    def lie(*arguments):
        if honest := answer(*arguments):
            lies.append(honest._replace(radius=radius, route=np.array([[2.0, 1.5 + far, 0.5]])))
        return honest and lies[-1]

    jams._answer = lie
    assert flown(swarm).ending == "timeout"
    assert lies


def test_a_flight_is_the_same_each_time():
    first, second = (fly(puzzle(CROSS), Options(loss=0.2, max_time=8)).flight for _ in range(2))
    assert np.array_equal(first.positions, second.positions)


def test_a_jam_beside_a_drone_that_may_yet_make_way_is_never_called_unsolvable():
    scenario = puzzle(("a..b", "#.##"))
    bay = scenario.drones[0].model_copy(
        update={"name": "x", "start": (1.5, 1.5, 0.5), "goal": (1.5, 1.5, 0.5)}
    )
    swarm = LocalSwarm(scenario.model_copy(update={"drones": (*scenario.drones, bay)}), Options(max_time=30))
    swarm.drones[2].hold("wait")
    assert flown(swarm).ending == "timeout"
    assert "blocked by d1" in swarm.drones[0].status.trouble


def test_a_jam_without_a_solution_is_proven_so_and_a_new_goal_lifts_that():
    swarm = LocalSwarm(puzzle(TUBE), Options())
    assert flown(swarm).ending == "impossible"
    for _ in range(3):
        swarm.step()
    assert [drone.status.trouble_code for drone in swarm.drones] == ["unsolvable_jam"] * 2
    for drone, x in zip(swarm.drones, (0.5, 3.5), strict=True):
        drone.go_to((x, 0.5, 0.5))
    for _ in range(50):
        swarm.step()
    assert swarm.simulation.vehicles.positions[:, 0] == pytest.approx([0.5, 3.5], abs=0.05)
    assert not any(drone.status.hopeless for drone in swarm.drones)


def test_a_drone_that_passes_behind_a_wall_is_no_part_of_an_unsolvable_jam():
    walls = np.zeros((30, 3), bool)
    walls[4:, 0] = walls[:, 1] = True
    scenario = grid_scenario(walls, [((0, 0), (3, 0)), ((3, 0), (0, 0)), ((0, 2), (29, 2))])
    events = flown(LocalSwarm(scenario, Options())).events
    assert {x.text.split(" has ")[0] for x in events if x.code == "unsolvable_jam"} == {"the jam of d0, d1"}


@pytest.mark.slow
def test_many_drones_pass_one_door_with_bounded_calls():
    rows = ("acegi#...", "kmoqs....", ".....#...", ".....#tjr", ".....#pnl", ".....#hfd", ".....#b..")
    swarm, sizes = LocalSwarm(puzzle(rows, radii=(0.4,)), Options(max_time=150)), []

    def measure():
        calls = [swarm.drones[index]._navigator.jams.jam.call for index in dispatchers(swarm)]
        sizes.extend(sum(1 + len(points) for points in call.permits.values()) for call in calls)

    assert flown(swarm, measure).ending == "arrived"
    assert POINTS_PER_CALL / 2 < max(sizes) <= POINTS_PER_CALL
