import itertools
import random

import numpy as np
import pytest

from tlca_mpc.planning.native.grid_search import SearchGrid
from tlca_mpc.planning.native.lacam import ANYWHERE, Lacam, Task, passage_widths
from tlca_mpc.planning.native.layouts import GONE, MAX_EDGES
from tlca_mpc.planning.native.obstacle_map import ObstacleMap
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.shapes import Box, BoxAirspace


def graph(count, pairs):
    edges = [{} for _ in range(count)]
    for start, end, *width in pairs:
        edges[start][end] = edges[end][start] = width[0] if width else 1.0
    return edges


def searched(edges, tasks, rotates=False, work=10**7):
    search = Lacam(np.random.default_rng(0).random((len(edges), 3)), edges, tasks, rotates, seed=1)
    search.advance(work)
    return search


def is_round(edges, tasks, before, after, rotates):
    """Whether the drones can move so at once: along edges, to different stations, and past nobody."""
    entered = {a: b for a, b in zip(before, after, strict=True) if a != b}
    for start in entered:
        at, length = entered[start], 1
        while at in entered and at != start and length <= len(tasks):
            at, length = entered[at], length + 1
        if at == start and (length == 2 or not rotates):
            return False
    moves = zip(before, after, tasks, strict=True)
    return len(set(after)) == len(after) and all(
        a == b or edges[a].get(b, 0) >= x.radius for a, b, x in moves
    )


def reaches(edges, tasks, rotates):
    found = [tuple(task.start for task in tasks)]
    known = set(found)
    for before in found:
        for after in itertools.product(*([at, *edges[at]] for at in before)):
            if after not in known and is_round(edges, tasks, before, after, rotates):
                known.add(after)
                found.append(after)
    return tuple(task.goal for task in tasks) in known


def test_it_solves_exactly_the_puzzles_that_a_plain_search_solves():
    verdicts = []
    for seed in range(80):
        draw = random.Random(seed)
        count, drones, rotates = draw.randint(4, 7), draw.randint(2, 3), draw.random() < 0.5
        tree = [(at, draw.randrange(max(at - 2, 0), at), 2.0) for at in range(1, count)]
        edges = graph(count, [draw.sample(range(count), 2) for _ in range(seed % 2)] + tree)
        ends = zip(draw.sample(range(count), drones), draw.sample(range(count), drones), strict=True)
        tasks = [Task(start, goal, False, draw.choice([0.5, 1.5])) for start, goal in ends]
        search = searched(edges, tasks, rotates)
        rounds = search.solution()
        verdicts.append(bool(rounds))
        assert search.is_complete
        assert bool(rounds) == reaches(edges, tasks, rotates), seed
        if rounds:
            assert (rounds[0], rounds[-1]) == ([x.start for x in tasks], [x.goal for x in tasks])
            assert all(is_round(edges, tasks, *pair, rotates) for pair in itertools.pairwise(rounds)), seed
    assert 20 < sum(verdicts) < 70


def test_two_drones_change_order_in_a_dead_end_in_the_fewest_rounds():
    edges = graph(5, [(0, 1), (1, 2), (2, 3), (2, 4)])
    search = searched(edges, [Task(0, 1, False, 1), Task(1, 0, False, 1)])
    assert len(search.solution()) - 1 == 5
    assert search.spare_rounds == 4


def test_a_drone_that_flies_on_frees_its_goal_and_one_without_a_goal_only_makes_way():
    edges = graph(5, [(0, 1), (1, 2), (2, 3), (1, 4)])
    tasks = [Task(2, 3, True, 1), Task(1, ANYWHERE, False, 1), Task(0, 3, False, 1)]
    assert searched(edges, tasks).solution()[-1] == [GONE, 4, 3]


def test_a_drone_that_is_too_wide_for_its_way_stays_and_the_others_arrive():
    edges = graph(4, [(0, 1, 0.5), (2, 3)])
    assert searched(edges, [Task(0, 1, False, 1), Task(2, 3, False, 1)]).solution()[-1] == [0, 3]


def test_a_crowded_grid_is_solved_in_portions_of_any_size_alike():
    side, draw = 12, random.Random(0)
    pairs = [(at, at + 1) for at in range(side**2) if (at + 1) % side]
    edges = graph(side**2, pairs + [(at, at + side) for at in range(side**2 - side)])
    tasks = [
        Task(*ends, False, 1) for ends in zip(*(draw.sample(range(side**2), 70) for _ in "ab"), strict=True)
    ]
    search = searched(edges, tasks, work=50)
    assert (search.spare_rounds, search.is_over) == (None, False)
    while search.spare_rounds is None:
        search.advance(50)
    rounds = search.solution()
    assert rounds[-1] == [task.goal for task in tasks]
    assert all(is_round(edges, tasks, *pair, False) for pair in itertools.pairwise(rounds))


@pytest.mark.parametrize(
    ("edges", "starts"),
    [
        ([{1: 1.0}, {0: 1.0}], (0, 0)),
        ([{1: 1.0}, {0: 1.0}], (0, 2)),
        ([{2: 1.0}, {}], (0, 1)),
        (graph(MAX_EDGES + 2, [(0, at + 1) for at in range(MAX_EDGES + 1)]), (0, 1)),
    ],
)
def test_a_puzzle_that_is_out_of_range_is_refused(edges, starts):
    with pytest.raises(ValueError, match="must be in range"):
        searched(edges, [Task(start, 0, False, 1) for start in starts])


def test_the_width_of_a_segment_is_that_of_its_narrowest_place():
    jambs = [Box(min=(4, 0, 0), max=(5, 4.3, 9)), Box(min=(4, 5.7, 0), max=(5, 9, 9))]
    grid = SearchGrid(BoxAirspace(min=(0, 0, 0), max=(9, 9, 9)), ObstacleMap(jambs).fixed, Limits())
    starts, ends = (
        np.array([[2, 5, 4], [2, 2, 4], [2, 2, 4.0]]),
        np.array([[7, 5, 4], [2, 7, 4], [7, 2, 4.0]]),
    )
    through, beside, across = passage_widths(grid, starts, ends, 0.5, 1.5)
    assert (through, beside) == pytest.approx((0.7, 1.5))
    assert across < 0.5
