"""The Crazyflie as an `Autopilot`. It loads without `crazyflie_interfaces`, which only the link needs."""

from collections.abc import Mapping, Sequence
from typing import Any

from tlca_mpc.autopilots.crazyflie.address import FORMS, Address
from tlca_mpc.autopilots.crazyflie.commander import HANDOVER_M
from tlca_mpc.autopilots.crazyflie.controllers import CONTROLLER, NAMES, controller_problem
from tlca_mpc.autopilots.feed_forward import LEAD_S, smoothed_motion
from tlca_mpc.autopilots.interface import Argument, Autopilot, Control, Parameters
from tlca_mpc.autopilots.link import Command, Link, LinkKind, RosTopics
from tlca_mpc.autopilots.stopping_model import StoppingModel
from tlca_mpc.errors import InputError, SetupError
from tlca_mpc.world.airframe import CRAZYFLIE, Airframe, Response
from tlca_mpc.world.plan import Plan
from tlca_mpc.world.types import Array

# The firmware never brakes. It keeps the last setpoint for 0.5 s, then levels out and drifts, and after 2 s
# stops its motors. This is the way to the ground, as a time at the speed that it had.
DRIFT_S = 1.5


def require_interfaces() -> None:
    """Raise SetupError unless Crazyswarm2's messages can be imported."""
    try:
        import crazyflie_interfaces.msg  # noqa: F401
    except ImportError as error:
        raise SetupError(
            f"crazyflie_interfaces was not found ({error}). Source the workspace that has Crazyswarm2."
        ) from error


class Crazyflie(Autopilot):
    """A Crazyflie that follows full states. `controller` is its `stabilizer.controller`, if known."""

    name = "Crazyflie"
    airframe = CRAZYFLIE
    setpoint_period_s = 0.025  # all robots of a radio share its few hundred packets a second
    lead_steps = 2
    addresses = FORMS
    modes: Mapping[str, Control] = {
        "full_state": "bridge",
        "landing": "landing",
        "stopping": "landing",
        "armed": "autopilot",
        "idle": "autopilot",
    }
    arming_order = (Command.ARM, Command.ENGAGE)
    # Makes 0.47 m/s with Mellinger's kp_z / kd_z. One that hovers 0.1 m low still sinks below 0.8 m/s.
    column_lead_m = 0.15
    handover_m = HANDOVER_M
    parameter_names = (CONTROLLER,)
    arguments: Mapping[str, Argument] = {
        "crazyflie_controller": Argument(
            "", "its controller, which the C++ server does not tell; only mellinger may fly"
        )
    }

    def __init__(self, controller: int | None = None, airframe: Airframe = CRAZYFLIE) -> None:
        self._controller, self.airframe = controller, airframe

    def configured(self, values: Mapping[str, Any], airframe: Airframe) -> "Crazyflie":
        name = values["crazyflie_controller"]
        if name and name not in NAMES:
            raise InputError(f"crazyflie_controller is {name!r}. Choose from: {', '.join(NAMES[1:])}.")
        return Crazyflie(NAMES.index(name) if name else None, airframe)

    def link_kind(self, address: str) -> LinkKind:
        robot = Address.read(address)
        runs = f"runs with {robot.robot} enabled in its crazyflies.yaml"
        if robot.simulated:
            return LinkKind(True, f"that Crazyswarm2's simulator {runs}, and with its visualization rviz")
        return LinkKind(
            needs_ros=True,
            suspects=(
                f"that a Crazyswarm2 server {runs}, and logs {robot.name('status')} "
                "(its simulator needs use_sim_time:=true)"
            ),
            parameter_advice=f"Not every server tells {CONTROLLER}. The launch checks it in crazyflies.yaml.",
        )

    def open_link(self, address: str, system_id: int, topics: RosTopics | None) -> Link:
        robot = Address.read(address)
        require_interfaces()
        from tlca_mpc.autopilots.crazyflie.link import CrazyswarmLink

        assert topics
        return CrazyswarmLink(topics, robot, self._controller)

    def stopping(self, parameters: Parameters) -> StoppingModel:
        # It is the ground that stops it, at once.
        return StoppingModel(loss_s=DRIFT_S, deceleration=100.0, jerk=1e5, lands=True)

    def setpoints(self, plans: Sequence[Plan], time: float, response: Response) -> Array:
        result = super().setpoints(plans, time, response)
        # It takes time to tilt. With the plan's present acceleration it would overshoot its speed by a third.
        velocity, acceleration, jerk = smoothed_motion(plans, time)
        level = (1 + response.damping) * acceleration + response.drag_per_s * velocity
        level += (response.tilt_lag_s + response.delay_s - LEAD_S) * jerk
        result[:, 2, :2] = level[:, :2]
        result[:, 2, 2] /= response.thrust_slope
        return result

    def parameter_problems(self, parameters: Parameters) -> list[str]:
        problem = controller_problem(parameters.get(CONTROLLER))
        return [problem] if problem else []
