"""The MPC's target in a crowd: the sketch while that makes progress, and a random perturbation otherwise."""

import math
import random
from typing import NamedTuple

from tlca_mpc.planning.navigation.path_follower import Carrot
from tlca_mpc.planning.planning_limits import PlanningLimits
from tlca_mpc.planning.vec3 import along, perpendicular, toward
from tlca_mpc.world.plan import STEP_S
from tlca_mpc.world.scenario import ARRIVAL_M
from tlca_mpc.world.types import Point

AT_GOAL_M = 0.8 * ARRIVAL_M  # a drone this near to its goal is not stalled
PROGRESS_SHARE = 0.2  # of its headway; its path must get shorter by this much to count as progress
RELIEF_S = 2.0  # of stalling that each such progress makes up for
LONGEST_MEMORY_S = 8.0  # of stalling that is still counted once there is progress
PERTURB_AFTER_S = 6.0  # sketches solve most jams within this time, and perturbing sooner only disturbs them
PERTURBATION_S = 2.0  # mean length of one perturbation, before the drone draws another
GAIN_SPREAD = 1.5  # the gain is drawn up to e to this power above or below 1, so that one drone wins
PERTURBATION_TURN = 0.8  # tangent of the angle by which a fully obstructed drone turns aside
UNOBSTRUCTED_SHARE = 0.3  # share of its push that a perturbed drone keeps with nobody in the way
SKETCH_WEIGHT = 2.0  # targets on the sketch lie near the plan, so they need more weight than distant ones
FOLLOW_WEIGHT = 20.0  # of a proposed or assigned plan's positions; it must outweigh the cost of accelerating
RELAYED = 0.7  # share of a push that a drone passes on; below 1, so that pushes die out
FADE_RADII = 0.3  # from the goal, within which a drone stops pushing, or neighbours would never settle
# On the last stretch, a sketch that ends within this share of it from the goal gives way to the goal itself.
AGREEMENT = 0.3
PACKED_STRETCH_RADII = 0.5  # the last stretch in a packed airspace, where others count on its making way


class MpcTarget(NamedTuple):
    """What the next plan steers for."""

    near: Point  # at its start
    far: Point  # at its end
    weight: float  # of reaching them
    push: Point  # which way and how hard, in m, it wants others out of its way


class Pressure(NamedTuple):
    """How the peers acted on the drone when it last planned."""

    push: Point  # the strongest one
    obstruction: float  # 0 to 1: how squarely and closely a peer lies between the plan's end and its target


class DeadlockRecovery:
    """Detects a stall, and after 6 s perturbs the MPC's target at random to break the deadlock."""

    def __init__(self, seed: str, limits: PlanningLimits) -> None:
        self.stalled = 0.0  # s without progress, less what progress has made up for
        self.gain = 1.0  # on the weight of its target and on its push
        self.starts_over = False  # a new perturbation begins in this step
        self._random = random.Random(seed)
        self._radius = limits.zone.r_min
        self._home, self._headway = limits.last_stretch, limits.headway
        self._agility = limits.agility
        self._end: Point | None = None
        self._shortest = math.inf
        self._side: Point | None = None
        self._perturbation_left = 0.0

    def note_progress(self, carrot: Carrot, pace: float) -> None:
        """Update the stall time, and draw a new perturbation if one is due. Call it once a step.

        `pace` is the share of its speed that a speed limit leaves the drone, and slows the stall time too.
        """
        there = carrot.length < AT_GOAL_M
        if (
            there
            or carrot.length < self._shortest - PROGRESS_SHARE * self._headway
            or carrot.path.end != self._end
        ):
            self._shortest, self._end = math.inf if there else carrot.length, carrot.path.end
            self.stalled = max(min(self.stalled, LONGEST_MEMORY_S) - RELIEF_S, 0)
        else:
            self.stalled += pace * STEP_S
        self._perturbation_left -= STEP_S
        self.starts_over = False
        if self.stalled < PERTURB_AFTER_S:
            self._side, self.gain = None, 1.0
        elif self._side is None or self._perturbation_left <= 0:
            self.starts_over = True
            draw = self._random
            self._side = (draw.gauss(0, 1), draw.gauss(0, 1), draw.gauss(0, 1))
            self._perturbation_left = PERTURBATION_S * draw.uniform(0.5, 1.5)
            self.gain = math.exp(GAIN_SPREAD * draw.uniform(-1, 1))

    def target(
        self, carrot: Carrot, aims: tuple[Point, Point], position: Point, pressure: Pressure, is_packed: bool
    ) -> MpcTarget:
        """The MPC's target: the near and the far one of `aims`, or the perturbed carrot during a stall."""
        radius = self._radius
        fade = 1.0 if carrot.length > FADE_RADII * radius else carrot.length / (FADE_RADII * radius)
        x, y, z = pressure.push
        relayed = (RELAYED * x, RELAYED * y, RELAYED * z)
        if self._side is None:
            near, far = aims
            home = PACKED_STRETCH_RADII * radius if is_packed else self._home
            if carrot.length < home and math.dist(far, carrot.far) < AGREEMENT * home:
                near, far = carrot.near, carrot.far
            return MpcTarget(
                near,
                far,
                SKETCH_WEIGHT * self._agility,
                along(relayed, (far[0] - position[0], far[1] - position[1], far[2] - position[2]), fade),
            )
        heading, pull = toward(position, carrot.near)
        turn = PERTURBATION_TURN * pressure.obstruction * pull * min(carrot.length / radius, 1)
        side = perpendicular(self._side, heading)
        near, far = along(carrot.near, side, turn), along(carrot.far, side, turn)
        force = self.gain * pull * fade * max(pressure.obstruction, UNOBSTRUCTED_SHARE)
        push = along(relayed, toward(position, near)[0], force)
        return MpcTarget(near, far, self.gain * self._agility, push)
