"""Asks a running Crazyswarm2 server which controller a robot has.

The simulator has one for all robots. The cflib server shows its copy of crazyflies.yaml, and the C++ server
does not. Both mirror the firmware's parameters only with `query_all_values_on_connect`.
"""

from functools import partial
from typing import Any

from rcl_interfaces.msg import ParameterType
from rcl_interfaces.srv import GetParameters

from tlca_mpc.autopilots.crazyflie.address import Address
from tlca_mpc.autopilots.crazyflie.controllers import CONTROLLER, NAMES
from tlca_mpc.autopilots.link import RosTopics

_SIMULATED = "sim.controller"
_MIRRORS = "firmware_params.query_all_values_on_connect"
_FIELDS = {
    ParameterType.PARAMETER_BOOL: "bool_value",
    ParameterType.PARAMETER_INTEGER: "integer_value",
    ParameterType.PARAMETER_STRING: "string_value",
}


class ServerParameters:
    """The server's answers so far. `stated` is the controller to assume where the server does not tell."""

    def __init__(self, topics: RosTopics, address: Address, stated: float | None) -> None:
        self._service = topics.service(GetParameters, f"{address.namespace}/crazyflie_server/get_parameters")
        self._simulated, self._stated = address.simulated, stated
        self._mirrored = f"{address.robot}.params.{CONTROLLER}"
        # The cflib server skips the firmware_params of a robot's type.
        self._set = [f"{level}.firmware_params.{CONTROLLER}" for level in (f"robots.{address.robot}", "all")]
        self._enabled = f"robots.{address.robot}.enabled"
        self._values: dict[str, Any] = {}

    def ask(self) -> None:
        """Ask anew. Each name goes alone, since one that the server lacks empties the whole reply."""
        for name in self._names:
            self._service.call(GetParameters.Request(names=[name]), partial(self._on_reply, name))

    @property
    def controller(self) -> float | None:
        """The value of `stabilizer.controller`. None until all answers are in, or if nobody knows it."""
        if any(name not in self._values for name in self._names):
            return None
        if self._simulated:
            name = self._values[_SIMULATED]
            return NAMES.index(name) if name in NAMES else -1
        mirrored = [self._mirrored] if self._values[_MIRRORS] else []
        told = [value for name in mirrored + self._set if isinstance(value := self._values[name], int)]
        shows_file = self._values[self._enabled] is not None
        return told[0] if told else 0 if shows_file else self._stated

    @property
    def _names(self) -> list[str]:
        if self._simulated:
            return [_SIMULATED]
        # Otherwise the C++ server declares it without a value, which Humble's rclcpp does not expect.
        mirrored = [self._mirrored] if self._values.get(_MIRRORS) else []
        return [_MIRRORS, self._enabled, *self._set, *mirrored]

    def _on_reply(self, name: str, reply: Any) -> None:
        field = _FIELDS.get(reply.values[0].type) if reply.values else None
        self._values[name] = getattr(reply.values[0], field) if field else None
