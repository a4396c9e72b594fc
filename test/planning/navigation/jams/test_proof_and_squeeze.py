import math
import random

import numpy as np
import pytest

from tlca_mpc.planning.native.arrangements import Mover, Proof, Squeeze, pushed_clear, shrunk_boxes
from tlca_mpc.planning.native.grid_search import SearchGrid
from tlca_mpc.planning.native.obstacle_map import ObstacleMap
from tlca_mpc.planning.navigation.jams.proof import unsolvable
from tlca_mpc.planning.navigation.jams.puzzle import Trip
from tlca_mpc.planning.navigation.jams.squeeze import squeezed
from tlca_mpc.planning.navigation.jams.turns import Turns
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.shapes import Box, BoxAirspace, Cylinder, Sphere, SphereAirspace


def result_of(work):
    try:
        while True:
            next(work)
    except StopIteration as end:
        return end.value


def grid_of(airspace, obstacles=()):
    return SearchGrid(airspace, ObstacleMap(obstacles).fixed, Limits()), airspace.bounds()


def tube(draw, spare, drones=2):
    """Drones that swap ends of a tube, whose diagonal has `spare` times the room that the first two need."""
    radii = [first := 10 ** draw.uniform(-0.5, 0.5), first * draw.uniform(0.9, 1), *[0.9 * first] * drones]
    downwash, angle, need = draw.choice([1, 1.5]), draw.uniform(0.4, 1.1), radii[0] + radii[1]
    length = need * draw.uniform(3, 5) * drones
    sides = need * (1 + spare * math.cos(angle)), need * (1 + spare * math.sin(angle) * downwash)
    # One side is a wall of boxes, and the others are the airspace's.
    cuts = np.linspace(0, length, 6)
    wall = [Box(min=(cuts[i], sides[0], 0), max=(cuts[i + 1], 3 * need, sides[1])) for i in range(5)]
    grid, bounds = grid_of(BoxAirspace(min=(0, 0, 0), max=(length, 3 * need, sides[1])), wall)
    ends = [(length * (i + 0.5) / drones, sides[0] / 2, sides[1] / 2) for i in range(drones)]
    return grid, bounds, [Trip(ends[i], ends[-1 - i], False, radii[i], downwash) for i in range(drones)]


def proven(grid, bounds, trips, box=None):
    named = {f"d{index}": trip for index, trip in enumerate(trips)}
    return result_of(unsolvable(grid, bounds if box is None else box, bounds, named, "d0", 1))


@pytest.mark.parametrize("seed", range(8))
def test_a_tube_is_proven_too_narrow_only_on_one_side_of_the_limit(seed):
    draw = random.Random(seed)
    assert proven(*tube(draw, draw.uniform(0.6, 0.97))) == ("d0", "d1")
    assert proven(*tube(draw, 1 + 10 ** draw.uniform(-5, -1))) == ()


def test_a_proof_for_two_drones_names_all_in_their_tube():
    assert len(proven(*tube(random.Random(0), 0.7, drones=10))) == 10


def test_nothing_is_proven_if_the_drones_can_leave_the_box():
    grid, bounds, trips = tube(random.Random(0), 0.7)
    box = bounds.copy()
    box[1, 0] *= 0.85
    assert proven(grid, bounds, trips)
    assert not proven(grid, bounds, trips, box)


@pytest.mark.parametrize("seed", range(6))
def test_a_squeeze_keeps_zones_apart_in_whichever_order_its_turns_are_taken(seed):
    draw = random.Random(seed)
    grid, bounds, trips = tube(draw, draw.uniform(1.01, 1.2), drones=2 + seed)
    turns = Turns(trips, result_of(squeezed(grid, bounds, trips, [], 1, seed)))
    at = [0] * len(trips)
    for _ in range(5000):
        places = [way[index] for way, index in zip(turns.ways, at, strict=True)]
        turns.update(places, [3] * len(trips), lambda *_: True)
        if turns.is_done(0):
            break
        if at[drone := draw.randrange(len(trips))] < turns.granted[drone]:
            at[drone] += 1
            sweep = np.linspace(places[drone], turns.ways[drone][at[drone]], 9)
            for other in set(range(len(trips))) - {drone}:
                gaps = np.linalg.norm((sweep - places[other]) / (1, 1, trips[0].downwash), axis=1)
                assert gaps.min() > 0.999 * (trips[drone].radius + trips[other].radius)
    assert places == [trip.goal for trip in trips]


def test_a_squeeze_leaves_a_parked_drone_where_it_is():
    grid, bounds, (trip, parked, _) = tube(random.Random(1), 1.2, drones=3)
    parked = parked._replace(goal=parked.rest)
    assert result_of(squeezed(grid, bounds, [trip], [], 1, 0))
    assert result_of(squeezed(grid, bounds, [trip], [parked], 1, 0)) is None


@pytest.mark.parametrize("seed", range(6))
def test_a_shrunk_box_keeps_every_place_where_the_zone_fits_and_a_pushed_point_is_one(seed):
    draw = np.random.default_rng(seed)
    (low, center, (x, y, z)), sizes = draw.uniform(-2, 1, (3, 3)).tolist(), draw.uniform(0.2, 2, 6).tolist()
    obstacles = [
        Box(min=low, max=np.add(low, sizes[:3]).tolist()),
        Sphere(center=center, radius=sizes[3]),
        Cylinder(center=(x, y), radius=sizes[4], z=(z, z + sizes[5])),
    ]
    airspace = (
        SphereAirspace(center=(0, 0, 0), radius=4) if seed % 2 else BoxAirspace(min=[-3] * 3, max=[3] * 3)
    )
    (grid, _), radius = grid_of(airspace, obstacles), draw.uniform(0.1, 0.9)

    def room_at(points):
        depth = 4 - np.linalg.norm(points, axis=1) if seed % 2 else 3 - abs(points).max(axis=1)
        return np.min([depth, *(each.distance(points) for each in obstacles)], axis=0) / radius

    lows, sides = draw.uniform(-3.5, 2.5, (400, 1, 3)), draw.uniform(0, 1.5, (400, 1, 3))
    boxes = np.hstack([lows, lows + sides])
    points = lows + sides * draw.uniform(-0.2, 1.2, (400, 100, 3)).clip(0.001, 0.999)
    fits = room_at(points.reshape(-1, 3)).reshape(400, 100) >= 1
    shrunk, is_left = shrunk_boxes(grid, boxes, radius)
    assert (((shrunk[:, :1] <= points) & (points <= shrunk[:, 1:])).all(axis=2) & is_left[:, None])[
        fits
    ].all()
    assert (~is_left).sum() > 0.7 * (~fits.any(axis=1)).sum()
    pushed, _ = pushed_clear(grid, points[:, 0], radius)
    assert len(pushed) > fits[:, 0].sum()
    assert room_at(pushed).min() > 0.998


@pytest.mark.parametrize(("start", "edge", "drones"), [(2, 1, 1), (-1, 1, 1), (0, 2, 2), (0, 1, 33)])
def test_a_search_refuses_what_is_out_of_range(start, edge, drones):
    movers = [Mover(np.eye(3)[:2], np.array([[0, edge]]), start, np.ones(2, bool), False, 1, 1)] * drones
    for make in (Proof, lambda movers: Squeeze(movers, 0)):
        with pytest.raises(ValueError, match="in range"):
            make(movers)
