"""A Crazyflie as its firmware behaves: supervisor, commander and Mellinger's loop, on a point mass."""

import numpy as np

MASS, GRAVITY = 0.034, np.array([0, 0, 9.81])
KP, KD = np.array([0.4, 0.4, 1.25]), np.array([0.2, 0.2, 0.4])
TILT_LAG_S = 0.15
OVERWEIGHT = np.array([0, 0, 3.0])  # m/s²; it hovers 8 cm low, as in the simulator
LEVEL_OUT_S, SHUTDOWN_S = 0.5, 2.0  # the commander's watchdog
STILL_FLYING_S = 2.0  # after the last thrust
MELLINGER = 2


class Firmware:
    """With `supervised` false it is a robot of the simulator, which keeps its last setpoint for ever."""

    def __init__(self, position, yaw=0.0, auto_arm=True, controller=MELLINGER, supervised=True):
        self.position, self.velocity, self.thrust = np.array(position, float), np.zeros(3), np.zeros(3)
        self.yaw, self.auto_arm, self.controller, self.supervised = yaw, auto_arm, controller, supervised
        self.armed, self.locked, self.tumbled, self.battery_low = auto_arm, False, False, False
        self.setpoint, self.setpoints = None, 0
        self.time, self.setpoint_at, self.thrust_at = 0.0, 0.0, -np.inf
        self.hardest_impact, self.highest_cut = 0.0, 0.0

    @property
    def can_fly(self):
        return self.armed and not self.locked and not self.tumbled

    @property
    def flying(self):
        return self.can_fly and self.time - self.thrust_at < STILL_FLYING_S

    @property
    def info(self):
        """The log variable supervisor.info."""
        can_arm = not (self.armed or self.locked or self.tumbled)
        bits = can_arm, self.can_fly, self.auto_arm, self.can_fly, self.flying, self.tumbled, self.locked
        return sum(bool(bit) << place for place, bit in enumerate(bits))

    def full_state(self, position, velocity, acceleration, yaw):
        # The packet has whole millimetres.
        self.setpoint = [
            np.trunc(1000 * np.array(each)) / 1000 for each in (position, velocity, acceleration)
        ]
        self.setpoint_at, self.setpoints = self.time, self.setpoints + 1
        self.yaw = yaw if self.can_fly else self.yaw

    def relax_priority(self):
        """The high-level commander takes over. A full state has stopped it, so it turns the motors off."""
        self.setpoint = None

    def arm(self, wanted):
        self.armed = (wanted or self.auto_arm) and not self.locked

    def step(self, dt):
        self.time += dt
        age = self.time - self.setpoint_at if self.supervised and self.setpoint else 0.0
        self.locked |= self.flying and age > SHUTDOWN_S
        if self.setpoint and self.can_fly:
            position, velocity, acceleration = self.setpoint
            if self.controller != MELLINGER:
                velocity = acceleration = np.zeros(3)
            wanted = acceleration + GRAVITY - OVERWEIGHT
            wanted += (KP * (position - self.position) + KD * (velocity - self.velocity)) / MASS
            wanted[:2] *= age <= LEVEL_OUT_S
            self.thrust[:2] += (wanted - self.thrust)[:2] * dt / TILT_LAG_S
            self.thrust[2], self.thrust_at = np.clip(wanted[2], 0.1, 17), self.time
        elif self.thrust.any():
            self.thrust, self.highest_cut = np.zeros(3), max(self.highest_cut, self.position[2])
        self.velocity = self.velocity + (self.thrust - GRAVITY) * dt
        self.position = self.position + self.velocity * dt
        if self.position[2] <= 0:
            self.hardest_impact = max(self.hardest_impact, -self.velocity[2])
            self.position[:2] -= self.velocity[:2] * dt
            self.position[2], self.velocity = 0.0, np.zeros(3)
