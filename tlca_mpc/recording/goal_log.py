"""The goals that drones were given in flight, so that the audit judges those and not the scenario's."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from tlca_mpc.operations.goal_stream import JUMP_SHARE, TIMEOUT_S
from tlca_mpc.text import format_point
from tlca_mpc.world.flight import Event, Flight
from tlca_mpc.world.plan import STEP_S
from tlca_mpc.world.scenario import ARRIVAL_M, ARRIVAL_M_S, WAYPOINT_M, Scenario
from tlca_mpc.world.trouble import NO_TROUBLE, Trouble
from tlca_mpc.world.types import Array, Point


class GoalReport(NamedTuple):
    """What a drone says of its goal."""

    name: str
    goal: Sequence[float] | None  # m; None while it follows a velocity or a trajectory
    flying: bool  # it is on its way
    v_max: float  # m/s


@dataclass
class _Record:
    index: int
    goal: Point
    flying: bool = False
    given_at: float = -math.inf  # s, when it got that goal
    turns: list[Point] = field(default_factory=list)  # where it was when its goal changed


class GoalLog:
    """Makes a drone's last goal its goal, and the places where its goal changed its waypoints.

    Without those waypoints, a swarm that flies out and back would count as having arrived at the start.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._records = {
            drone.name: _Record(index, drone.start) for index, drone in enumerate(scenario.drones)
        }
        self._events: list[Event] = []

    def note(self, state: GoalReport, time: float, positions: Array) -> None:
        """Take what a drone says at flight time `time`, when the vehicles are at `positions`."""
        record = self._records.get(state.name)
        if record is None:
            return
        position, flying = _point(positions[record.index]), state.flying
        if state.goal is None:
            if flying:  # It follows a velocity or a trajectory, and has no goal to give up.
                record.flying = False
                self._note_turn(record, position)
            return
        if (goal := _point(np.array(state.goal))) != record.goal:
            # The first goals of a stream are flown to as single ones, and the next one gives none of them up.
            reach = JUMP_SHARE * state.v_max * max(time - record.given_at, STEP_S)
            streamed = (
                time - record.given_at <= TIMEOUT_S and flying and math.dist(goal, record.goal) <= reach
            )
            record.given_at = time
            if record.flying and not streamed and math.dist(position, record.goal) > ARRIVAL_M:
                abandoned = Trouble("goal_abandoned", f"gave up its goal {format_point(record.goal)}")
                self._events += [Event.of(time, state.name, each) for each in (abandoned, NO_TROUBLE)]
            if flying or record.flying:
                self._note_turn(record, position)
        record.goal, record.flying = goal, flying

    def _note_turn(self, record: _Record, position: Point) -> None:
        last = record.turns[-1] if record.turns else self._scenario.drones[record.index].start
        if math.dist(position, last) > WAYPOINT_M:
            record.turns.append(position)

    def applied_to(self, flight: Flight) -> Flight:
        """Return the flight with these goals. If all drones rest at theirs, it has arrived."""
        records = self._records.values()
        drones = tuple(
            drone.model_copy(update={"goal": record.goal, "waypoints": tuple(record.turns)})
            for drone, record in zip(self._scenario.drones, records, strict=True)
        )
        distances = np.linalg.norm(flight.positions[-1] - [record.goal for record in records], axis=1)
        there = (
            distances.max() <= ARRIVAL_M
            and np.linalg.norm(flight.velocities[-1], axis=1).max() <= ARRIVAL_M_S
        )
        return replace(
            flight,
            scenario=self._scenario.model_copy(update={"drones": drones}),
            ending="arrived" if there and flight.ending != "crashed" else flight.ending,
            events=tuple(sorted([*self._events, *flight.events], key=lambda event: event.time)),
        )


def _point(numbers: Array) -> Point:
    x, y, z = numbers.tolist()
    return x, y, z
