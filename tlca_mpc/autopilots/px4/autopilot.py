"""PX4 as an `Autopilot`. It loads without pymavlink and `px4_msgs`, which only the links need."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from tlca_mpc.autopilots.emulation import Emulation
from tlca_mpc.autopilots.interface import Argument, Autopilot, Control, Parameters
from tlca_mpc.autopilots.link import Command, Link, LinkKind, RosTopics, VehicleStatus
from tlca_mpc.autopilots.px4 import parameters as px4_parameters
from tlca_mpc.autopilots.px4.addresses import DDS_SCHEME
from tlca_mpc.autopilots.px4.commands import FIRMWARE, check_system_id
from tlca_mpc.autopilots.px4.emulator.linked_fleet import LinkedFleet
from tlca_mpc.autopilots.px4.emulator.quadrotors import Quadrotors
from tlca_mpc.autopilots.px4.parameter_file import parameter_file
from tlca_mpc.autopilots.px4.setpoints import LEAD_STEPS, SETPOINT_PERIOD_S, setpoints
from tlca_mpc.autopilots.stopping_model import StoppingModel
from tlca_mpc.dynamics.vehicles import Vehicles
from tlca_mpc.errors import InputError, SetupError
from tlca_mpc.world.airframe import X500, Airframe, Response
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.plan import Plan
from tlca_mpc.world.types import Array

_MAVLINK = LinkKind(suspects="the system id, and the cable or the port")
_DDS = LinkKind(
    needs_ros=True,
    suspects="the system id, the agent, the domain id and the release of px4_msgs",
    parameter_advice="DDS cannot read them. Check them once over MAVLink.",
)
# The fields of `Response`.
_RESPONSE_TEXTS = {
    "tilt_lag_s": "how long the vehicle takes to tilt, in s; 1 / MC_ROLL_P",
    "damping": "PX4's MPC_XY_VEL_D_ACC",
    "drag_per_s": "the vehicle's level deceleration per speed, in 1/s",
    "thrust_slope": "relative change of thrust per relative change of throttle, at hover",
    "delay_s": "the time from sending a setpoint to its use, in s",
}


class Px4(Autopilot):
    """PX4 in Offboard mode, on a vehicle with this response.

    `stated` has the values of PX4's parameters that the operator vouches for. Reported values replace them.
    """

    name = "PX4"
    airframe = X500
    setpoint_period_s = SETPOINT_PERIOD_S
    lead_steps = LEAD_STEPS
    addresses = "udpin://HOST:PORT, udpout://HOST:PORT, serial://DEVICE:BAUD or dds://NAMESPACE"
    modes: Mapping[str, Control] = {
        "offboard": "bridge",
        "land": "landing",
        "descend": "landing",
        "hold": "autopilot",
        "return": "autopilot",
    }
    arming_order = (Command.ENGAGE, Command.ARM)
    column_lead_m = 0.6  # makes 0.6 m/s with MPC_Z_P = 1
    handover_m = 0.5  # from here PX4 lands at 0.7 m/s (MPC_LAND_SPEED), and detects the touchdown
    prestream_s = 1.2  # PX4 enters Offboard only after a second of setpoints
    needs_global_position = takes_poses = True
    descent_m_s = 0.6  # as fast as it climbs, and twice what its land detector asks for
    holds_heading = False
    parameter_names = px4_parameters.WANTED_PARAMETERS
    arguments: Mapping[str, Argument] = {
        "px4_parameters": Argument(
            "", "NAME=VALUE,... as set in PX4, which DDS cannot read; `recommended` stands for all"
        ),
        **{name: Argument(getattr(X500.response, name), text) for name, text in _RESPONSE_TEXTS.items()},
    }

    def __init__(
        self, response: Response | None = None, stated: Parameters | None = None, airframe: Airframe = X500
    ) -> None:
        self.airframe = airframe
        self._response, self._stated = response or airframe.response, dict(stated or {})

    def configured(self, values: Mapping[str, Any], airframe: Airframe) -> "Px4":
        response = {name: values[name] for name in _RESPONSE_TEXTS}
        if not all(0 <= value < math.inf for value in response.values()) or not response["thrust_slope"]:
            raise InputError(
                f"The vehicle's response is {response}. None may be negative, nor thrust_slope 0."
            )
        return Px4(Response(**response), px4_parameters.read_parameters(values["px4_parameters"]), airframe)

    def link_kind(self, address: str) -> LinkKind:
        return _DDS if address.startswith(DDS_SCHEME) else _MAVLINK

    def open_link(self, address: str, system_id: int, topics: RosTopics | None) -> Link:
        try:
            if address.startswith(DDS_SCHEME):
                from tlca_mpc.autopilots.px4.dds_link import DdsLink

                assert topics
                return DdsLink(topics, address.removeprefix(DDS_SCHEME), system_id)
            from tlca_mpc.autopilots.px4.mavlink import MavlinkLink

            return MavlinkLink(address, system_id)
        except ModuleNotFoundError as error:
            raise SetupError(f"The link needs {error.name}. Run: pip install 'tlca_mpc[px4]'") from error

    def stopping(self, parameters: Parameters) -> StoppingModel:
        return px4_parameters.stopping_model(
            {**px4_parameters.SWARM_PARAMETERS, **self._stated, **parameters}
        )

    def refuses_to_arm(self, status: VehicleStatus) -> bool:
        # After a flight it is back in Offboard, where its checks fail for as long as no setpoints come.
        return not status.can_arm and status.mode != "offboard"

    def stream_timeout_s(self, parameters: Parameters) -> float:
        return {**px4_parameters.SWARM_PARAMETERS, **self._stated, **parameters}["COM_OF_LOSS_T"]

    def setpoints(self, plans: Sequence[Plan], time: float, response: Response) -> Array:
        return setpoints(plans, time, response)

    def setpoint(self, plan: Plan, time: float, parameters: Parameters) -> Array:
        known = {**self._stated, **parameters}
        return setpoints([plan], time, px4_parameters.tuned(self._response, known, self.airframe.response))[0]

    def parameter_problems(self, parameters: Parameters) -> list[str]:
        return px4_parameters.parameter_problems({**self._stated, **parameters}, complete=bool(parameters))

    def limit_problems(self, parameters: Parameters, limits: Limits) -> list[str]:
        tracking = self.airframe.tracking
        speed, acceleration = min(limits.v_max, tracking.v_max), min(limits.u_max, tracking.u_max)
        known = {**self._stated, **parameters}
        return px4_parameters.limit_problems(known, speed, min(speed, tracking.climb_max), acceleration)

    def firmware_warning(self, parameters: Parameters) -> str:
        release, newest = parameters.get(FIRMWARE) or self._stated.get(FIRMWARE, 0), px4_parameters.NEWEST
        text = f"PX4 {release:.2f} is newer than {newest}, the last that the bridge knows; try it in SITL"
        return text if release > newest else ""

    def parameter_file(self, parameters: Parameters, system_id: int, motion_capture: bool) -> str:
        check_system_id(system_id)
        return parameter_file(parameters, system_id, motion_capture)

    def emulate(self, pads: Array) -> Emulation:
        return LinkedFleet(pads)

    def simulate(self, starts: Array, airframe: Airframe) -> Vehicles:
        return (
            super().simulate(starts, airframe) if airframe.feedback else Quadrotors(starts, airframe.response)
        )
