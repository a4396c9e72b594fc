"""Getting through a crowd: follow the sketch while that makes progress, and shove when it does not."""

import math
import random
from typing import NamedTuple

from tlca_mpc.planning.navigation.path_follower import Carrot
from tlca_mpc.planning.planning_limits import PlanningLimits
from tlca_mpc.planning.vec3 import along, square_to, toward
from tlca_mpc.world.plan import STEP_S
from tlca_mpc.world.scenario import ARRIVAL_M
from tlca_mpc.world.types import Point

THERE_M = 0.8 * ARRIVAL_M
# A gain of this many radii makes up for so many seconds of stalling, of which at most so many are remembered.
PROGRESS_RADII, RELIEF_S, LONGEST_MEMORY_S = 0.2, 2.0, 8.0
# Sketches solve most jams within this many seconds; shoving sooner only disturbs them.
PERTURB_AFTER_S = 6.0
PERTURBATION_S = 2.0  # mean length of one shove, before the drone draws another
GAIN_SPREAD = 1.5  # drones shove up to e to this power harder or softer, so that one of them wins
PERTURBATION_TURN = 0.8  # tangent of the angle by which a fully obstructed drone turns aside
UNOBSTRUCTED_SHARE = 0.3  # share of its force that a shove has with nobody in the way
SKETCH_WEIGHT = 2.0  # targets on the sketch lie near the plan, so they need more weight than distant ones
RELAYED = 0.7  # share of a push that a drone passes on; below 1, so that pushes die out
FADE_RADII = 0.3  # from the goal, within which a drone stops pushing, or neighbours would never settle
# On the last stretch, a sketch that ends within this share of it from the goal gives way to the goal itself.
AGREEMENT = 0.3


class MpcTarget(NamedTuple):
    """What the next plan steers for."""

    near: Point  # at its start
    far: Point  # at its end
    weight: float  # of reaching them
    push: Point  # which way and how hard, in m, it wants others out of its way


class Pressure(NamedTuple):
    """What the drone felt of the others when it last planned."""

    push: Point  # the strongest one
    obstruction: float  # 0 to 1: how squarely and closely a peer lies between the plan's end and its target


class DeadlockRecovery:
    """One drone's impatience."""

    def __init__(self, seed: str, planning_limits: PlanningLimits) -> None:
        self.stalled = 0.0  # s without progress, less what progress has made up for
        self.eagerness = 1.0  # how much harder than usual it tries
        self.starts_over = False  # a new shove begins in this step
        self._random = random.Random(seed)
        self._radius = planning_limits.zone.r_min
        self._home = max(self._radius, planning_limits.reach / 2)
        self._agility = planning_limits.agility
        self._end: Point | None = None
        self._shortest = math.inf
        self._side: Point | None = None
        self._perturbation_left = 0.0

    def note_progress(self, way: Carrot) -> None:
        """Once a step: judge whether the drone gets on, and if not, draw how it will shove."""
        there = way.length < THERE_M
        if there or way.length < self._shortest - PROGRESS_RADII * self._radius or way.path.end != self._end:
            self._shortest, self._end = math.inf if there else way.length, way.path.end
            self.stalled = max(min(self.stalled, LONGEST_MEMORY_S) - RELIEF_S, 0)
        else:
            self.stalled += STEP_S
        self._perturbation_left -= STEP_S
        self.starts_over = False
        if self.stalled < PERTURB_AFTER_S:
            self._side, self.eagerness = None, 1.0
        elif self._side is None or self._perturbation_left <= 0:
            self.starts_over = True
            draw = self._random
            self._side = (draw.gauss(0, 1), draw.gauss(0, 1), draw.gauss(0, 1))
            self._perturbation_left = PERTURBATION_S * draw.uniform(0.5, 1.5)
            self.eagerness = math.exp(GAIN_SPREAD * draw.uniform(-1, 1))

    def target(
        self, way: Carrot, aims: tuple[Point, Point], position: Point, pressure: Pressure
    ) -> MpcTarget:
        """The course for the near and the far one of `aims`, or straight along `way`."""
        radius = self._radius
        fade = 1.0 if way.length > FADE_RADII * radius else way.length / (FADE_RADII * radius)
        x, y, z = pressure.push
        relayed = (RELAYED * x, RELAYED * y, RELAYED * z)
        if self._side is None:
            near, far = aims
            if way.length < self._home and math.dist(far, way.far) < AGREEMENT * self._home:
                near, far = way.near, way.far
            return MpcTarget(
                near,
                far,
                SKETCH_WEIGHT * self._agility,
                along(relayed, (far[0] - position[0], far[1] - position[1], far[2] - position[2]), fade),
            )
        heading, pull = toward(position, way.near)
        turn = PERTURBATION_TURN * pressure.obstruction * pull * min(way.length / radius, 1)
        side = square_to(self._side, heading)
        near, far = along(way.near, side, turn), along(way.far, side, turn)
        force = self.eagerness * pull * fade * max(pressure.obstruction, UNOBSTRUCTED_SHARE)
        push = along(relayed, toward(position, near)[0], force)
        return MpcTarget(near, far, self.eagerness * self._agility, push)
