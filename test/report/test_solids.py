"""The audit among many solids, and in a map."""

from dataclasses import replace

import numpy as np
import pytest
from synthetic_flights import glide, wander
from voxel_maps import in_map

from tlca_mpc.report import solids
from tlca_mpc.report.audit import audit
from tlca_mpc.report.motion import box_clearance
from tlca_mpc.report.verdict import verdict
from tlca_mpc.world.flight import Place
from tlca_mpc.world.shapes import Box, Cylinder, Sphere

SMALL = {"r_min": 0.2, "alpha": 0}


def scattered(count, side, seed):
    random = np.random.default_rng(seed)
    low = random.uniform(-side / 2, side / 2, (count, 3)).round(1)
    return np.stack([low, low + (0.1 + random.exponential(0.4, (count, 3))).round(1)], axis=1)


@pytest.mark.parametrize(("seed", "count", "side"), [(0, 1, 30), (1, 7, 20), (2, 60, 40), (3, 150, 12)])
def test_the_least_margin_of_every_step_is_that_of_brute_force(seed, count, side):
    boxes = scattered(2 * count, side, seed)
    shapes = [
        (
            Box(min=low, max=high),
            Sphere(center=low, radius=high[0] - low[0]),
            Cylinder(center=low[:2], radius=high[0] - low[0], z=(low[2], high[2])),
        )[index % 3]
        for index, (low, high) in enumerate(boxes[count:].tolist())
    ]
    flight = in_map(wander(3, 30, 8, seed, defaults=SMALL, obstacles=shapes), boxes[:count])
    t = np.linspace(0, 0.1, 41)[:, None, None, None]
    push = np.diff(flight.velocities, axis=0) / 0.1
    points = flight.positions[:-1] + t * flight.velocities[:-1] + t**2 / 2 * push
    every = [*shapes, *(Box(min=low, max=high) for low, high in boxes[:count].tolist())]
    exact = np.min([shape.distance(points) for shape in every], axis=(0, 1, 3)) - 0.2
    found = audit(flight).margins["obstacles"].least
    assert np.maximum(found, -0.2) == pytest.approx(exact, abs=3e-3)


def test_a_voxel_that_is_crossed_between_two_samples_breaks_a_zone():
    flight = glide([[-20, 0.05, 0.05]], [[20, 0.05, 0.05]], period=1, defaults=SMALL | {"v_max": 9})
    assert audit(in_map(flight, [])).passed
    assert audit(in_map(flight, [[2, 0.3, 0], [2.1, 0.4, 0.1]])).min_margin_m == pytest.approx(0.05, abs=1e-4)
    hit = in_map(flight, [[2, 0.2, 0], [2.1, 0.3, 0.1]])
    assert [(x.other, round(x.margin_m, 3)) for x in audit(hit).breaches] == [("the map", -0.05)]
    assert "d0 against the map" in verdict(hit, audit(hit))


def test_among_ten_thousand_solids_only_the_near_ones_are_measured(monkeypatch):
    measured = []

    def counting(boxes, points):
        measured.append(len(points))
        return box_clearance(boxes, points)

    monkeypatch.setattr(solids, "box_clearance", counting)
    audit(in_map(wander(10, 100, 40, 0, defaults=SMALL), scattered(10_000, 80, 0)))
    assert 1000 < sum(measured) < 20 * 1000  # for 1,000 legs


@pytest.mark.parametrize(
    ("top", "place", "broken"), [(0.2, Place.COLUMN, 0), (0.3, Place.COLUMN, 1), (0.2, Place.ALOFT, 1)]
)
def test_a_column_may_cross_the_floor_of_a_map_and_nothing_else(top, place, broken):
    flight = glide([[0, 0, 0]], [[0, 0, 2]], defaults=SMALL)
    places = np.full((len(flight.times), 1), place, np.int8)
    places[0] = Place.GROUND
    flight = in_map(replace(flight, places=places), [[-5, -5, 0], [5, 5, top]])
    assert len(audit(flight).breaches) == broken
