"""What the bridge must be told about its vehicle, and what it demands of PX4's parameters."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

from tlca_mpc.sim.setpoints import X500, Response
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.options import QUADROTOR_MARGIN_M
from tlca_mpc.world.types import Point


@dataclass(frozen=True)
class Settings:
    """One vehicle. Points are in the shared frame."""

    name: str
    limits: Limits  # without any margin
    pad: Point  # where it stands before its first flight
    hover_z: float  # m, the height over the pad at which its planner takes over
    origin: Point | None = None  # of PX4's local frame; if absent, it follows from the estimate on the pad
    margin: float = QUADROTOR_MARGIN_M  # m, what the planner adds to its zone
    response: Response = X500
    parameters: Mapping[str, float] = field(default_factory=dict)  # PX4's, if the link cannot read them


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
        faults.append(f"PX4 has not reported {', '.join(unknown)}; over DDS it cannot, so state their values")
    return faults
