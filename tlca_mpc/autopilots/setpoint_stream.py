"""The setpoints that a bridge sends: along the plan, or straight up and down in the vehicle's column."""

import math
from dataclasses import replace

import numpy as np

from tlca_mpc.autopilots.interface import Autopilot
from tlca_mpc.autopilots.link import Setpoint
from tlca_mpc.autopilots.vehicle_state import VehicleState
from tlca_mpc.world.heading import YawPlan, wrapped
from tlca_mpc.world.plan import Plan
from tlca_mpc.world.types import Array

HEARD_S = 0.05  # while the odometry is no older than this, setpoints are taken to get through
# A yaw setpoint is never further from the vehicle's yaw, in rad. So a jump of the plan or of the compass
# makes a slow turn, and not one at full power.
YAW_LEAD_RAD = 0.3


class SetpointStream:
    """Makes setpoints in the autopilot's local frame. The vehicle must have an estimate."""

    def __init__(self, autopilot: Autopilot, vehicle: VehicleState) -> None:
        self.feed_forward: Array = np.zeros(3)  # m/s², the last that was sent while the vehicle was heard
        self.yaw_plan: YawPlan | None = None  # None leaves the heading to the autopilot
        self.ended = False  # once it is set, no setpoint may be sent until the next take-off
        self._autopilot, self._vehicle = autopilot, vehicle
        self._heading: float | None = None  # rad, the yaw to keep where no yaw plan is flown
        self._sent_at = -math.inf

    def begin(self) -> None:
        """Begin a flight, with the heading that the vehicle has."""
        self.ended, self._heading = False, self._vehicle.estimate.yaw

    @property
    def timeout_s(self) -> float:
        """The gap after which the stream must end."""
        return self._autopilot.stream_timeout_s(self._vehicle.parameters)

    def interrupted(self, now: float) -> bool:
        """Whether the autopilot may have gone without setpoints for so long that it is in its failsafe."""
        return now - min(self._sent_at, self._vehicle.contact_at) > self.timeout_s

    def along(self, plan: Plan, now: float) -> Setpoint:
        """The setpoint that tracks `plan`, and the yaw plan if there is one."""
        setpoint = self._local(self._autopilot.setpoint(plan, now, self._vehicle.parameters), now)
        if self.yaw_plan is None:
            return setpoint
        (yaw, rate), measured = self.yaw_plan.sample(now), self._vehicle.estimate.yaw
        if measured is not None and abs(error := wrapped(yaw - measured)) > YAW_LEAD_RAD:
            yaw, rate = wrapped(measured + math.copysign(YAW_LEAD_RAD, error)), 0.0
        self._heading = yaw
        return replace(setpoint, yaw_rad=yaw, yaw_rate_rad_s=rate)

    def in_column(self, place: Array, goal_z: float, now: float) -> Setpoint:
        """The setpoint that climbs or descends to the height `goal_z` over `place`, shape (2,).

        It stays just ahead of the vehicle, since an autopilot spools up and lifts off at its own pace.
        """
        state, lead = self._vehicle.estimate.state, self._autopilot.column_lead_m
        assert state
        if goal_z == -math.inf and (speed := self._autopilot.descent_m_s):
            return self._local(np.array([[*place, state.position[2]], [0, 0, -speed], np.zeros(3)]), now)
        height = state.position[2] + np.clip(goal_z - state.position[2], -lead, lead)
        return self._local(np.array([[*place, height], np.zeros(3), np.zeros(3)]), now)

    def _local(self, shared: Array, now: float) -> Setpoint:
        estimate = self._vehicle.estimate
        position, velocity, acceleration = shared
        if now - estimate.time < HEARD_S:
            self.feed_forward = acceleration
        self._sent_at, engaged = now, self._vehicle.control == "bridge"
        yaw = None if self._autopilot.holds_heading else self._heading
        return Setpoint(position - estimate.origin, velocity, acceleration, engaged, yaw)
