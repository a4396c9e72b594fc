"""Which autopilot flies a swarm."""

from tlca_mpc.autopilots.px4.profile import TRACKING
from tlca_mpc.world.options import Options
from tlca_mpc.world.tracking_profile import POINT_MASS, TrackingProfile


def tracking_profile(options: Options) -> TrackingProfile:
    """How closely the vehicle that the options name follows its plans."""
    return {"point-mass": POINT_MASS, "quadrotor": TRACKING}[options.vehicle]
