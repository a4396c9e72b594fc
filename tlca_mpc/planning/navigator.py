"""Everything that decides where a drone steers, and what it asks of the others. None of it guards safety."""

import math
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from tlca_mpc.errors import InputError
from tlca_mpc.planning.envelope import Envelope
from tlca_mpc.planning.guidance import Guide, Way, straight
from tlca_mpc.planning.intruders import Forecast, load_predictor
from tlca_mpc.planning.lanes import NO_LANE
from tlca_mpc.planning.messages import Intent
from tlca_mpc.planning.native.kernel import TUNE
from tlca_mpc.planning.native.roadmap import Path
from tlca_mpc.planning.native.sketch import Sketch
from tlca_mpc.planning.peers import Link
from tlca_mpc.planning.points import ZERO, along, toward
from tlca_mpc.planning.right_of_way import RightOfWay
from tlca_mpc.planning.steering import Course, Steering
from tlca_mpc.planning.watch import listing
from tlca_mpc.world.mission import Mission
from tlca_mpc.world.options import Options
from tlca_mpc.world.plan import STEP_S, Plan, Sighting
from tlca_mpc.world.shapes import Box
from tlca_mpc.world.types import Array, Point

# The target lies at most this many plan lengths ahead, which bounds how hard a distant goal pulls.
LOOKAHEAD_REACHES = TUNE.get("look", 2.0)
DODGE_URGENCY_PER_M = 10.0  # dodging an intruder outranks any goal
BLOCKED_AFTER_S = (
    5.0  # without progress, before a drone names who is in its way, and between two such reports
)
ROUNDING_M = 5e-4  # a goal may lie on its limit


class Navigator:
    """One drone's guidance, right of way, steering and dodging, updated once a step."""

    def __init__(self, mission: Mission, envelope: Envelope, options: Options) -> None:
        self.course = Course(mission.goal, mission.goal, 1.0, ZERO)
        self.intent = Intent(*self.course, 0.0, NO_LANE)
        self.cushions: Array | None = None
        self.trouble = ""
        self.hopeless = False
        self._mission, self._envelope = mission, envelope
        self._radius = options.zone_limits(mission.limits).r_min
        self._predictor = load_predictor(options.predictor)
        self._lookahead = lookahead = LOOKAHEAD_REACHES * envelope.reach
        self._seed = f"{options.seed} {mission.name}"
        self.guide = Guide(mission.airspace, mission.obstacles, envelope.zone, lookahead)
        self._sketch = Sketch(
            TUNE.get("sp", max(round(envelope.horizon / 3), 1)), envelope.u_max, envelope.zone.downwash
        )
        self._reported_at = -math.inf
        self._start(mission.goal, mission.waypoints)

    def go_to(self, goal: Point, waypoints: Sequence[Point], position: Point | None) -> None:
        """Replace the mission, or raise InputError if it cannot be flown from `position`."""
        mission, points = self._mission, [tuple(map(float, point)) for point in (*waypoints, goal)]
        for point in points:
            where = "(" + ", ".join(f"{value:g}" for value in point) + ")"
            if len(point) != 3 or not all(map(math.isfinite, point)):
                raise InputError(f"{mission.name} cannot fly to {where}: give three finite numbers.")
            at, need = np.array(point), f"Keep {self._radius:g} m from it."
            if mission.airspace.depth(at) < self._radius - ROUNDING_M:
                raise InputError(
                    f"{mission.name} cannot fly to {where}: its zone would leave the airspace's edge. {need}"
                )
            if any(obstacle.distance(at) < self._radius - ROUNDING_M for obstacle in mission.obstacles):
                raise InputError(
                    f"{mission.name} cannot fly to {where}: its zone would touch an obstacle. {need}"
                )
        *stops, end = [(x, y, z) for x, y, z in points]
        if position is not None and not self.guide.can_fly([position, *stops, end]):
            raise InputError(
                f"{mission.name} cannot fly to {where}: {self._no_opening()}. Choose another goal."
            )
        self._start(end, stops)

    def update(
        self,
        plan: Plan,
        step: int,
        links: Collection[Link],
        keep_out: Mapping[str, Box],
        sightings: Sequence[Sighting],
        pushed: Point,
    ) -> None:
        """Work out the course for the plan from `step` on."""
        state = plan.state_at(step).tolist()
        position = (state[0], state[1], state[2])
        x, y, z = plan.states[-1, :3].tolist()
        rest = (x, y, z)
        way = self._way(position, rest, step, links, keep_out)
        steering, sketch = self._steering, self._sketch
        steering.note_progress(way)
        forecasts = [
            Forecast(each, self._predictor, step, sketch.spacing, self._envelope) for each in sightings
        ]
        others = [link.address for link in links] + [forecast.track.address for forecast in forecasts]
        sketch.relax(step, state, self.guide.roadmap, way.path, others, steering.eagerness)
        sketched = Way(
            sketch.at(TUNE.get("lead", 3)),
            sketch.at(TUNE.get("lead2", 3) + self._envelope.horizon),
            way.length,
            way.path,
        )
        in_jam = self._right_of_way.retreat or len(self._right_of_way.lane)
        course = steering.course(way, way if in_jam else sketched, position, *pushed)
        self.cushions = None
        if near := [forecast for forecast in forecasts if forecast.is_near(position)]:
            course = self._dodge(course, plan, near)
        self.course = course
        self.intent = Intent(
            *course,
            self._right_of_way.priority,
            self._right_of_way.lane,
            sketch.knots.copy(),
            sketch.spacing,
            self._right_of_way.retreat is not None,
        )
        self._report(position, step, links, keep_out)

    def _start(self, goal: Point, waypoints: Sequence[Point]) -> None:
        zone = self._envelope.zone
        self.guide.go_to(goal, waypoints)
        self._steering = Steering(self._seed, zone.r_min)
        self._right_of_way = RightOfWay(self.guide, zone.r_min, self._lookahead, self._seed)

    def _way(
        self, position: Point, rest: Point, step: int, links: Collection[Link], keep_out: Mapping[str, Box]
    ) -> Way:
        if keep_out:
            radius = self._envelope.zone.r_min
            inside = [box for box in keep_out.values() if box.distance(np.array(rest)) < radius - ROUNDING_M]
            if inside:
                # Straight away from where the silent peer was last, which its planes always allow.
                x, y, z = np.mean([np.add(box.min, box.max) / 2 for box in inside], axis=0).tolist()
                target = along(position, toward((x, y, z), rest)[0], self._lookahead)
                return straight(position, Path(np.array([position, target])), self._lookahead)
        self.guide.avoid(tuple(keep_out.values()))
        way = self.guide.way(position, rest)
        if self._mission.obstacles or TUNE.get("row"):
            return self._right_of_way.way(way, position, rest, step, links)
        return way

    def _dodge(self, course: Course, plan: Plan, forecasts: list[Forecast]) -> Course:
        """Cushion the next plan against intruders, and push whoever is in the way of escaping them."""
        rows, depths = map(
            np.concatenate, zip(*(each.cushions(plan, course.weight) for each in forecasts), strict=True)
        )
        self.cushions = rows
        x, y, z = (DODGE_URGENCY_PER_M * max(depths.max(), 0) * rows[depths.argmax(), :3]).tolist()
        return course._replace(push=(x, y, z)) if math.hypot(x, y, z) > math.hypot(*course.push) else course

    def _report(
        self, position: Point, step: int, links: Collection[Link], keep_out: Mapping[str, Box]
    ) -> None:
        self.hopeless = self.guide.blocked and not keep_out
        if self.guide.blocked:
            silent = f"its way leads where {listing(sorted(keep_out))}, who fell silent, may be"
            self.trouble = silent if keep_out else self._no_opening()
        elif self._steering.stalled < BLOCKED_AFTER_S:
            self.trouble = ""
        elif (step - self._reported_at) * STEP_S >= BLOCKED_AFTER_S:
            self._reported_at = step
            radius = self._envelope.zone.r_min
            touching = [
                link.latest.sender
                for link in links
                if math.dist(position, link.latest.plan.state_at(step)[:3])
                < 1.5 * (radius + link.latest.limits.r_min)
            ]
            walls = ["a wall or an obstacle"] * (self.guide.roadmap.room(position) < 0.2 * radius)
            self.trouble = f"blocked by {listing(sorted(touching) + walls) or 'traffic ahead'}"

    def _no_opening(self) -> str:
        return f"no opening is wide enough for its zone of radius {self._envelope.zone.r_min:.2f} m"
