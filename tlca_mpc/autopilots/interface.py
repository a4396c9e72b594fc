"""All that the rest of the package knows of an autopilot. docs/how-to/add-an-autopilot.md has the steps."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any, Literal, Protocol

import numpy as np

from tlca_mpc.autopilots.emulation import Emulation
from tlca_mpc.autopilots.link import Command, Link, LinkKind, RosTopics, VehicleStatus
from tlca_mpc.autopilots.stopping_model import StoppingModel
from tlca_mpc.dynamics.fitted import FittedBodies, parameters_of
from tlca_mpc.dynamics.tracking import TrackingVehicles
from tlca_mpc.dynamics.vehicles import Vehicles
from tlca_mpc.errors import InputError
from tlca_mpc.world.airframe import Airframe, Response
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.plan import Plan
from tlca_mpc.world.types import Array

# Who steers the vehicle in a flight mode.
Control = Literal[
    "bridge",  # the autopilot follows the bridge's setpoints
    "landing",  # the autopilot lands by itself
    "autopilot",  # another automatic mode, which a failsafe may choose
    "pilot",
]
# The values of the autopilot's parameters that its link has reported so far, by name.
Parameters = Mapping[str, float]


@dataclass(frozen=True)
class Argument:
    """A ROS parameter of the bridge, and argument of drone.launch.py, that only one autopilot has."""

    default: str | float
    description: str


class Autopilot(Protocol):
    """One kind of autopilot. A subclass inherits the defaults, which suit one without parameters."""

    name: str  # in messages to the operator
    airframe: Airframe  # of a drone whose scenario names none; once `configured`, of its vehicle
    setpoint_period_s: float  # between two setpoints
    lead_steps: int  # how many control steps before their start plans must be known
    addresses: str  # the forms of its links' addresses, for help texts
    modes: Mapping[str, Control]  # who steers, by `VehicleStatus.mode`; in any other mode a pilot does
    arming_order: Sequence[Command]  # ENGAGE and ARM, in the order in which it takes them
    column_lead_m: float  # how far above or below the vehicle its setpoint is, to climb or descend
    handover_m: float  # the height over the ground at which it is told to LAND
    prestream_s: float = 0.0  # how long it needs setpoints before the first command
    descent_m_s: float = 0.0  # if it detects the ground only while told to descend: the speed to tell it
    holds_heading: bool = True  # whether it keeps its heading while setpoints have no yaw
    needs_global_position: bool = False  # to hold in a failsafe; its links then serve `GlobalOrigin`
    takes_poses: bool = False  # its links pass a `Pose` from motion capture on to its estimator
    parameter_names: Sequence[str] = ()  # those that the bridge reads while the vehicle is on the ground
    arguments: Mapping[str, Argument] = {}

    def link_kind(self, address: str) -> LinkKind:
        """Describe the link at `address` without opening it."""

    def open_link(self, address: str, system_id: int, topics: RosTopics | None) -> Link:
        """Open the link to one vehicle, or raise InputError or SetupError.

        `topics` is None only if the link's kind does not need ROS.
        """

    def stopping(self, parameters: Parameters) -> StoppingModel:
        """How the vehicle stops without setpoints. A parameter that is absent has its recommended value."""

    def refuses_to_arm(self, status: VehicleStatus) -> bool:
        """Whether the status of a disarmed vehicle shows that it would not arm once setpoints come."""
        return not status.can_arm

    def stream_timeout_s(self, parameters: Parameters) -> float:
        """After how long a gap in the setpoints the bridge must send no more; infinite if it may go on.

        It is for an autopilot that would leave its failsafe for them, and chase a plan that has moved on.
        """
        return math.inf

    def setpoints(self, plans: Sequence[Plan], time: float, response: Response) -> Array:
        """Position, velocity and acceleration for vehicles with that response, shape (plans, 3, 3)."""
        return np.array([plan.sample(time + response.delay_s) for plan in plans])

    def setpoint(self, plan: Plan, time: float, parameters: Parameters) -> Array:
        """What to send to its own vehicle at `time`, shape (3, 3), in the shared frame."""
        return self.setpoints([plan], time, self.airframe.response)[0]

    def parameter_problems(self, parameters: Parameters) -> list[str]:
        """A sentence with a remedy for each parameter that is unknown or unsafe in a swarm."""
        return []

    def limit_problems(self, parameters: Parameters, limits: Limits) -> list[str]:
        """Likewise for each parameter that would keep the vehicle from following plans with these limits."""
        return []

    def firmware_warning(self, parameters: Parameters) -> str:
        """A sentence if the firmware is newer than any that the bridge was written for."""
        return ""

    def parameter_file(self, parameters: Parameters, system_id: int, motion_capture: bool) -> str:
        """The text of a file that mends these parameters, or its defaults if there are none."""
        raise InputError(f"There is no parameter file for {self.name}.")

    def argument_defaults(self, airframe: Airframe) -> dict[str, Any]:
        """The default of each of `arguments`. Those named after a field of `Response` are the airframe's."""
        response = asdict(airframe.response)
        return {name: response.get(name, argument.default) for name, argument in self.arguments.items()}

    def configured(self, values: Mapping[str, Any], airframe: Airframe) -> "Autopilot":
        """The autopilot of one vehicle, given a value for each of `arguments`. A bad one is an InputError."""
        return self

    def emulate(self, pads: Array) -> Emulation:
        """Emulated vehicles on `pads`, shape (drones, 3), for bridges in the same process."""
        raise InputError(f"{self.name} has no emulator.")

    def simulate(self, starts: Array, airframe: Airframe) -> Vehicles:
        """Simulated vehicles of that airframe, hovering at `starts`, shape (drones, 3)."""
        response, feedback = airframe.response, airframe.feedback
        if feedback is None:
            raise InputError(
                f"An airframe for {self.name} cannot be simulated without the key feedback. "
                "Fit one with `tlca calibrate`."
            )
        return TrackingVehicles(
            FittedBodies(starts, parameters_of(response, feedback)),
            lambda plans, time: self.setpoints(plans, time - response.delay_s, response),
            self.lead_steps,
        )
