"""Listening to an autopilot for a few seconds. No setpoint is sent, and no mode is changed."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field

from tlca_mpc.autopilots.flight_state_machine import PARAMETER_PERIOD_S
from tlca_mpc.autopilots.interface import Autopilot
from tlca_mpc.autopilots.link import (
    Battery,
    GlobalOrigin,
    Link,
    Notice,
    Odometry,
    OriginRequest,
    Parameter,
    ParameterRequest,
    Request,
    VehicleStatus,
)
from tlca_mpc.autopilots.odometry_filter import accuracy_of
from tlca_mpc.world.geodetic import GeodeticPoint

LISTEN_S = 3.0  # from the first status on; long enough to ask for lost parameters twice more
TIMEOUT_S = 10.0  # for that status, which includes DDS discovery
POLL_S = 0.01  # between two reads of the link


@dataclass
class Heard:
    """What an autopilot has reported during a probe."""

    status: VehicleStatus | None = None
    parameters: dict[str, float] = field(default_factory=dict)
    odometry_times: list[float] = field(default_factory=list)  # s, on its own clock
    accuracy: float | None = None  # m
    origin: GeodeticPoint | None = None  # of its local frame
    batteries: dict[int, Battery] = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)


def probe(link: Link, autopilot: Autopilot, wait: Callable[[float], None] = time.sleep) -> Heard:
    """Listen on the link and ask for its parameters. `wait(seconds)` passes the time between reads."""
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
                heard.accuracy = accuracy_of(report)
            elif isinstance(report, GlobalOrigin):
                heard.origin = report.place
            elif isinstance(report, Battery):
                heard.batteries[report.index] = report
            elif isinstance(report, Notice):
                heard.notices.append(report.text)
        requests: list[Request] = []
        if heard.status and now >= ask_at:
            ask_at = now + PARAMETER_PERIOD_S
            requests += [ParameterRequest(x) for x in autopilot.parameter_names if x not in heard.parameters]
            requests += [OriginRequest()] * autopilot.needs_global_position
        link.send(requests, now)
        wait(POLL_S)
    return heard
