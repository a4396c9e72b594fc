import random

import numpy as np

from tlca_mpc.planning.native.grid_search import SearchGrid
from tlca_mpc.planning.native.lacam import Lacam, Task
from tlca_mpc.planning.native.obstacle_map import ObstacleMap
from tlca_mpc.planning.navigation.jams.lanes import Pitch
from tlca_mpc.planning.navigation.jams.matching import matched
from tlca_mpc.planning.navigation.jams.passing_order import PassingOrder, visits_of
from tlca_mpc.planning.navigation.jams.stations import Stations
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.shapes import BoxAirspace


def lattice(width, depth):
    room = BoxAirspace(min=(0, 0, 0), max=(width, depth, 1))
    grid = SearchGrid(room, ObstacleMap().fixed, Limits(r_min=0.4))
    stations = Stations(grid, Pitch(0.8, 1.0, 1.0, 1.0), 0.4, np.empty((0, 4)))
    list(stations.lay_lattice([np.arange(side) + 0.5 for side in (width, depth, 1)], None))
    return stations


def test_drones_that_move_at_random_moments_never_share_a_station_and_all_arrive():
    for seed in range(30):
        draw, stations = random.Random(seed), lattice(4, 3)
        ends = zip(*(draw.sample(range(12), 5 + seed % 6) for _ in "ab"), strict=True)
        tasks = [Task(start, goal, False, 0.4) for start, goal in ends]
        search = Lacam(stations.points, stations.edges, tasks, rotates=seed % 2, seed=seed)
        while search.spare_rounds is None:
            search.advance(2000)
        order = PassingOrder(stations, search.solution(), [False] * len(tasks), [0] * len(tasks))
        at = [0] * len(tasks)
        for _ in range(20_000):
            places = [visits[index] for visits, index in zip(order.visits, at, strict=True)]
            order.update([tuple(stations.points[x]) for x in places], [1] * len(tasks), lambda *_: True)
            if all(map(order.is_done, range(len(tasks)))):
                break
            wanted = [visits[index] for visits, index in zip(order.visits, order.granted, strict=True)]
            assert len(set(wanted)) == len(wanted), seed
            # One drone moves, and with it all that stand before it, as the safety filter has them do.
            drone = draw.randrange(len(tasks))
            while at[drone] < order.granted[drone]:
                at[drone] += 1
                drone = places.index(wanted[drone]) if wanted[drone] in places else drone
        assert places == [task.goal for task in tasks], seed


def test_a_loop_is_flown_only_if_it_lets_another_drone_pass():
    assert visits_of([[0, 5], [1, 5], [2, 5], [1, 5], [0, 5], [3, 5]]) == [[(0, 0), (5, 3)], [(0, 5)]]
    assert visits_of([[0, 5], [1, 0], [1, 6], [0, 6]])[0] == [(0, 0), (1, 1), (3, 0)]


def test_a_row_that_stands_closer_than_the_stations_keeps_its_order():
    row = [3.0, 2.3, 1.6, 0.9]
    candidates = [[(station, abs(x - station)) for station in range(4)] for x in row]
    assert matched(candidates, 3.0) == [3, 2, 1, 0]
    assert matched([[(0, 0.1)], [(0, 0.2)], []], 1.0) == [0, None, None]
