"""One drone's return to its pad, and its take-off from there, while the others fly on. It does no I/O.

The drone flies to a low hover point and holds there, with a zone that covers its column (`column_cover.py`).
Only then does its bridge descend or climb. All is decided on the drone, so it needs no ground station.
"""

import math
from collections.abc import Callable, Generator, Iterator
from dataclasses import replace
from typing import Literal

import numpy as np

from tlca_mpc.autopilots.presence import ALOFT, Order, Presence
from tlca_mpc.errors import InputError
from tlca_mpc.operations.column_cover import ColumnCover
from tlca_mpc.operations.goal_manager import GoalManager
from tlca_mpc.operations.outcome import Outcome
from tlca_mpc.text import format_point
from tlca_mpc.world.plan import STEP_S, Sighting, State
from tlca_mpc.world.scenario import ARRIVAL_M
from tlca_mpc.world.trouble import NO_TROUBLE, Trouble
from tlca_mpc.world.types import Array, Point

Stage = Literal["", "returning", "landing", "on_pad", "taking_off"]
Steps = Generator[None, None, None]  # asked once a control step, until it ends or raises InputError

WIDEN_WITHIN_RADII = 3.0  # of the hover point. Sooner, the wider zone might not fit through a passage.
LEAST_WIDENING_M = 1e-6  # a planner whose peers do not answer reports none at all
# All in s of flight.
WAIT_S = 60.0  # for room, or for the bridge to reach a phase
PREFLIGHT_S = 10.0  # nobody expects motors to start long after the bridge was first asked
HANDOVER_S = 0.5  # after a plan on the ground has ended, until the bridge reports its end as the hover point
RETRY_S = 1.0  # after a return on a low battery has failed
LOW_BATTERY = Trouble("low_battery", "its battery is low, so it returns to its pad")
KEEPS_COLUMN = Trouble("keeps_column", "it keeps the column above its pad clear")


class PadReturn:
    """Carries out `go_home` and `take_off`, and returns by itself when the battery is low.

    `pad` counts until the vehicle is seen on the ground. `order` gives the bridge an order, and is None
    without a bridge. `others` returns all other aircraft.
    """

    def __init__(
        self,
        goals: GoalManager,
        cover: ColumnCover,
        pad: Point,
        order: Callable[[Order], None] | None,
        others: Callable[[], list[Sighting]],
        warn: Callable[[str], None],
    ) -> None:
        self.stage: Stage = ""
        self._goals, self._fixed_cover, self._pad = goals, cover, np.array(pad)
        self._order, self._others, self._warn = order, others, warn
        self._steps: Iterator[None] | None = None
        self._done = ""  # what the running procedure reports if it succeeds
        self._listeners: list[Callable[[Outcome], None]] = []
        self._presence: Presence | None = None
        self._stop = NO_TROUBLE
        self._holds = self._plans_on_ground = self._was_blocked = False
        self._now = self._retry_at = self._imagined_until = -math.inf

    def go_home(self, on_outcome: Callable[[Outcome], None]) -> None:
        """Fly to the pad and land, and then call `on_outcome`. Raises InputError if the drone cannot now."""
        name = self._goals.name
        if self.stage in ("returning", "landing"):
            self._listeners.append(on_outcome)
        elif self.stage != "taking_off" and self._phase == "grounded":
            on_outcome(Outcome("done", f"{name} is on the ground."))
        else:
            self._check_ready("flying")
            done = (
                "has landed on its pad" if self._order else "hovers above its pad, as no bridge can land it"
            )
            self._begin("returning", self._return(), done, on_outcome)

    def take_off(self, on_outcome: Callable[[Outcome], None]) -> None:
        """Climb, and call `on_outcome` once it takes goals. Raises InputError if the drone cannot now."""
        if self.stage == "taking_off":
            self._listeners.append(on_outcome)
        elif self._phase == "flying":
            self._check_ready("flying")
            on_outcome(Outcome("done", f"{self._goals.name} is in the air."))
        else:
            self._check_ready("grounded")
            self._begin("taking_off", self._take_off(), "is in the air, and takes goals", on_outcome)

    @property
    def trouble(self) -> Trouble:
        """Says so if the drone returns because its battery is low."""
        return LOW_BATTERY if self._battery_is_low else NO_TROUBLE

    def check_free(self) -> None:
        """Raise InputError if the drone may take no goal. A return that was ordered gives way to one."""
        if self._battery_is_low:
            raise InputError(f"{self._goals.name} takes no goal: {LOW_BATTERY}.")
        if self.stage in ("landing", "taking_off"):
            raise InputError(f"{self._goals.name} takes no goal while it is {self.stage.replace('_', ' ')}.")

    def hold(self, of_vehicle: str | None) -> str | None:
        """Why the planner must hold, given why its vehicle asks it to."""
        if self._plans_on_ground and self._phase == "grounded":
            return None
        return KEEPS_COLUMN if self._holds and not of_vehicle else of_vehicle

    def state_to_plan_from(self, state: State, now: float) -> State:
        """`state`, or the plan's own while that moves the hover point of a vehicle that stands."""
        if now > self._imagined_until or self._phase != "grounded":
            return state
        plan = self._goals.planner.plan
        time = max(now, plan.first_step * STEP_S)
        return State(time, *plan.sample(time)[:2])

    def update(self, now: float, presence: Presence | None, stop: Trouble) -> None:
        """Go on, once a step. `presence` is None unless it is recent, and `stop` says why it may not move."""
        self._now, self._presence, self._stop = now, presence, stop
        if self._steps is None:
            self._watch()
        if self._steps is not None:
            try:
                next(self._steps)
            except StopIteration:
                self._end(Outcome("done", f"{self._goals.name} {self._done}."))
            except InputError as error:
                self.abort(str(error))
        if self._plans_on_ground:
            self._imagined_until = self._goals.planner.plan.last_step * STEP_S + HANDOVER_S

    def abort(self, cause: str) -> None:
        """End a return or a take-off, if one runs. A vehicle in its column goes on, and stays covered."""
        if self._steps is not None:
            what = "taken off" if self.stage == "taking_off" else "landed"
            self._retry_at = self._now + RETRY_S
            self._end(Outcome("failed", f"{self._goals.name} has not {what}: {cause.rstrip('.')}."))

    @property
    def _cover(self) -> ColumnCover:
        """The geometry among the obstacles of the moment."""
        cover, named = self._fixed_cover, self._goals.planner.obstacles.in_force
        return replace(cover, obstacles=(*cover.obstacles, *named.values())) if named else cover

    @property
    def _phase(self) -> str:
        if self._order is None:
            return "flying"
        return self._presence.phase if self._presence else "not heard"

    @property
    def _battery_is_low(self) -> bool:
        return bool(self._presence and self._presence.battery_low and self._phase in ALOFT)

    @property
    def _rest(self) -> Array:
        """Where the planner's plan ends."""
        return self._goals.planner.plan.states[-1, :3]

    def _check_ready(self, phase: str) -> None:
        name = self._goals.name
        if self._stop:
            raise InputError(f"{name} may not move: {self._stop}.")
        if self._steps is not None:
            raise InputError(f"{name} is still {self.stage.replace('_', ' ')}. Let it finish first.")
        if self._goals.state is None or self._phase != phase:
            raise InputError(f"{name} is not ready: {self._describe_vehicle()}.")

    def _describe_vehicle(self) -> str:
        if self._presence is None:
            return "its bridge is not heard" if self._order else "it waits for odometry"
        return f"its phase is {self._phase}" + (
            f" ({trouble})" if (trouble := self._presence.trouble) else ""
        )

    def _begin(self, stage: Stage, steps: Steps, done: str, on_outcome: Callable[[Outcome], None]) -> None:
        self.stage, self._steps, self._done, self._listeners = stage, steps, done, [on_outcome]

    def _end(self, outcome: Outcome) -> None:
        self.stage = "on_pad" if self._phase == "grounded" else ""
        self._steps, self._holds, self._plans_on_ground = None, False, False
        for listener in self._listeners:
            listener(outcome)

    def _watch(self) -> None:
        """Between procedures: note the pad, give up the wider zone, and return on a low battery."""
        if self._presence and self._phase == "grounded":
            self._pad, self._was_blocked = self._presence.column[0], False
        elif self._phase in ALOFT:
            self.stage = ""
        # Only in this phase is no order to land obeyed that may still be under way.
        if self._phase == "flying":
            self._goals.planner.widening = 0.0
            if self._battery_is_low and not self._stop and self._goals.state and self._now >= self._retry_at:
                self._warn(LOW_BATTERY)
                self._goals.give_up("stopped", "has dropped its goal: its battery is low")
                self.go_home(lambda outcome: self._warn(str(outcome)))

    def _return(self) -> Steps:
        # With a low battery, a place beside the pad is better than waiting for the pad.
        is_urgent = self._battery_is_low and self._was_blocked
        hover = self._hover_point(self._others() if is_urgent else [])
        yield from self._fly_to(hover)
        if self._order is None:
            return
        self.stage, self._holds = "landing", True
        try:
            yield from self._order_until("hold", "hovering", before=("flying", "holding"))
            yield from self._cover_column()
        except InputError:
            if not self._stop and self._phase in ALOFT and self._presence and not self._presence.trouble:
                self._order("fly")
            raise
        yield from self._order_until("land", "grounded", before=ALOFT, during=("descending", "landing"))

    def _take_off(self) -> Steps:
        hover = self._hover_point([])
        if math.dist(hover[:2], self._pad[:2]) > self._cover.zone.r_min / 4:
            raise InputError("its pad is too near a wall or an obstacle to climb while others fly")
        if self._rest[2] > hover[2] + self._cover.slack + ARRIVAL_M:
            # A bridge that has just started hovers at the height of the start. The plan can fly down alone.
            self._plans_on_ground = True
            yield from self._fly_to(hover)
            self._plans_on_ground = False
        yield from self._cover_column()
        if self._phase != "grounded":
            raise InputError(self._describe_vehicle())
        yield from self._order_until(
            "take_off", "hovering", before=("grounded",), during=("arming", "climbing"), timeout=PREFLIGHT_S
        )
        yield from self._order_until("fly", "flying", before=("hovering", "holding"))

    def _hover_point(self, avoided: list[Sighting]) -> Point:
        if (hover := self._cover.hover_point(self._pad, avoided)) is None:
            raise InputError(f"there is no room to hover above its pad {format_point(tuple(self._pad))}")
        return hover

    def _fly_to(self, hover: Point) -> Steps:
        outcomes: list[Outcome] = []
        self._goals.go_to(hover, (), outcomes.append, waits=False)
        widening = float(self._cover.widening(hover[2] + self._cover.slack)) if self._order else 0.0
        while not outcomes:
            if self._phase not in (("grounded",) if self._plans_on_ground else ALOFT):
                self._goals.give_up("stopped", f"has dropped its goal: {self._describe_vehicle()}")
            if (
                self._goals.planner.obstacles.in_force
                and not self._cover.is_clear_below(np.array([hover]))[0]
            ):
                self._goals.give_up("blocked", "has dropped its goal: an obstacle has been set over its pad")
            is_near = math.dist(self._rest, hover) < WIDEN_WITHIN_RADII * self._cover.zone.r_min
            self._goals.planner.widening = widening * is_near
            yield
        if not outcomes[0]:
            self._was_blocked |= outcomes[0].code == "blocked"
            raise InputError(str(outcomes[0]).replace(self._goals.name, "it", 1))

    def _cover_column(self) -> Steps:
        """Wait until the plan has ended, with a committed zone that covers the column below its end."""
        deadline = self._now + WAIT_S
        while not self._is_covered():
            self._check_not_stopped()
            if not self._cover.is_clear_below(self._rest[None])[0]:
                raise InputError("an obstacle is in the way between it and the ground")
            self._goals.planner.widening = float(self._cover.widening(self._rest[2])) + self._cover.slack / 4
            if self._now > deadline:
                self._was_blocked = True
                raise InputError(f"for {WAIT_S:g} s another drone was too near its column, or did not answer")
            yield

    def _is_covered(self) -> bool:
        rest, goals = self._rest, self._goals
        is_wide = goals.planner.widened >= max(float(self._cover.widening(rest[2])), LEAST_WIDENING_M)
        is_still = goals.at_rest and self._now > self._imagined_until
        return is_wide and is_still and bool(self._cover.is_clear_below(rest[None])[0])

    def _order_until(
        self,
        order: Order,
        phase: str,
        before: tuple[str, ...],
        during: tuple[str, ...] = (),
        timeout: float = WAIT_S,
    ) -> Steps:
        """Repeat an order in the phases `before`, and wait through those `during`, until `phase`."""
        assert self._order is not None
        deadline, has_begun = self._now + timeout, False
        while self._phase != phase:
            if self._phase in during:
                deadline, has_begun = (deadline if has_begun else self._now + WAIT_S), True
            elif self._phase in before and not has_begun:
                self._check_not_stopped()
                if order in ("hold", "fly") or self._is_covered():
                    self._order("hold" if order == "land" and self._phase == "flying" else order)
            elif self._presence is not None:
                raise InputError(self._describe_vehicle())
            if self._now > deadline:
                raise InputError(self._describe_vehicle())
            yield

    def _check_not_stopped(self) -> None:
        if self._stop:
            raise InputError(self._stop)
