"""Emulated PX4 vehicles behind the logic of real bridges, in one process."""

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tlca_mpc.autopilots.catalog import find_autopilot, flown_airframe
from tlca_mpc.autopilots.flight_state_machine import FlightStateMachine
from tlca_mpc.autopilots.orders import OrderRefusedError
from tlca_mpc.autopilots.presence import BRIDGE_NOT_HEARD, BRIDGE_SILENT_S, Order, Presence
from tlca_mpc.autopilots.settings import BridgeSettings
from tlca_mpc.autopilots.vehicle_options import vehicle_options
from tlca_mpc.errors import InputError
from tlca_mpc.planning.planning_limits import planning_limits
from tlca_mpc.sim.wrong_clock import plan_as_flown, sightings_as_seen, state_as_seen
from tlca_mpc.world.aircraft import Drone
from tlca_mpc.world.heading import YawPlan
from tlca_mpc.world.options import Options
from tlca_mpc.world.plan import STEP_S, Plan, Sighting, State
from tlca_mpc.world.scenario import Scenario
from tlca_mpc.world.trouble import Trouble
from tlca_mpc.world.types import Array

AUTOPILOT = "px4"  # its name in the catalog
CLIMB_M = 0.3  # from a pad in mid-air to the start; any take-off would do, and a short one costs least
PREFLIGHT_S = 0.2  # in which a bridge reads the parameters
LONGEST_TAKE_OFF_S = 30.0  # five times what it takes
AT_START_M, AT_START_M_S = 0.005, 0.01  # the record begins once all hover this well
REPORT_PERIOD = 2  # of the five in a step, the one in which a bridge reports to its planner, as its node does


def planner_options(scenario: Scenario, options: Options) -> Options:
    """The options that the planners of a simulated flight get. With `--vehicle px4` a launch chooses them."""
    return vehicle_options(scenario, options, False, AUTOPILOT) if options.vehicle == "px4" else options


class BridgedVehicles:
    """`Vehicles` that have taken off before time 0, and hover at their starts with the order to fly.

    `options` are those of a PX4 launch. Raises InputError if a bridge refuses to take off with them.
    """

    positions: Array
    velocities: Array
    attitudes: Array

    def __init__(self, scenario: Scenario, options: Options, trust_link: bool = False) -> None:
        starts = np.array([drone.start for drone in scenario.drones], dtype=float)
        autopilot = find_autopilot(AUTOPILOT)
        self.period, self.lead_steps = autopilot.setpoint_period_s, autopilot.lead_steps
        self._fleet = autopilot.emulate(starts - [0, 0, CLIMB_M])
        self._bridges = [
            FlightStateMachine(_settings(scenario, drone, options, trust_link)) for drone in scenario.drones
        ]
        self._dies_at = [math.inf] * len(starts)  # s of flight time
        self._errors: Array = np.zeros_like(starts)  # m, of the estimates
        self._began = 0.0  # s on the bridges' clock, at flight time 0
        self._take_off(starts)
        self._began = round(self._fleet.time / STEP_S) * STEP_S
        # What each bridge has last told its planner, and when in flight time.
        self._reports = [self._report(bridge) for bridge in self._bridges]
        self._silent_strays: dict[int, Sighting] = {}

    def kill_bridge(self, drone: int, time: float) -> None:
        """Have the bridge with that index do nothing from flight time `time` on."""
        self._dies_at[drone] = min(time, self._dies_at[drone])

    def is_alive(self, drone: int) -> bool:
        """Whether the bridge with that index still runs."""
        return self._time < self._dies_at[drone] - 1e-6

    def follow(self, drone: int, plan: Plan) -> None:
        """Hand a planner's plan to its bridge."""
        self._bridges[drone].follow(plan_as_flown(plan, -self._began), self._fleet.time)

    def turn(self, drone: int, plan: YawPlan) -> None:
        """Hand a planner's yaw plan to its bridge."""
        self._bridges[drone].turn(replace(plan, first_step=plan.first_step + round(self._began / STEP_S)))

    def estimates(self) -> list[State]:
        """The state that each bridge has last reported."""
        return [report.state for report in self._reports]

    def hold_reason(self, drone: int) -> Trouble | None:
        """Why that drone's planner must hold, or None if it may plan."""
        return BRIDGE_NOT_HEARD if self._is_silent(drone) else self._reports[drone].hold_reason

    def strays(self, dead_planners: Collection[int]) -> dict[int, Sighting]:
        """The vehicles that are announced as astray, by index. A planner speaks for its silent bridge."""
        strays = {}
        for index, (_, presence, _, _) in enumerate(self._reports):
            if presence.fallback and index not in dead_planners and self._is_silent(index):
                self._silent_strays[index] = presence.fallback
            if stray := self._silent_strays.get(index, presence.stray):
                (strays[index],) = sightings_as_seen([stray], -self._began)
        return strays

    def advance(self, plans: Sequence[Plan], time: float, estimate_errors: Array, gusts: Array) -> None:
        """Fly from `time` for one period, on the plans that `follow` has taken."""
        self._fleet.shift_estimates(estimate_errors - self._errors)
        self._errors = estimate_errors
        alive = [index for index in range(len(self._bridges)) if self.is_alive(index)]
        self._tick(alive)
        if round(time / self.period) % round(STEP_S / self.period) == REPORT_PERIOD:
            for index in alive:
                self._reports[index] = self._report(self._bridges[index])
        self._fly(gusts)

    @property
    def _time(self) -> float:
        return self._fleet.time - self._began

    def _is_silent(self, drone: int) -> bool:
        return self._time - self._reports[drone].time > BRIDGE_SILENT_S

    def _report(self, bridge: FlightStateMachine) -> "_Report":
        state = state_as_seen(bridge.planner_state(self._fleet.time), -self._began)
        return _Report(self._time, bridge.presence, state, bridge.hold_reason)

    def _tick(self, drones: Iterable[int]) -> None:
        now = self._fleet.time
        for index in drones:
            link = self._fleet.links[index]
            link.send(self._bridges[index].tick(link.receive(), now), now)

    def _fly(self, gusts: Array | float) -> None:
        self._fleet.advance(gusts)
        bodies = self._fleet.airframes
        self.positions, self.velocities, self.attitudes = (
            bodies.positions,
            bodies.velocities,
            bodies.attitudes,
        )

    def _take_off(self, starts: Array) -> None:
        fleet, bridges = self._fleet, self._bridges
        while fleet.time < PREFLIGHT_S:
            self._wait_a_step(starts)
        self._order("take_off")
        while not (
            all(bridge.phase == "hovering" for bridge in bridges)
            and np.abs(self.positions - starts).max() < AT_START_M
            and np.abs(self.velocities).max() < AT_START_M_S
        ):
            if fleet.time > LONGEST_TAKE_OFF_S:
                troubles = Trouble.combine([bridge.presence.trouble for bridge in bridges])
                raise InputError(f"The emulated vehicles do not come to hover at their starts: {troubles}.")
            self._wait_a_step(starts)
        fleet.airframes.ground = -math.inf
        self._order("fly")

    def _wait_a_step(self, starts: Array) -> None:
        for bridge, start in zip(self._bridges, starts, strict=True):
            bridge.follow(Plan.at_rest(0, start), self._fleet.time)
        for _ in range(round(STEP_S / self.period)):
            self._tick(range(len(starts)))
            self._fly(0.0)

    def _order(self, order: Order) -> None:
        try:
            for bridge in self._bridges:
                bridge.order(order, self._fleet.time)
        except OrderRefusedError as error:
            raise InputError(error.trouble) from None


class _Report(NamedTuple):
    """What a bridge tells its planner once a step."""

    time: float  # s of flight time
    presence: Presence
    state: State
    hold_reason: Trouble | None


def _settings(scenario: Scenario, drone: Drone, options: Options, trust_link: bool) -> BridgeSettings:
    px4, airframe, limits = (
        find_autopilot(AUTOPILOT),
        flown_airframe(scenario, drone, AUTOPILOT),
        scenario.limits(drone),
    )
    x, y, z = drone.start
    return BridgeSettings(
        drone.name,
        px4.configured(px4.argument_defaults(airframe), airframe),
        options.zone_limits(limits),
        pad=(x, y, z - CLIMB_M),
        hover_z=z,
        margin=planning_limits(limits, options, airframe.tracking).margin,
        braking=options.braking,
        stopping=options.stopping,
        trust_link=trust_link,
        position_error=options.budgeted_position_error,
    )
