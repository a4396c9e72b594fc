"""The link to one Crazyflie, over the topics and services of a Crazyswarm2 server."""

import math
from collections.abc import Sequence
from typing import Any

from crazyflie_interfaces.msg import FullState, Status
from crazyflie_interfaces.srv import Arm, NotifySetpointsStop
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry

from tlca_mpc.autopilots.crazyflie.address import Address
from tlca_mpc.autopilots.crazyflie.commander import Action, Arming, Commander, Supervisor
from tlca_mpc.autopilots.crazyflie.controllers import CONTROLLER
from tlca_mpc.autopilots.crazyflie.estimate import Estimate
from tlca_mpc.autopilots.crazyflie.server_parameters import ServerParameters
from tlca_mpc.autopilots.link import Battery, Command, Parameter, Report, Request, RosTopics, Setpoint

# The simulator has no supervisor: its robots follow any setpoint.
_SIMULATED = Supervisor.IS_ARMED | Supervisor.AUTO_ARM | Supervisor.CAN_FLY


class CrazyswarmLink:
    """A `Link` to the robot at `address`. `controller` is assumed if the server does not tell it."""

    def __init__(self, topics: RosTopics, address: Address, controller: float | None) -> None:
        self._address, self._commander, self._estimate = address, Commander(), Estimate()
        self._parameters = ServerParameters(topics, address, controller)
        self._publish = topics.publisher(FullState, address.name("cmd_full_state"), reliable=True)
        self._arm = topics.service(Arm, address.name("arm"))
        self._stop = topics.service(NotifySetpointsStop, address.name("notify_setpoints_stop"))
        self._status_due = self._battery_low = False
        self._odometry_senders: set[str] = set()
        if address.simulated:
            topics.subscribe_transforms(self._on_transform)
        else:
            topics.subscribe(Status, address.name("status"), self._on_status)
            topics.subscribe(PoseStamped, address.name("pose"), self._on_pose)
            topics.subscribe(Odometry, address.name("odom"), self._on_odometry)

    def receive(self) -> list[Report]:
        reports: list[Report] = []
        if odometry := self._estimate.take():
            reports.append(odometry)
        if self._status_due:
            self._status_due = False
            reports.append(self._commander.status(self._problem()))
            reports.append(Battery(None, self._battery_low))
        if (controller := self._parameters.controller) is not None:
            reports.append(Parameter(CONTROLLER, controller))
        return reports

    def send(self, requests: Sequence[Request], now: float) -> None:
        commander, mode = self._commander, self._commander.mode
        actions: list[Action] = []
        for request in requests:
            if isinstance(request, Setpoint):
                actions += commander.follow(request, self._estimate.latest, now)
            elif not isinstance(request, Command):
                self._parameters.ask()
            elif self._estimate.latest:
                actions += commander.command(request, self._estimate.latest, now)
        for action in actions + commander.tick(now):
            if isinstance(action, Setpoint):
                self._publish(_full_state(action, now))
            elif isinstance(action, Arming):
                self._arm.call(Arm.Request(arm=action.arm))
            else:
                self._stop.call(NotifySetpointsStop.Request())
        self._status_due |= commander.mode != mode

    def close(self) -> None:
        """Nothing is left to release: the topics end with their node."""

    def _problem(self) -> str:
        """Why it must not take off, beside what its supervisor says."""
        address = self._address
        if not self._stop.ready():
            return f"no server offers {address.name('notify_setpoints_stop')}; wait for it to connect"
        if address.simulated and self._arm.ready():
            return f"its server offers {address.name('arm')}, so it is no simulator; use a link server://"
        if len(self._odometry_senders) > 1:
            return (
                f"both its server and its bridge publish {address.name('odom')}; log pose in place of odom, "
                "or give the swarm a namespace"
            )
        if self._estimate.latest is None:
            return f"no pose is heard; enable the log topic {address.name('pose')} in crazyflies.yaml"
        return "its battery is low; charge it" if self._battery_low else ""

    def _on_status(self, message: Any) -> None:
        self._commander.hear(Supervisor(message.supervisor_info))
        self._battery_low = message.pm_state in (Status.PM_STATE_LOW_POWER, Status.PM_STATE_SHUTDOWN)
        self._status_due = True

    def _on_pose(self, message: Any) -> None:
        self._estimate.hear(message.header.stamp, message.pose.position, message.pose.orientation)

    def _on_odometry(self, message: Any) -> None:
        """The C++ server names no child frame, and its twist is along the world's axes.

        The cflib server's twist is along the body's, and cannot be turned: its pitch has the wrong sign.
        """
        from_server = message.child_frame_id in ("", self._address.robot)
        self._odometry_senders.add("server" if from_server else "bridge")
        if from_server:
            pose, velocity = message.pose.pose, None if message.child_frame_id else message.twist.twist.linear
            self._estimate.hear(message.header.stamp, pose.position, pose.orientation, velocity)

    def _on_transform(self, message: Any) -> None:
        if message.child_frame_id == self._address.robot:
            pose = message.transform
            self._estimate.hear(message.header.stamp, pose.translation, pose.rotation)
            self._commander.hear(_SIMULATED)
            self._status_due = self._estimate.latest is not None


def _full_state(setpoint: Setpoint, now: float) -> Any:
    message = FullState()
    message.header.stamp.sec, message.header.stamp.nanosec = divmod(round(now * 1e9), 10**9)
    for field, vector in (
        (message.pose.position, setpoint.position_m),
        (message.twist.linear, setpoint.velocity_m_s),
        (message.acc, setpoint.acceleration_m_s2),
    ):
        field.x, field.y, field.z = map(float, vector)
    half_yaw = (setpoint.yaw_rad or 0.0) / 2
    message.pose.orientation.z, message.pose.orientation.w = math.sin(half_yaw), math.cos(half_yaw)
    message.twist.angular.z = float(setpoint.yaw_rate_rad_s)
    return message
