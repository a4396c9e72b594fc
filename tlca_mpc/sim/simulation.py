"""The physical side of a simulated flight, shared by the one-process runner and the simulator node."""

from collections.abc import Sequence

import numpy as np

from tlca_mpc.autopilots.catalog import find_autopilot
from tlca_mpc.dynamics.disturbance import SmoothNoise
from tlca_mpc.dynamics.point_mass import PointMasses
from tlca_mpc.dynamics.tracking import MixedVehicles
from tlca_mpc.dynamics.vehicles import Vehicles
from tlca_mpc.errors import InputError
from tlca_mpc.sim.lidar import Lidar
from tlca_mpc.world.airframe import Airframe
from tlca_mpc.world.flight import Recorder
from tlca_mpc.world.heading import YawPlan
from tlca_mpc.world.options import Options
from tlca_mpc.world.plan import STEP_S, Plan, Sighting, State
from tlca_mpc.world.scan import Points
from tlca_mpc.world.scenario import Scenario
from tlca_mpc.world.types import Array

GUST_PERIOD_S = 3.0  # gusts come and go within a manoeuvre
IDLE_M = 1e-3  # a plan for a drone at its goal still creeps by less than this, in m and in m/s
DRIFT_PERIOD_S = 10.0  # an estimate drifts over a whole flight
ONLY_IN_ONE_PROCESS = (
    "The vehicle px4 is flown in one process. Leave out --transport ros, or launch the same as ROS nodes "
    "with backend:=px4_mavlink stand_in:=true."
)


def make_vehicles(scenario: Scenario, options: Options) -> Vehicles:
    """The simulated vehicles of the scenario's drones, hovering at their starts."""
    starts = np.array([drone.start for drone in scenario.drones])
    if options.vehicle == "px4":
        raise InputError(ONLY_IN_ONE_PROCESS)
    if options.vehicle == "quadrotor":
        return _quadrotors(starts, [scenario.airframe_of(drone) for drone in scenario.drones])
    return PointMasses(starts, np.array([scenario.limits(drone).u_max for drone in scenario.drones]))


def _quadrotors(starts: Array, airframes: Sequence[Airframe]) -> Vehicles:
    drones: dict[Airframe, list[int]] = {}
    for index, airframe in enumerate(airframes):
        drones.setdefault(airframe, []).append(index)
    groups = [
        (indices, find_autopilot(airframe.autopilot).simulate(starts[indices], airframe))
        for airframe, indices in drones.items()
    ]
    return groups[0][1] if len(groups) == 1 else MixedVehicles(groups)


class Simulation:
    """Flies the vehicles along their plans, moves the gusts and the intruders, and records the flight."""

    def __init__(self, scenario: Scenario, options: Options, vehicles: Vehicles | None = None) -> None:
        self.vehicles = vehicles or make_vehicles(scenario, options)
        self.recorder = Recorder(scenario, options)
        self.step = 0
        self._intruders = scenario.intruders
        self._plans = [Plan.at_rest(0, start) for start in self.vehicles.positions]
        self._turning: set[int] = set()  # the drones that were asked for a heading
        random = np.random.default_rng(options.seed)
        self._gusts = SmoothNoise(len(self._plans), options.wind, GUST_PERIOD_S, random)
        self._drift = SmoothNoise(len(self._plans), options.position_error, DRIFT_PERIOD_S, random)
        self.lidar = Lidar(scenario, options) if options.sensing == "lidar" else None
        self._record(0.0)

    @property
    def time(self) -> float:
        """Flight time in s."""
        return self.step * STEP_S

    def estimates(self) -> list[State]:
        """Each drone's estimate of its own state, with the simulated position error."""
        positions = self.vehicles.positions + self._drift.at(self.time)
        return [State(self.time, *state) for state in zip(positions, self.vehicles.velocities, strict=True)]

    def sightings(self) -> list[Sighting]:
        """The intruders as every drone sees them."""
        now = self.time
        return [
            Sighting(x.name, x.radius, State(now, x.position(now), x.velocity(now))) for x in self._intruders
        ]

    def scan(self, drone: int) -> tuple[Points, Array]:
        """That drone's returns (n, 3) in its body's frame, and the attitude that its odometry has."""
        assert self.lidar is not None
        attitude = self.vehicles.attitudes[drone] if drone in self._turning else np.eye(3)
        return self.lidar.scan(drone, self.vehicles.positions, attitude, self.step), attitude

    def command(self, drone: int, plan: Plan) -> None:
        """Hand a new plan to the vehicle with that index."""
        self._plans[drone] = self._plans[drone].followed_by(plan)
        self.recorder.add_plan(drone, plan)

    def is_idle(self, drone: int) -> bool:
        """Whether the plan of the vehicle with that index keeps it where it is from now on."""
        plan = self._plans[drone]
        return bool(np.abs(plan.window(self.step, len(plan.states)) - plan.states[-1]).max() < IDLE_M)

    def turn(self, drone: int, plan: YawPlan) -> None:
        """Hand a new yaw plan to the vehicle with that index."""
        self.vehicles.turn(drone, plan)
        self._turning.add(drone)
        self.recorder.has_headings = True

    def attitude(self, drone: int) -> Array | None:
        """The attitude for that drone's odometry, shape (3, 3). None until a heading is asked for."""
        return self.vehicles.attitudes[drone] if drone in self._turning else None

    def advance(self) -> None:
        """Fly one control step."""
        period = self.vehicles.period
        for part in range(round(STEP_S / period)):
            time = self.time + part * period
            self.vehicles.advance(self._plans, time, self._drift.at(time), self._gusts.at(time))
            self._record(time + period)
        self.step += 1

    def _record(self, time: float) -> None:
        planned = np.array([plan.sample(time)[0] for plan in self._plans])
        errors = np.linalg.norm(self.vehicles.positions - planned, axis=1)
        self.recorder.add_sample(round(time, 6), self.vehicles.positions, self.vehicles.velocities, errors)
        self.recorder.add_attitudes(self.vehicles.attitudes)
