"""What the bridge must be told about its vehicle, and what it demands of PX4's parameters."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

from tlca_mpc.autopilots.px4.setpoints import X500, Response
from tlca_mpc.autopilots.stopping_model import StoppingModel
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.tracking_profile import Sensitivity, TrackingProfile
from tlca_mpc.world.types import Point

# An x500 under PX4's default gains. The loop is softer than a point mass's, but it has thrust to spare.
# PX4 descends at 1.5 m/s at most, and its position loop needs some of that.
TRACKING = TrackingProfile(
    margin=0.15, gust=Sensitivity(0.8, 1.0, 0.0), drift=Sensitivity(1.25, 1.4, 0.0), descent_max=1.3
)


@dataclass(frozen=True)
class Settings:
    """One vehicle. Points are in the shared frame."""

    name: str
    limits: Limits  # without any margin
    pad: Point  # where it stands before its first flight
    hover_z: float  # m, the height over the pad at which its planner takes over
    origin: Point | None = None  # of PX4's local frame; if absent, it follows from the estimate on the pad
    margin: float = TRACKING.margin  # m, what the planner adds to its zone
    response: Response = X500
    parameters: Mapping[str, float] = field(default_factory=dict)  # PX4's, if the link cannot read them
    braking: float | None = None  # m/s², the planner's option of that name
    simulated_clock: bool = False  # the bridge follows a simulator's /clock
    trust_link: bool = False  # take off even if a zone may break when the link or the bridge fails


@dataclass(frozen=True)
class _Rule:
    allows: Callable[[float], bool]
    danger: str
    remedy: str


_RULES = {
    "COM_OBL_RC_ACT": _Rule(
        lambda value: value in (4, 5),
        "without setpoints it could fly or fall through the swarm",
        "5 (hold) or 4 (land)",
    ),
    "COM_OF_LOSS_T": _Rule(
        lambda value: 0.1 <= value <= 0.5,
        "until that time is up PX4 flies on with its last setpoint",
        "0.3 (0.1 to 0.5)",
    ),
    "NAV_RCL_ACT": _Rule(
        lambda value: value in (1, 3),
        "without its remote it could fly or fall through the swarm",
        "1 (hold) or 3 (land)",
    ),
    "NAV_DLL_ACT": _Rule(
        lambda value: value in (0, 1, 3),
        "without a ground station it could fly or fall through the swarm",
        "0 (nothing), 1 (hold) or 3 (land)",
    ),
    "COM_LOW_BAT_ACT": _Rule(
        lambda value: value in (0, 2),
        "on a low battery it would return through the swarm",
        "0 (warn) or 2 (land)",
    ),
    "GF_ACTION": _Rule(
        lambda value: value in (0, 1, 2, 5),
        "at the geofence it could fly or fall through the swarm",
        "0 (nothing), 1 (warn), 2 (hold) or 5 (land)",
    ),
    "MPC_Z_VEL_MAX_DN": _Rule(lambda value: value >= 1.5, "it could not follow a descent", "1.5 or more"),
    "MPC_JERK_AUTO": _Rule(lambda value: value >= 1, "it would hardly brake", "20"),
    **dict.fromkeys(
        ("MPC_ACC_HOR", "MPC_ACC_UP_MAX", "MPC_ACC_DOWN_MAX"),
        _Rule(lambda value: value >= 1, "it would hardly brake", "3 or more"),
    ),
}
# What is recommended. The first four differ from PX4's defaults. A value's type is the parameter's.
SWARM_PARAMETERS: dict[str, int | float] = {
    "COM_OBL_RC_ACT": 5,
    "COM_OF_LOSS_T": 0.3,
    "NAV_RCL_ACT": 1,
    "MPC_JERK_AUTO": 20.0,
    "NAV_DLL_ACT": 0,
    "COM_LOW_BAT_ACT": 0,
    "GF_ACTION": 2,
    "MPC_Z_VEL_MAX_DN": 1.5,
    "MPC_ACC_HOR": 3.0,
    "MPC_ACC_UP_MAX": 4.0,
    "MPC_ACC_DOWN_MAX": 3.0,
}
WANTED_PARAMETERS = (*_RULES, "MC_ROLL_P", "MPC_XY_VEL_D_ACC")


def tuned(response: Response, parameters: Mapping[str, float]) -> Response:
    """The response with PX4's own gains where they are known, since their defaults differ by release."""
    gain = parameters.get("MC_ROLL_P", 0.0)
    return replace(
        response,
        tilt_lag_s=1 / gain if gain > 0 else response.tilt_lag_s,
        damping=parameters.get("MPC_XY_VEL_D_ACC", response.damping),
    )


def parameter_faults(parameters: Mapping[str, float]) -> list[str]:
    """Why PX4 may not fly in a swarm with these parameters, each with its remedy."""
    faults = [
        f"{name} is {parameters[name]:g}, and {rule.danger}; set it to {rule.remedy}"
        for name, rule in _RULES.items()
        if name in parameters and not rule.allows(parameters[name])
    ]
    if unknown := [name for name in _RULES if name not in parameters]:
        faults.append(
            f"PX4 has not reported {', '.join(unknown)}; over DDS it cannot, so state them in px4_parameters"
        )
    return faults


def stopping_faults(settings: Settings, parameters: Mapping[str, float]) -> list[str]:
    """A complaint if PX4, left without setpoints, would not stop within the zone that is planned."""
    needed = StoppingModel.of(parameters).braking(settings.limits, settings.margin)
    planned = min(settings.braking or math.inf, 1 / (2 * settings.limits.growth or 1e-9))
    if settings.trust_link or planned <= needed:
        return []
    return [
        f"if its link failed, PX4 would not stop within its zone; fly with braking:={needed:g} or less, "
        "lower COM_OF_LOSS_T or raise MPC_JERK_AUTO (20 is advised), or take the risk with trust_link:=true"
    ]
