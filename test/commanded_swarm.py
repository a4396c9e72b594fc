"""Real planners under their goal managers, in one process, with the record that the audit reads."""

import numpy as np

from tlca_mpc.operations.goal_manager import GoalManager
from tlca_mpc.operations.teleoperation import Teleoperation
from tlca_mpc.report.audit import audit
from tlca_mpc.sim.runner import LocalSwarm
from tlca_mpc.world.options import Options


class CommandedSwarm(LocalSwarm):
    def __init__(self, scenario, options=None):
        super().__init__(scenario, options or Options())
        self.warnings, self.goals = [], []
        for drone, planner in zip(scenario.drones, self.drones, strict=True):
            self.goals.append(GoalManager(drone.name, scenario.limits(drone), planner, None))
            planner.observe = self._updating(self.goals[-1], planner.observe)
        self.headings = [goals.heading for goals in self.goals]
        self.streams = [Teleoperation(goals, self.warnings.append) for goals in self.goals]
        self.fly(0.5)

    def _updating(self, goals, observe):
        def observe_and_update(state, sightings):
            observe(state, sightings)
            goals.update(state, self.now, list)

        return observe_and_update

    @property
    def now(self):
        return self.simulation.time

    @property
    def positions(self):
        return self.simulation.vehicles.positions

    @property
    def velocities(self):
        return self.simulation.vehicles.velocities

    def fly(self, seconds, command=lambda: None):
        """Returns the first drone's time, position and velocity after each step."""
        rows = []
        for _ in range(round(10 * seconds)):
            command()
            self.step()
            rows.append([self.now, *self.positions[0], *self.velocities[0]])
        rows = np.array(rows)
        return rows[:, 0], rows[:, 1:4], rows[:, 4:]

    def audit(self):
        return audit(self.simulation.recorder.flight("timeout"))
