"""The one interface through which the runner and the ROS nodes drive drones and the coordinator."""

from collections.abc import Sequence
from typing import Protocol

from tlca_mpc.planning.messages import Message
from tlca_mpc.world.flight import Status
from tlca_mpc.world.plan import Plan, Sighting, State
from tlca_mpc.world.types import Point


class Planner(Protocol):
    """A mind without I/O or a clock. `now` is the shared time in seconds.

    Once a control step a driver calls `begin`. Then, and again whenever it has passed new messages to
    `receive`, it calls `respond` and sends what that returns to all other planners. It does so between
    steps as well. A driver whose clock can wait moves on when no planner is `waiting`, or when no more
    messages are under way.
    """

    name: str

    def receive(self, messages: Sequence[Message], now: float) -> None:
        """Take messages in any order, with gaps and repeats. Its own may be among them."""

    def begin(self, step: int, now: float) -> None:
        """Start to plan the motion from `step` on. A real-time driver calls this ahead of that step."""

    def respond(self, now: float) -> list[Message]:
        """Do whatever is due, and return the messages to send."""

    @property
    def waiting(self) -> bool:
        """Whether it expects messages that would let it do more in this step."""

    @property
    def status(self) -> Status:
        """Its report on the step so far."""


class DronePlanner(Planner, Protocol):
    """The planner of one vehicle."""

    @property
    def plan(self) -> Plan:
        """What the vehicle must fly. A new plan is a new object."""

    def observe(self, state: State, sightings: Sequence[Sighting] = ()) -> None:
        """Take the latest estimate of its own state, and of aircraft that do not cooperate."""

    def go_to(self, goal: Point, waypoints: Sequence[Point] = ()) -> None:
        """Replace the mission. Raises InputError, and keeps the old mission, if it cannot be flown."""

    def hold(self, reason: str | None) -> None:
        """Fly the committed plan to rest and report `reason`; None lets it plan again."""

    def leave(self) -> None:
        """Tell the others that the vehicle has left the airspace, so that they stop keeping clear of it."""
