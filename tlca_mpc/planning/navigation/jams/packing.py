"""Places stations along the middle of the free space, among walls that no lattice fits."""

from collections.abc import Generator

import numpy as np

from tlca_mpc.planning.native.grid_search import SearchGrid
from tlca_mpc.planning.native.lacam import passage_widths
from tlca_mpc.planning.navigation.jams.lanes import Pitch
from tlca_mpc.world.types import Array

SAMPLES, SAMPLES_PER_STEP = 4000, 1000
NUDGES = (0.5, 0.3, 0.2, 0.1, 0.05)  # radii, by which a sample is moved at random if that gains room
MOST_ROOM = (1.2, 2.2)  # radii; room beyond a value drawn from this range does not count
ROOM_STEP = 0.12  # radii; among places whose room differs by less, the nearest to the jam goes first
MOST_STATIONS = 150


def packed_places(
    grid: SearchGrid, low: Array, high: Array, jam: Array, pitch: Pitch, random: np.random.Generator
) -> Generator[None, None, Array]:
    """Places (n, 3) in a box, the least pitch apart. It yields after each control step's share of the work.

    Junctions and corners have the most room, so they are taken first, and corridors fill up from there.
    """
    radius = pitch.diameter / 2
    most = radius * random.uniform(*MOST_ROOM)

    def room_at(points: Array) -> tuple[Array, Array]:
        widths = passage_widths(grid, points, points, radius, most)
        return widths, widths + grid.solids.distances(points).clip(max=most)

    found, rooms = [], []
    inner = np.minimum((high - low) / 2, radius)
    for _ in range(SAMPLES // SAMPLES_PER_STEP):
        yield
        points = random.uniform(low + inner, high - inner, (SAMPLES_PER_STEP, 3))
        points = points[room_at(points)[0] > 0]
        widths, room = room_at(points)
        for nudge in NUDGES:
            moved = points + random.normal(0, nudge * radius / 2, points.shape)
            moved_widths, moved_room = room_at(moved)
            gains = moved_room > room
            points[gains], widths[gains], room[gains] = moved[gains], moved_widths[gains], moved_room[gains]
        found.append(points[widths >= radius])
        rooms.append(room[widths >= radius])
    points, levels = np.vstack(found), np.round(np.concatenate(rooms) / (ROOM_STEP * radius))
    points = points[np.lexsort((np.linalg.norm(points - jam, axis=1), -levels))]
    places: list[Array] = []
    while len(points) and len(places) < MOST_STATIONS:
        places.append(points[0])
        points = points[np.linalg.norm((points - points[0]) / (1, 1, pitch.downwash), axis=1) >= pitch.least]
    return np.array(places).reshape(-1, 3)
