"""Airframes: how one kind of vehicle answers its setpoints, and how closely it follows a plan."""

from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import Field

from tlca_mpc.world.input_problems import FileModel, every_key
from tlca_mpc.world.names import Name
from tlca_mpc.world.tracking_profile import Sensitivity, TrackingProfile

_Lag = Annotated[float, Field(ge=0, le=2)]
_Gain = Annotated[float, Field(ge=0, le=100)]


@dataclass(frozen=True)
class Response:
    """How a vehicle answers an acceleration setpoint. The defaults are the x500's with PX4's gains.

    Args:
        tilt_lag_s: How long it takes to tilt, in s: 1 / MC_ROLL_P.
        damping: MPC_XY_VEL_D_ACC, which works against the feed-forward too.
        drag_per_s: Level deceleration per speed, in 1/s.
        thrust_slope: Relative change of thrust per relative change of throttle, at hover.
        delay_s: The time from sending a setpoint to its use, in s.
    """

    tilt_lag_s: _Lag = 0.25
    damping: Annotated[float, Field(ge=0, le=2)] = 0.2
    drag_per_s: Annotated[float, Field(ge=0, le=10)] = 0.12
    thrust_slope: Annotated[float, Field(ge=0.1, le=10)] = 1.6
    delay_s: _Lag = 0.0


@dataclass(frozen=True)
class Feedback:
    """A vehicle's control loops. Together with its `Response` they are enough to simulate it."""

    level_p: _Gain  # m/s² per m of error
    level_d: _Gain  # m/s² per m/s
    level_i: _Gain  # m/s² per m s
    vertical_p: _Gain
    vertical_d: _Gain
    vertical_i: _Gain
    rate_lag_s: _Lag  # how long it takes to reach a rate of tilt
    thrust_lag_s: _Lag  # how long it takes to reach a thrust
    vertical_drag_per_s: _Gain  # vertical deceleration per speed
    # 1 if it points its thrust along the wanted force, as Mellinger's controller does. 0 if, like PX4, it
    # tilts as if thrust were the weight, and sizes thrust for the tilt that it asks for.
    geometric: Annotated[float, Field(ge=0, le=1)]
    sag_m: Annotated[float, Field(ge=-2, le=2)]  # how far below its setpoint it hovers


class Airframe(FileModel):
    """One kind of vehicle under its autopilot, as `tlca calibrate` writes it."""

    version: Literal[1] = Field(description="version of the file format")
    autopilot: Name = Field(description="the autopilot whose setpoints it follows: px4 or crazyflie")
    tracking: Annotated[TrackingProfile, every_key(TrackingProfile)] = Field(
        description="its margin, and the limits up to which that holds"
    )
    response: Annotated[Response, every_key(Response)] = Field(description="shapes its setpoints")
    feedback: Annotated[Feedback, every_key(Feedback)] | None = Field(
        default=None, description="simulates it; without this it is simulated as a rigid x500 under PX4"
    )


# PX4's x500 under the default gains. The loop is softer than a point mass's, but it has thrust to spare.
# PX4 climbs at 3 m/s and descends at 1.5 m/s at most, and its position loop needs some of that.
X500 = Airframe(
    version=1,
    autopilot="px4",
    tracking=TrackingProfile(
        margin=0.15,
        gust=Sensitivity(0.8, 1.0, 0.0),
        drift=Sensitivity(1.25, 1.4, 0.0),
        v_max=6.0,
        u_max=3.0,
        climb_max=2.7,
        descent_max=1.3,
        overspeed_s=0.04,
    ),
    response=Response(),
)
# A Crazyflie 2 under the firmware's Mellinger controller. See docs/benchmarks.md.
CRAZYFLIE = Airframe(
    version=1,
    autopilot="crazyflie",
    tracking=TrackingProfile(
        margin=0.11,
        gust=Sensitivity(0.2, 0.8, 0.0),
        drift=Sensitivity(1.4, 3.0, 0.0),
        v_max=1.0,
        u_max=2.0,
        climb_max=1.0,
        descent_max=1.0,
        overspeed_s=0.1,
    ),
    # The delay is half the time for which the firmware holds a setpoint, and the radio's.
    response=Response(tilt_lag_s=0.22, damping=0.0, drag_per_s=0.0, thrust_slope=1.0, delay_s=0.0225),
    # The firmware's gains over a mass of 34 g.
    feedback=Feedback(
        level_p=11.8,
        level_d=5.9,
        level_i=1.5,
        vertical_p=36.8,
        vertical_d=11.8,
        vertical_i=1.5,
        rate_lag_s=0.03,
        thrust_lag_s=0.03,
        vertical_drag_per_s=0.0,
        geometric=1.0,
        sag_m=0.0,
    ),
)
BUNDLED_AIRFRAMES = {"x500": X500, "crazyflie": CRAZYFLIE}
