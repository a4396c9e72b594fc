"""Listening to an autopilot for a few seconds. No setpoint is sent, and no mode is changed."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from tlca_mpc.autopilots.flight_state_machine import PARAMETER_PERIOD_S
from tlca_mpc.autopilots.link import Link, Odometry, Parameter, ParameterRequest, VehicleStatus

LISTEN_S = 3.0  # from the first status on; long enough to ask for lost parameters twice more
TIMEOUT_S = 10.0  # for that status, which includes DDS discovery
POLL_S = 0.01  # between two reads of the link


@dataclass
class Heard:
    """What an autopilot has reported during a probe."""

    status: VehicleStatus | None = None
    parameters: dict[str, float] = field(default_factory=dict)
    odometry_times: list[float] = field(default_factory=list)  # s, on its own clock


def probe(link: Link, parameter_names: Sequence[str], wait: Callable[[float], None] = time.sleep) -> Heard:
    """Listen on the link and ask for these parameters. `wait(seconds)` passes the time between reads."""
    heard, ask_at, deadline = Heard(), 0.0, time.monotonic() + TIMEOUT_S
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
            missing = [name for name in parameter_names if name not in heard.parameters]
        link.send([ParameterRequest(name) for name in missing], now)
        wait(POLL_S)
    return heard
