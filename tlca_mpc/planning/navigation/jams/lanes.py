"""Chooses the coordinates of a lattice of stations, whose lanes run through the middle of narrow gaps."""

import bisect
import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tlca_mpc.planning.native.layouts import SOLID
from tlca_mpc.world.types import Array

TIGHTEST = 1.005  # share of a zone's diameter that two lanes in narrow gaps are apart at least
MOST_SOLIDS = 400  # the largest, whose gaps are compared pair by pair
MOST_LANES = 3  # a gap with room for more does not decide where they run
NEARER_CELLS = 20  # a gap that is so much nearer to the jam ranks like one that is narrower by a diameter


class Pitch(NamedTuple):
    """How far apart stations lie horizontally, in m, and the factor on that for heights."""

    diameter: float  # of the largest zone at rest
    least: float
    roomy: float  # where there is room to choose
    downwash: float


def lattice_lanes(solids: Array, low: Array, high: Array, jam: Array, pitch: Pitch) -> list[Array]:
    """The sorted coordinates along each axis of a box, among packed `solids`. Gaps near `jam` come first."""
    fields = SOLID.split(solids.T)
    grown = fields["ball"] + fields["disc"] * np.array([[1], [1], [0]])
    lows, highs = (fields["low"] - grown).T.clip(low, high), (fields["high"] + grown).T.clip(low, high)
    largest = np.argsort(-(highs - lows).sum(axis=1), kind="stable")[:MOST_SOLIDS]
    # The sides of the box are solids too, without thickness.
    sides = np.eye(3, dtype=bool)
    lows = np.vstack([lows[largest], np.tile(low, (3, 1)), np.where(sides, high, low)])
    highs = np.vstack([highs[largest], np.where(sides, low, high), np.tile(high, (3, 1))])
    lanes = []
    for axis in range(3):
        scale = pitch.downwash if axis == 2 else 1.0
        own = pitch._replace(least=scale * pitch.least, roomy=scale * pitch.roomy)
        anchors: list[float] = []
        for begin, end in _gaps(lows, highs, axis, jam, own):
            for lane in _across(begin, end, own):
                at = bisect.bisect(anchors, lane)
                beside = anchors[max(at - 1, 0) : at + 1]
                if all(
                    abs(lane - each) >= min(TIGHTEST * scale * pitch.diameter, own.least) for each in beside
                ):
                    anchors.insert(at, lane)
        lanes.append(np.array(_filled(anchors, low[axis], high[axis], own)))
    return lanes


def _gaps(lows: Array, highs: Array, axis: int, jam: Array, pitch: Pitch) -> list[tuple[float, float]]:
    """Where the narrow gaps between boxes that face each other begin and end, the most telling one first."""
    widths = lows[:, axis] - highs[:, None, axis]
    first, second = np.nonzero((widths >= pitch.diameter) & (widths <= (MOST_LANES + 0.4) * pitch.roomy))
    shared_low, shared_high = np.maximum(lows[first], lows[second]), np.minimum(highs[first], highs[second])
    faces = np.delete(shared_high >= shared_low, axis, axis=1).all(axis=1)
    away = np.linalg.norm(jam - jam.clip(shared_low, shared_high), axis=1)
    order = np.argsort((widths[first, second] + away / NEARER_CELLS)[faces], kind="stable")
    begins, ends = highs[first[faces][order], axis], lows[second[faces][order], axis]
    return list(dict.fromkeys(zip(begins.tolist(), ends.tolist(), strict=True)))


def _across(begin: float, end: float, pitch: Pitch) -> list[float]:
    """Evenly spaced lanes between two walls."""
    room = end - begin - pitch.diameter
    count = max(min(round(room / pitch.roomy + 0.75), math.floor(room / pitch.least + 0.9)), 1)
    step = max((end - begin) / count, pitch.least)
    return [(begin + end) / 2 + (lane - (count - 1) / 2) * step for lane in range(count)]


def _filled(anchors: list[float], low: float, high: float, pitch: Pitch) -> list[float]:
    """The anchors, with evenly spaced lanes between them and out to both ends."""
    if not anchors:
        return _across(low, high, pitch)
    lanes = list(anchors)
    for begin, end in pairwise(anchors):
        count = min(round((end - begin) / pitch.roomy), math.floor((end - begin) / pitch.least))
        lanes += [begin + (end - begin) * lane / count for lane in range(1, count)]
    for anchor, wall in ((anchors[0], low), (anchors[-1], high)):
        room = abs(wall - anchor)
        count = min(round(room / pitch.roomy - 0.5), math.floor(room / pitch.least - 0.5))
        lanes += [anchor + (wall - anchor) * lane / (count + 0.5) for lane in range(1, count + 1)]
    return sorted(lanes)
