"""Getting through a crowd: follow the sketch while that makes progress, and shove when it does not."""

import math
import random
from typing import NamedTuple

from tlca_mpc.planning.guidance import Way
from tlca_mpc.planning.native.kernel import TUNE
from tlca_mpc.planning.points import ZERO, along, square_to, toward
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

    def __init__(self, seed: str, radius: float) -> None:
        self.stalled = 0.0  # s without progress, less what progress has made up for
        self.eagerness = 1.0  # how much harder than usual it tries
        self._random = random.Random(seed)
        self._radius = radius
        self._shortest = math.inf
        self._side: Point | None = None
        self._shove_left = 0.0

    def note_progress(self, way: Way) -> None:
        """Once a step: judge whether the drone gets on, and if not, draw how it will shove."""
        there = way.length < 0.08
        if there or way.length < self._shortest - T("prog", 0.2) * self._radius:
            self._shortest = math.inf if there else way.length
            self.stalled = max(min(self.stalled, T("cap", 8)) - T("rel", 2), 0)
        else:
            self.stalled += STEP_S
        self._shove_left -= STEP_S
        if self.stalled < T("shove", 6):
            self._side, self.eagerness = None, 1.0
        elif self._side is None or self._shove_left <= 0:
            draw = self._random
            self._side = (draw.gauss(0, 1), draw.gauss(0, 1), draw.gauss(0, 1))
            self._shove_left = T("dur", 2) * draw.uniform(0.5, 1.5)
            self.eagerness = math.exp(T("spread", 1.5) * draw.uniform(-1, 1))

    def course(self, way: Way, sketched: Way, position: Point, pushed: Point, obstruction: float) -> Course:
        """The course along `sketched`, or straight along `way`."""
        fade = min(way.length / (T("ufade", 0.3) * self._radius), 1)
        relayed = along(ZERO, pushed, T("relay", 0.7))
        if self._side is None:
            if (
                way.length < T("direct", 1) * self._radius
                and math.dist(sketched.far, way.far) < T("agree", 0.3) * self._radius
            ):
                sketched = way
            return Course(
                sketched.near,
                sketched.far,
                T("w", 2),
                along(relayed, along(sketched.far, position, -1), T("pg", 1.0) * fade),
            )
        heading, pull = toward(position, way.near)
        turn = T("rturn", 0.8) * obstruction * pull * min(way.length / self._radius, 1)
        side = square_to(self._side, heading)
        near, far = along(way.near, side, turn), along(way.far, side, turn)
        force = self.eagerness * pull * (T("u0", 0.3) + (1 - T("u0", 0.3)) * obstruction) * fade
        return Course(near, far, self.eagerness, along(relayed, toward(position, near)[0], force))
