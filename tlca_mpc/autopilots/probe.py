"""Listening to an autopilot for a few seconds. No setpoint is sent, and no mode is changed."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field

from tlca_mpc.autopilots.flight_state_machine import PARAMETER_PERIOD_S
from tlca_mpc.autopilots.link import Link, Odometry, Parameter, ParameterRequest, VehicleStatus
from tlca_mpc.autopilots.px4.profile import WANTED_PARAMETERS

LISTEN_S = 3.0  # from the first status on; long enough to ask for lost parameters twice more
PATIENCE_S = 10.0  # for that status, which includes DDS discovery
POLL_S = 0.01


@dataclass
class Heard:
    """What an autopilot has said."""

    status: VehicleStatus | None = None
    parameters: dict[str, float] = field(default_factory=dict)
    odometry_times: list[float] = field(default_factory=list)  # on its own clock


def probe(link: Link, wait: Callable[[float], None] = time.sleep) -> Heard:
    """Listen, and ask for the parameters."""
    heard, ask_at, deadline = Heard(), 0.0, time.monotonic() + PATIENCE_S
    while (now := time.monotonic()) < deadline:
        for report in link.receive():
            if isinstance(report, VehicleStatus):
                deadline = deadline if heard.status else now + LISTEN_S
                heard.status = report
            elif isinstance(report, Parameter):
                heard.parameters[report.name] = report.value
            elif isinstance(report, Odometry):
                heard.odometry_times.append(report.time_s)
        missing = []
        if heard.status and now >= ask_at:
            ask_at = now + PARAMETER_PERIOD_S
            missing = [name for name in WANTED_PARAMETERS if name not in heard.parameters]
        link.send([ParameterRequest(name) for name in missing], now)
        wait(POLL_S)
    return heard
