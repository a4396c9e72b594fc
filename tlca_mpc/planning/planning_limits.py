"""The limits that a drone plans with: its true ones, derated for tracking error, wind and the network."""

import math
from dataclasses import dataclass, replace

from tlca_mpc.errors import InputError
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.options import Options
from tlca_mpc.world.plan import MAX_HORIZON, STEP_S
from tlca_mpc.world.stopping import NO_STOPPING, StoppingLaw
from tlca_mpc.world.tracking_profile import POSITION_SHARE, TrackingProfile, trackable

# Steps beyond the braking time, so that a cruising plan need not brake before the next one replaces it.
SPARE_STEPS = 3
# m. In real time a plan may reach its vehicle a little late.
REAL_TIME_MARGIN_M = 0.03
# With less than this share of its speed or acceleration left, a drone is not worth flying.
LEAST_SHARE = 0.2
# m/s that a vehicle gains as its failsafe takes over, however gentle its plan was. Measured on the emulator.
HOLD_OVERSPEED_M_S = 0.12
BRAKING_S = 0.8  # the weights suit this braking time; a drone that stops sooner can also settle sooner
HEADWAY_S = 1.0  # drones judge their progress over seconds, in which a slow one cannot fly its own radius
EASING_S = 0.5  # of a drone's braking time that the sketch's easing into the goal costs nothing for
EARLY_SHARE = 0.85  # of the flight in the rest of that time: about where the easing begins to slow the plan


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
    stopping: StoppingLaw = NO_STOPPING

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

    @property
    def headway(self) -> float:
        """The length that progress is measured in, in m: the radius, or a second's flight if that is less."""
        return min(self.zone.r_min, HEADWAY_S * self.v_max)

    @property
    def last_stretch(self) -> float:
        """The distance from its goal, in m, within which a drone may steer straight for it.

        A sketch eases into the goal, which would make a drone that is slow to brake begin too early.
        """
        early = EARLY_SHARE * self.v_max * (self.v_max / self.u_max - EASING_S)
        return max(self.zone.r_min, self.reach / 2, early)

    @property
    def widest_room(self) -> float:
        """How far its zone, with any stopping room, can reach from a planned position, in m."""
        speed = self.zone.v_max + self.stopping.lead_s * self.u_max
        return self.stopping.time_s * speed + self.zone.radius(speed)


def planning_limits(limits: Limits, options: Options, tracking: TrackingProfile) -> PlanningLimits:
    """Derate a drone's true limits. Raises InputError if the options leave too little to fly with."""
    gust, drift = tracking.gust, tracking.drift
    wind, position_error = options.budgeted_wind, options.budgeted_position_error
    speed_error = gust.speed * wind + drift.speed * position_error
    v_max = limits.v_max - speed_error
    u_max = limits.u_max - gust.control * wind - drift.control * position_error
    if min(v_max / limits.v_max, u_max / limits.u_max) < LEAST_SHARE:
        raise InputError(
            f"A wind of {wind:g} m/s² and a position error of {position_error:g} m leave "
            f"a drone with v_max {limits.v_max:g} and u_max {limits.u_max:g} too little to fly with. "
            "Lower them."
        )
    top_speed, top_acceleration = trackable(limits, tracking)
    v_max, u_max = min(v_max, top_speed), min(u_max, top_acceleration)
    zone = options.zone_limits(limits)
    fastest = min(top_speed + speed_error, limits.v_max)
    growth_per_speed = 2 * zone.growth * fastest  # s, the slope of the zone law
    still_air = _tracking_margin(options, tracking, growth_per_speed * tracking.overspeed_s * u_max)
    margin = (
        still_air + gust.position * wind + drift.position * position_error + growth_per_speed * speed_error
    )
    # Each of two drones covers half of their clocks' difference, in position and in radius. The planes round
    # a stopping room stand still, so no clock matters to them.
    skew_margin = 0.0 if options.stopping.time_s else options.clock_skew / 2 * fastest * (1 + zone.alpha)
    steps = math.ceil((v_max / u_max + options.budgeted_delay) / STEP_S - 1e-9) + SPARE_STEPS
    if options.stopping.time_s and options.margin is None and options.vehicle != "point-mass":
        zone = _steep_enough_for_hold(zone, fastest, still_air - POSITION_SHARE * tracking.margin)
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
        stopping=options.stopping,
    )


def _tracking_margin(options: Options, tracking: TrackingProfile, growth: float) -> float:
    """The margin in still air, in m. `growth` is how much the vehicle's error of speed adds to its zone."""
    if options.margin is not None:
        return options.margin
    needed = round(POSITION_SHARE * tracking.margin + growth, 9)
    return max(tracking.margin, needed, REAL_TIME_MARGIN_M if options.real_time else 0.0)


def _steep_enough_for_hold(zone: Limits, fastest: float, spare: float) -> Limits:
    """The zone law that, with `spare` m of margin, holds the zone's growth in Hold up to `fastest` m/s.

    A larger margin would do too, but would keep a drone with a steep law out of narrow places at any speed.
    """
    gain_per_speed = 2 * zone.growth * HOLD_OVERSPEED_M_S  # s; times the speed, what the radius gains
    if round(gain_per_speed * fastest - spare, 9) <= 0 or spare <= 0:
        return zone
    worst = min(2 * spare / gain_per_speed, fastest)  # m/s, the speed that needs the steepest law
    more_growth = (gain_per_speed * worst - spare) / worst**2
    return replace(zone, alpha=zone.alpha * (1 + more_growth / zone.growth))
