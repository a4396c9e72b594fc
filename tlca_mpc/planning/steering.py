"""Getting through a crowd: how hard a drone pushes, and which way it turns when it is blocked."""

import math
import random
from typing import NamedTuple

from tlca_mpc.planning.guidance import Way
from tlca_mpc.planning.native.kernel import TUNE
from tlca_mpc.planning.points import along, dot, square_to, toward
from tlca_mpc.world.plan import STEP_S
from tlca_mpc.world.types import Point

T = TUNE.get


class Course(NamedTuple):
    """What the next plan steers for."""

    near: Point  # at its start
    far: Point  # at its end
    weight: float  # of reaching them
    push: Point  # which way and how hard, in m, it wants others out of its way


class Steering:
    """One drone's impatience."""

    def __init__(self, seed: str, lookahead: float, v_max: float, radius: float) -> None:
        self._random = random.Random(seed)
        self._lookahead, self._v_max, self._radius = lookahead, v_max, radius
        self.waited = 0.0
        self._blocked = 0.0
        self._last = None
        self._side = None
        self._until = 0.0
        self._best = math.inf
        self.stalled = 0.0
        self._boost = 1.0

    def course(self, way: Way, position: Point, rest: Point, pushed: Point) -> Course:
        heading, pull = toward(position, way.near)
        want, ahead = toward(rest, way.far)
        moved = 1e9 if self._last is None else dot(along(rest, self._last, -1), want)
        self._last = rest
        expected = min(self._v_max * STEP_S * T("exp", 0.5), ahead * 0.2)
        blocked = max(0.0, min(1.0, 1 - moved / expected)) if ahead > 0.05 else 0.0
        self._blocked += T("bl", 0.5) * (blocked - self._blocked)
        b = self._blocked
        if way.length < self._best - 0.2 * self._radius or way.length < 0.08:
            self._best, self.stalled = way.length, max(self.stalled - T("rel", 1), 0)
        else:
            self._best = (
                min(self._best + T("forget", 0.0) * STEP_S, way.length) if way.length < 0.3 else self._best
            )
            if self._best < 0.08:
                self._best = way.length
            self.stalled += STEP_S
        self._until -= STEP_S
        if self.stalled < T("rand_after", 2):
            self._side, self._boost = None, 1.0
        elif self._side is None or self._until <= 0:
            self._side = tuple(self._random.gauss(0, 1) for _ in range(3))
            self._until = T("dur", 2) * self._random.uniform(0.5, 1.5)
            self._boost = math.exp(T("spread", 1.5) * self._random.uniform(-1, 1))
        side = square_to(
            self._side
            or (heading[1] + 0.1 * heading[2], -heading[0] + 0.13 * heading[2], T("up", 0.1) * heading[0]),
            heading,
        )
        fade = min(way.length / (T("fade", 1) * self._radius), 1)
        turn = (
            (T("turn0", 0.1) + T("turn", 0.5) * b) * fade
            if self._side is None
            else T("rturn", 0.8) * b * fade
        )
        weight = self._boost
        reach = pull
        pull = pull + min(T("gain", 2) * b * pull, max(self._lookahead - pull, 0))
        near = along(along(position, heading, pull), side, turn * min(pull, ahead + pull - reach))
        far = along(way.far, along(near, way.near, -1), 1)
        force = weight * pull * (T("u0", 0.3) + (1 - T("u0", 0.3)) * b) * min(way.length / T("ufade", 0.3), 1)
        direction = toward(position, near)[0]
        push = along(along((0, 0, 0), direction, force), pushed, T("pass", 0.7))
        return Course(near, far, weight, push)
