"""The limits that a drone plans with: its true ones, derated for tracking error, wind and the network."""

import math
from dataclasses import dataclass, replace

from tlca_mpc.errors import InputError
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.options import Options
from tlca_mpc.world.plan import MAX_HORIZON, STEP_S
from tlca_mpc.world.tracking_profile import TrackingProfile

# Steps beyond the braking time, so that a cruising plan need not brake before the next one replaces it.
SPARE_STEPS = 3
# m. In real time a plan may reach its vehicle a little late.
REAL_TIME_MARGIN_M = 0.03
# With less than this share of its speed or acceleration left, a drone is not worth flying.
LEAST_SHARE = 0.2
BRAKING_S = 0.8  # the weights suit this braking time; a drone that stops sooner can also settle sooner


@dataclass(frozen=True)
class PlanningLimits:
    """One drone's derated limits, its widened zone and its horizon."""

    zone: Limits  # the smallest zone law that it flies, margin included
    margin: float  # m that the vehicle may be off its plan
    v_max: float  # m/s
    u_max: float  # m/s²
    descent_max: float  # m/s
    climb_max: float  # m/s
    horizon: int  # steps

    @property
    def agility(self) -> float:
        """The gain on the MPC's targets and pushes: 1, or more for a drone that brakes within 0.8 s."""
        return max(BRAKING_S * self.u_max / self.v_max, 1) ** 3

    @property
    def reach(self) -> float:
        """The greatest distance from a plan's start to its end, in m."""
        time = self.horizon * STEP_S
        braking = min(self.v_max / self.u_max, time)
        return self.u_max * braking * (time - braking / 2)


def planning_limits(limits: Limits, options: Options, tracking: TrackingProfile) -> PlanningLimits:
    """Derate a drone's true limits. Raises InputError if the options leave too little to fly with."""
    gust, drift = tracking.gust, tracking.drift
    speed_error = gust.speed * options.wind + drift.speed * options.position_error
    v_max = limits.v_max - speed_error
    u_max = limits.u_max - gust.control * options.wind - drift.control * options.position_error
    if min(v_max / limits.v_max, u_max / limits.u_max) < LEAST_SHARE:
        raise InputError(
            f"A wind of {options.wind:g} m/s² and a position error of {options.position_error:g} m leave "
            f"a drone with v_max {limits.v_max:g} and u_max {limits.u_max:g} too little to fly with. "
            "Lower them."
        )
    zone = options.zone_limits(limits)
    margin = (
        _tracking_margin(options, tracking)
        + gust.position * options.wind
        + drift.position * options.position_error
    )
    margin += 2 * zone.growth * limits.v_max * speed_error
    # Each of two drones covers half of their clocks' difference, in position and in radius.
    skew_margin = options.clock_skew / 2 * limits.v_max * (1 + zone.alpha)
    steps = math.ceil((v_max / u_max + options.budgeted_delay) / STEP_S - 1e-9) + SPARE_STEPS
    if options.braking is not None:
        zone = replace(zone, alpha=max(zone.alpha, zone.u_max / options.braking))
    return PlanningLimits(
        zone=zone.widened(margin + skew_margin),
        margin=margin,
        v_max=v_max,
        u_max=u_max,
        descent_max=tracking.descent_max,
        climb_max=tracking.climb_max,
        horizon=options.horizon or min(steps, MAX_HORIZON),
    )


def _tracking_margin(options: Options, tracking: TrackingProfile) -> float:
    if options.margin is not None:
        return options.margin
    return max(tracking.margin, REAL_TIME_MARGIN_M if options.real_time else 0.0)
