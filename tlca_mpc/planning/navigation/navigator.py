"""Everything that decides where a drone steers, and what it asks of the others. None of it guards safety."""

import math
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from tlca_mpc.planning.envelope import Envelope
from tlca_mpc.planning.messages import Intent
from tlca_mpc.planning.native.local_ocp import MAX_HORIZON
from tlca_mpc.planning.native.pairs import words
from tlca_mpc.planning.native.roadmap import Path
from tlca_mpc.planning.native.sketch import Sketch
from tlca_mpc.planning.navigation.goals import ROUNDING_M, checked_point, refusal
from tlca_mpc.planning.navigation.guidance import Guide, Way, straight
from tlca_mpc.planning.navigation.intruders import BEAT_NOTES, BEAT_STEPS, Forecast, load_predictor
from tlca_mpc.planning.navigation.lanes import NO_LANE
from tlca_mpc.planning.navigation.right_of_way import RightOfWay
from tlca_mpc.planning.navigation.steering import Course, Pressure, Steering
from tlca_mpc.planning.points import ZERO, along, point_of, toward
from tlca_mpc.planning.protocol.peers import Link
from tlca_mpc.planning.protocol.silence import Region
from tlca_mpc.planning.protocol.watch import listing
from tlca_mpc.world.mission import Mission
from tlca_mpc.world.options import Options
from tlca_mpc.world.plan import STEP_S, Plan, Sighting
from tlca_mpc.world.types import Array, Point

# The target lies at most this many plan lengths ahead, which bounds how hard a distant goal pulls.
LOOKAHEAD_REACHES = 2.0
KNOTS_PER_HORIZON = 3  # so a sketch of 24 knots looks eight plans ahead
SHORTEST_PLAN_RADII = 1.0  # but plans count as this long, or a slow drone would not see round a neighbour
LEAD_STEPS = 3  # a plan steers for where its sketch will be this much later, or it would trail behind
DODGE_PUSH_PER_M = 10.0  # dodging an intruder outranks any goal
# Seconds without progress before a drone names who is in its way, and between two such reports.
BLOCKED_AFTER_S = 5.0
TOUCHING = 1.5  # share of two radii within which a peer counts as in the way


class Navigator:
    """One drone's guidance, right of way, steering and dodging, updated once a step."""

    def __init__(self, mission: Mission, envelope: Envelope, options: Options) -> None:
        self.course = Course(mission.goal, mission.goal, 1.0, ZERO)
        self.intent = Intent(*self.course, 0.0, NO_LANE)
        self.cushions: Array | None = None
        self.trouble = ""
        self.hopeless = False
        self._mission, self._envelope, self._radius = mission, envelope, envelope.zone.r_min
        self._true_radius = options.zone_limits(mission.limits).r_min
        self._predictor = load_predictor(options.predictor)
        self._lookahead = LOOKAHEAD_REACHES * envelope.reach
        self._seed = f"{options.seed} {mission.name}"
        self.guide = Guide(mission.airspace, mission.obstacles, envelope.zone, self._lookahead)
        fewest = min(SHORTEST_PLAN_RADII * self._radius / (envelope.v_max * STEP_S), MAX_HORIZON)
        spacing = math.ceil(max(envelope.horizon, fewest) / KNOTS_PER_HORIZON - 0.5)
        # The coordinator hears a course a step late, and the guard takes another to follow its plan.
        lead = LEAD_STEPS + 2 * (options.architecture == "centralized")
        self._sketch = Sketch(
            spacing, envelope.u_max, envelope.zone.downwash, (lead, lead + envelope.horizon)
        )
        self._reported_at = -math.inf
        self._start(mission.goal, mission.waypoints)

    def go_to(self, goal: Point, waypoints: Sequence[Point], position: Point | None) -> None:
        """Replace the mission, or raise InputError if it cannot be flown from `position`."""
        *stops, end = (checked_point(self._mission, self._true_radius, point) for point in (*waypoints, goal))
        if position is not None and not self.guide.can_fly([position, *stops, end]):
            raise refusal(self._mission, end, f"{self._no_opening()}. Choose another goal")
        self._start(end, stops)

    def update(
        self,
        plan: Plan,
        step: int,
        links: Collection[Link],
        tracks: bytes,
        keep_out: Mapping[str, Region],
        sightings: Sequence[Sighting],
        pressure: Pressure,
    ) -> None:
        """Work out the course for the plan from `step` on. `tracks` has the addresses of the peers' plans."""
        state = plan.state_at(step).tolist()
        position, rest = (state[0], state[1], state[2]), point_of(plan.states[-1])
        way = self._way(position, rest, step, links, keep_out)
        steering, sketch, jam = self._steering, self._sketch, self._right_of_way
        steering.note_progress(way)
        if steering.starts_over:
            sketch.discard()  # It may be wound round a peer's, and would lead back into the same jam.
        forecasts = self._forecast(sightings, step) if sightings else []
        if forecasts:
            tracks += words([each.track.address for each in forecasts if each.is_due(position, way.length)])
        aims = sketch.relax(step, state, self.guide.roadmap, way.path, tracks, steering.eagerness)
        # In a jam the sketch would wait for ever, so the lanes decide.
        if jam.retreat or len(jam.lane):
            aims = way.near, way.far
        self.course, self.cushions = steering.course(way, aims, position, pressure), None
        self._report(position, step, links, keep_out)
        if forecasts:
            self._dodge(plan, [forecast for forecast in forecasts if forecast.is_near(position)])
            self.trouble = next((each.trouble for each in forecasts if each.trouble), self.trouble)
        yielding = jam.retreat is not None
        self.intent = Intent(
            *self.course, jam.priority, jam.lane, sketch.knots.copy(), sketch.spacing, yielding
        )

    def _forecast(self, sightings: Sequence[Sighting], step: int) -> list[Forecast]:
        spacing = self._sketch.spacing
        forecasts = [Forecast(each, self._predictor, step, spacing, self._envelope) for each in sightings]
        if step % BEAT_STEPS == 0:
            beats = np.vstack([self.guide.beats, *(forecast.beat() for forecast in forecasts)])
            self.guide.beats = beats[-BEAT_NOTES:]
        return forecasts

    def _start(self, goal: Point, waypoints: Sequence[Point]) -> None:
        self.guide.go_to(goal, waypoints)
        self._steering = Steering(self._seed, self._envelope)
        self._right_of_way = RightOfWay(self.guide, self._radius, self._lookahead, self._seed)

    def _way(
        self, position: Point, rest: Point, step: int, links: Collection[Link], keep_out: Mapping[str, Region]
    ) -> Way:
        inside = keep_out and [
            name
            for name, region in keep_out.items()
            if region.distance(np.array(rest)) < self._radius - ROUNDING_M
        ]
        if inside:
            # Straight away from where the silent peer was last, which its planes always allow.
            ends = [link.latest.plan.states[-1] for link in links if link.latest.sender in inside]
            middle = point_of(np.mean(ends, axis=0))
            target = along(position, toward(middle, rest)[0], self._lookahead)
            return straight(position, Path(np.array([position, target])), self._lookahead)
        self.guide.avoid(tuple(keep_out.values()))
        way = self.guide.way(position, rest)
        return (
            self._right_of_way.way(way, position, rest, step, links)
            if self._mission.obstacles or keep_out
            else way
        )

    def _dodge(self, plan: Plan, threats: list[Forecast]) -> None:
        """Cushion the next plan against intruders, and push whoever is in the way of escaping them."""
        if not threats:
            return
        cushions = [threat.cushions(plan, self.course.weight) for threat in threats]
        self.cushions = np.concatenate([rows for rows, _ in cushions])
        depths = np.concatenate([depths for _, depths in cushions])
        push = point_of(DODGE_PUSH_PER_M * max(depths.max(), 0) * self.cushions[depths.argmax()])
        if math.hypot(*push) > math.hypot(*self.course.push):
            self.course = self.course._replace(push=push)

    def _report(
        self, position: Point, step: int, links: Collection[Link], keep_out: Mapping[str, Region]
    ) -> None:
        self.hopeless = self.guide.blocked and not keep_out
        if self.hopeless:
            self.trouble = self._no_opening()
        elif self.guide.blocked:
            self.trouble = f"its way leads where {listing(sorted(keep_out))}, who fell silent, may be"
        elif self._steering.stalled < BLOCKED_AFTER_S:
            self.trouble = ""
        elif (step - self._reported_at) * STEP_S >= BLOCKED_AFTER_S:
            peers = [link.latest for link in links]
            culprits = sorted(
                peer.sender
                for peer in peers
                if math.dist(position, peer.plan.state_at(step)[:3])
                < TOUCHING * (self._radius + peer.limits.r_min)
            )
            if self.guide.roadmap.room(position) < (TOUCHING - 1) * self._radius / 2:
                culprits.append("a wall or an obstacle")
            self.trouble, self._reported_at = f"blocked by {listing(culprits) or 'traffic ahead'}", step

    def _no_opening(self) -> str:
        return f"no opening is wide enough for its zone of radius {self._radius:.2f} m"
