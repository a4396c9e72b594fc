"""PX4's parameters: which values are safe in a swarm, and what they mean for stopping and tracking."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

from tlca_mpc.autopilots.px4.commands import FIRMWARE
from tlca_mpc.autopilots.settings import finite_number
from tlca_mpc.autopilots.stopping_model import StoppingModel
from tlca_mpc.dynamics.airframe import GRAVITY
from tlca_mpc.errors import InputError
from tlca_mpc.world.airframe import X500, Response

NOTICE_S = 0.1  # PX4 looks for lost setpoints at 10 Hz
STOP_LEAD_S = 0.6  # Hold aims v² / 2a plus this much flight ahead, whatever MPC_JERK_AUTO is
OLDEST = 1.14  # the first release with the failsafe that the bridge relies on
NEWEST = 1.17  # the last one whose source was read
REVERSAL = 3.0  # when a plan reverses, the shaped setpoint asks for up to this many times its acceleration
_ACCELERATIONS = ("MPC_ACC_HOR", "MPC_ACC_UP_MAX", "MPC_ACC_DOWN_MAX")


@dataclass(frozen=True)
class _Rule:
    """Which values of a parameter are safe, what any other risks, and what to set instead."""

    allows: Callable[[float], bool]
    danger: str
    remedy: str
    releases: tuple[float, float] = (0, math.inf)  # the first and the last that need it
    required: bool = True  # whether it must be known even if the release is not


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
    "MPC_JERK_AUTO": _Rule(lambda value: value >= 4, "it would overshoot where Hold aims", "4 or more"),
    **dict.fromkeys(
        _ACCELERATIONS,
        _Rule(lambda value: value >= 1, "it would hardly brake", "3 or more"),
    ),
    FIRMWARE: _Rule(
        lambda value: value >= OLDEST,
        "its failsafes differ",
        f"{OLDEST} or later by an update",
        required=False,
    ),
    "COM_FLTT_LOW_ACT": _Rule(
        lambda value: value in (0, 1),
        "on a low battery it would return through the swarm",
        "0 (nothing) or 1 (warn)",
        releases=(1.15, math.inf),
        required=False,
    ),
    "BAT1_CAPACITY": _Rule(
        lambda value: value <= 0,
        "on a low battery this release would return through the swarm",
        "-1",
        releases=(OLDEST, OLDEST),
        required=False,
    ),
    "COM_WIND_MAX_ACT": _Rule(
        lambda value: value in (0, 1, 2, 5),
        "in a strong wind it could fly or fall through the swarm",
        "0 (nothing), 1 (warn), 2 (hold) or 5 (land)",
        releases=(1.15, math.inf),
        required=False,
    ),
    "COM_WIND_MAX": _Rule(
        lambda value: value <= 0,
        "in a strong wind this release would return through the swarm",
        "-1",
        releases=(OLDEST, OLDEST),
        required=False,
    ),
    "COM_FLT_TIME_MAX": _Rule(
        lambda value: value <= 0, "after that time it would return through the swarm", "-1", required=False
    ),
    "COM_ACT_FAIL_ACT": _Rule(
        lambda value: value in (0, 1, 2),
        "with a failed motor it could fly or fall through the swarm",
        "0 (warn), 1 (hold) or 2 (land)",
        required=False,
    ),
    "COM_IMB_PROP_ACT": _Rule(
        lambda value: value != 1,
        "with an unbalanced propeller it would return through the swarm",
        "0 (warn) or 2 (land)",
        releases=(OLDEST, 1.16),
        required=False,
    ),
    "COM_DISARM_LAND": _Rule(lambda value: value > 0, "it would never end a landing", "2", required=False),
    "MPC_LAND_SPEED": _Rule(
        lambda value: value <= 0.801,
        "it would land faster than its zone allows for",
        "0.8 or less",
        required=False,
    ),
}
# The recommended values. The first five differ from PX4's defaults. A value's type is the parameter's.
SWARM_PARAMETERS: dict[str, int | float] = {
    "COM_OBL_RC_ACT": 5,
    "COM_OF_LOSS_T": 0.3,
    "NAV_RCL_ACT": 1,
    "MPC_JERK_AUTO": 20.0,
    "COM_FLTT_LOW_ACT": 1,
    "NAV_DLL_ACT": 0,
    "COM_LOW_BAT_ACT": 0,
    "GF_ACTION": 2,
    "MPC_Z_VEL_MAX_DN": 1.5,
    "MPC_ACC_HOR": 3.0,
    "MPC_ACC_UP_MAX": 4.0,
    "MPC_ACC_DOWN_MAX": 3.0,
}
# Safe values for the other rules. They are PX4's defaults.
_DEFAULTS: dict[str, int | float] = {
    "BAT1_CAPACITY": -1.0,
    "COM_WIND_MAX_ACT": 0,
    "COM_WIND_MAX": -1.0,
    "COM_FLT_TIME_MAX": -1,
    "COM_ACT_FAIL_ACT": 0,
    "COM_IMB_PROP_ACT": 0,
    "COM_DISARM_LAND": 2.0,
    "MPC_LAND_SPEED": 0.7,
}
_LIMITS = ("MPC_XY_VEL_MAX", "MPC_Z_VEL_MAX_UP", "MPC_TILTMAX_AIR")  # they bind in Offboard too
WANTED_PARAMETERS = (*_RULES, *_LIMITS, "MC_ROLL_P", "MPC_XY_VEL_D_ACC")


def tuned(response: Response, parameters: Mapping[str, float], fitted: Response = X500.response) -> Response:
    """The response with PX4's own gains where they are known, since their defaults differ by release.

    `fitted` is the airframe's response, which is stated for the x500's gains. What it adds to those is kept.
    """
    if (gain := parameters.get("MC_ROLL_P", 0.0)) > 0:
        lag = 1 / gain + (fitted.tilt_lag_s - X500.response.tilt_lag_s)
        response = replace(response, tilt_lag_s=max(lag, 0.0))
    if (damping := parameters.get("MPC_XY_VEL_D_ACC")) is not None:
        response = replace(response, damping=max(damping + (fitted.damping - X500.response.damping), 0.0))
    return response


def _rules_for(parameters: Mapping[str, float]) -> dict[str, _Rule]:
    """The rules of PX4's release, or if that is unknown, of the newest."""
    release = parameters.get(FIRMWARE, NEWEST)
    return {name: rule for name, rule in _RULES.items() if rule.releases[0] <= release <= rule.releases[1]}


def _broken_rules(parameters: Mapping[str, float]) -> dict[str, _Rule]:
    rules = _rules_for(parameters)
    return {
        name: rule for name, rule in rules.items() if name in parameters and not rule.allows(parameters[name])
    }


def corrections(parameters: Mapping[str, float]) -> dict[str, int | float]:
    """A safe value for each of these parameters that is unsafe."""
    return {
        name: (SWARM_PARAMETERS | _DEFAULTS)[name] for name in _broken_rules(parameters) if name != FIRMWARE
    }


def limit_problems(
    parameters: Mapping[str, float], speed: float, climb: float, acceleration: float
) -> list[str]:
    """Why PX4 would not let the vehicle follow plans with these limits, in m/s and m/s²."""
    tilt = math.ceil(math.degrees(math.atan(min(REVERSAL * acceleration / GRAVITY, 1))))
    return [
        f"{name} is {parameters[name]:g}, and it could not follow its plans; set it to {least:g} or more, "
        f"or lower {limit}"
        for name, least, limit in zip(_LIMITS, (speed, climb, tilt), ("v_max", "v_max", "u_max"), strict=True)
        if parameters.get(name, math.inf) < least - 1e-3
    ]


def parameter_problems(parameters: Mapping[str, float], complete: bool = False) -> list[str]:
    """Why PX4 may not fly in a swarm with these parameters, each with its remedy.

    If they are meant to be `complete`, as when PX4 reports them, none may be missing.
    """
    problems = [
        f"{name} is {parameters[name]:g}, and {rule.danger}; set it to {rule.remedy}"
        for name, rule in _broken_rules(parameters).items()
    ]
    if parameters.get(FIRMWARE, NEWEST) < OLDEST:
        return problems
    needed = [name for name, rule in _rules_for(parameters).items() if rule.required or complete]
    if unknown := [name for name in (*needed, *_LIMITS * complete) if name not in parameters]:
        problems.append(
            f"PX4 has not reported {', '.join(unknown)}; over DDS it cannot, so state them in px4_parameters"
        )
    return problems


def stopping_model(parameters: Mapping[str, float]) -> StoppingModel:
    """How PX4 stops once Offboard's setpoints end: it flies to the point at which Hold aims."""
    return StoppingModel(
        loss_s=parameters["COM_OF_LOSS_T"] + NOTICE_S,
        lead_s=STOP_LEAD_S,
        deceleration=min(parameters[name] for name in _ACCELERATIONS),
        jerk=parameters["MPC_JERK_AUTO"],
        keeps_course=True,
        lands=parameters["COM_OBL_RC_ACT"] == 4,
        advice="lower COM_OF_LOSS_T or raise MPC_ACC_HOR",
    )


def read_parameters(text: str) -> Mapping[str, float]:
    """Parse `NAME=VALUE,...`, where the entry `recommended` stands for the recommended value of each."""
    values: dict[str, float] = {}
    for entry in filter(None, map(str.strip, text.split(","))):
        name, _, value = entry.partition("=")
        if entry == "recommended":
            values = SWARM_PARAMETERS | values
        elif name not in WANTED_PARAMETERS:
            raise InputError(f"px4_parameters names {name!r}. Choose from: {', '.join(WANTED_PARAMETERS)}.")
        else:
            try:
                values[name] = finite_number(value)
            except ValueError:
                raise InputError(f"px4_parameters has {entry!r}. Write it like {name}=1.") from None
    return values
