"""A second autopilot, written against the interface alone, flies with the shared code.

It differs from PX4 wherever the interface allows: it works in east, north, up, has no parameters, needs no
setpoints beforehand, acknowledges nothing, arms before it engages, and takes setpoints at 20 Hz.
"""

import numpy as np
import pytest

from tlca_mpc.autopilots import catalog, probe
from tlca_mpc.autopilots.flight_state_machine import FlightStateMachine
from tlca_mpc.autopilots.interface import Autopilot
from tlca_mpc.autopilots.link import Command, LinkKind, Odometry, ParameterRequest, Setpoint, VehicleStatus
from tlca_mpc.autopilots.orders import OrderRefusedError
from tlca_mpc.autopilots.settings import BridgeSettings
from tlca_mpc.autopilots.stopping_model import StoppingModel
from tlca_mpc.autopilots.vehicle_options import vehicle_options
from tlca_mpc.cli import doctor_checks
from tlca_mpc.errors import InputError
from tlca_mpc.nodes.bringup.node_specs import LaunchConfig
from tlca_mpc.nodes.bringup.vehicle_specs import operator_nodes, vehicle_nodes
from tlca_mpc.planning.factory import make_drone_planner
from tlca_mpc.world.airframe import Airframe, Response
from tlca_mpc.world.mission import Mission
from tlca_mpc.world.options import Options
from tlca_mpc.world.plan import STEP_S
from tlca_mpc.world.scenario import Scenario
from tlca_mpc.world.tracking_profile import Sensitivity, TrackingProfile

SCENARIO = Scenario(
    version=1,
    airspace={"min": [0, 0, 0], "max": [14, 10, 6]},
    obstacles=[{"shape": "cylinder", "center": [7, 5], "radius": 0.5, "z": [0, 6]}],
    drones=[{"name": "solo", "start": [3, 4, 1.5], "goal": [11, 6, 2.5]}],
)
(DRONE,) = SCENARIO.drones
PAD = (3.0, 4.0, 0.0)


class Toy(Autopilot):
    name = "Toy"
    airframe = Airframe(
        version=1,
        autopilot="toy",
        tracking=TrackingProfile(0.08, gust=Sensitivity(0.2, 0.3, 1.0), drift=Sensitivity(1.0, 2.0, 1.0)),
        response=Response(),
    )
    setpoint_period_s = 0.05
    lead_steps = 1
    addresses = "toy"
    modes = {"guided": "bridge", "descent": "landing", "idle": "autopilot"}  # noqa: RUF012
    arming_order = (Command.ARM, Command.ENGAGE)
    column_lead_m = 0.3
    handover_m = 0.2

    def link_kind(self, address):
        return LinkKind(suspects="the battery")

    def open_link(self, address, system_id, topics):
        return ToyVehicle()

    def stopping(self, parameters):
        return StoppingModel(loss_s=0.1, deceleration=4.0, jerk=50.0)


class ToyVehicle:
    """A point mass under PD control, and its link. Each `send` flies one period; it starts at its origin."""

    def __init__(self):
        self.time, self.position, self.velocity = 100.0, np.zeros(3), np.zeros(3)
        self.armed, self.mode, self.can_arm, self.deaf_to = False, "idle", True, None
        self.requests = []

    def receive(self):
        status = VehicleStatus(self.armed, self.mode, failsafe=False, can_arm=self.can_arm)
        return [status, Odometry(self.time, self.position, self.velocity)]

    def send(self, requests, now):
        self.requests += requests
        acceleration = 6 * (np.array([0, 0, -0.4 if self.mode == "descent" else 0]) - self.velocity)
        for request in (request for request in requests if request is not self.deaf_to):
            if request in (Command.ARM, Command.DISARM):
                self.armed = request is Command.ARM
            elif request in (Command.ENGAGE, Command.LAND) and self.armed:
                self.mode = "guided" if request is Command.ENGAGE else "descent"
            elif isinstance(request, Setpoint) and self.mode == "guided":
                feedback = 9 * (request.position_m - self.position) + 6 * (
                    request.velocity_m_s - self.velocity
                )
                acceleration = request.acceleration_m_s2 + feedback
        period = Toy.setpoint_period_s
        self.position = self.position + (self.velocity + acceleration * period / 2) * period
        self.velocity = self.velocity + acceleration * period
        self.time += period
        if self.mode == "descent" and self.position[2] <= 0:
            self.armed, self.mode, self.velocity = False, "idle", np.zeros(3)

    def close(self):
        """It holds no resource."""


class Flight:
    """The toy under the shared state machine and a real planner, set up through the catalog."""

    def __init__(self):
        autopilot, limits = catalog.find_autopilot("toy"), SCENARIO.limits(DRONE)
        options = vehicle_options(SCENARIO, Options(), trust_link=False, autopilot="toy")
        tracking = catalog.tracking_profile(SCENARIO, DRONE, options, "toy")
        self.planner = make_drone_planner(Mission.of(SCENARIO, DRONE, tracking), options)
        self.bridge = FlightStateMachine(
            BridgeSettings("solo", autopilot, limits, PAD, 1.5, tracking.margin, braking=options.braking)
        )
        self.vehicle = autopilot.open_link("toy", 1, None)
        self.steps, self.path, self.phases = 0, [], ["connecting"]
        self.until(lambda: self.bridge.phase == "grounded" and not self.bridge.presence.trouble)

    @property
    def now(self):
        return self.steps * STEP_S

    @property
    def commands(self):
        return [request for request in self.vehicle.requests if isinstance(request, Command)]

    def step(self):
        self.planner.observe(self.bridge.planner_state(self.now))
        self.planner.hold(self.bridge.hold_reason)
        self.planner.begin(self.steps + Toy.lead_steps, self.now)
        while self.planner.respond(self.now):
            pass
        self.bridge.follow(self.planner.plan, self.now)
        for now in (self.now, self.now + Toy.setpoint_period_s):
            self.vehicle.send(self.bridge.tick(self.vehicle.receive(), now), now)
            self.path.append(self.vehicle.position + PAD)
            self.phases += [self.bridge.phase] * (self.bridge.phase != self.phases[-1])
        self.steps += 1

    def until(self, done):
        while not done():
            assert self.now < 60, (self.bridge.phase, self.bridge.presence.trouble)
            self.step()

    def order(self, order, phase):
        self.bridge.order(order, self.now)
        self.until(lambda: self.bridge.phase == phase)


@pytest.fixture(autouse=True)
def one_line_in_the_catalog(monkeypatch):
    monkeypatch.setitem(catalog.AUTOPILOTS, "toy", Toy())


def test_it_takes_off_flies_a_real_plan_round_an_obstacle_and_lands():
    flight = Flight()
    flight.order("take_off", "climbing")
    assert flight.now < 0.5
    flight.until(lambda: flight.bridge.phase == "hovering")
    assert flight.path[-1] == pytest.approx(DRONE.start, abs=0.04)
    flight.order("fly", "flying")
    flight.until(lambda: np.linalg.norm(flight.path[-1] - DRONE.goal) < 0.02)
    flight.order("hold", "hovering")
    flight.order("land", "grounded")

    assert flight.path[-1] == pytest.approx([11, 6, 0], abs=0.05)
    assert SCENARIO.obstacles[0].distance(np.array(flight.path)).min() >= SCENARIO.limits(DRONE).r_min
    assert flight.phases[:6] == ["connecting", "grounded", "arming", "climbing", "hovering", "flying"]
    assert flight.phases[-4:] == ["hovering", "descending", "landing", "grounded"]
    assert flight.phases.count("flying") == 1
    assert flight.commands == [Command.ARM, Command.ENGAGE, Command.LAND]
    assert not any(isinstance(request, ParameterRequest) for request in flight.vehicle.requests)


def test_a_take_off_that_fails_after_arming_disarms_and_names_the_autopilot():
    flight = Flight()
    flight.vehicle.deaf_to = Command.ENGAGE
    flight.order("take_off", "grounded")
    failure = flight.bridge.presence.trouble
    assert (failure.code, failure.split()[0]) == ("command_failed", "Toy")
    flight.step()
    assert (flight.commands[-1], flight.vehicle.armed) == (Command.DISARM, False)


def test_a_vehicle_that_somebody_disarms_during_the_take_off_is_not_armed_again():
    flight = Flight()
    flight.vehicle.deaf_to = Command.ENGAGE
    flight.order("take_off", "arming")
    flight.until(lambda: Command.ENGAGE in flight.commands)
    flight.vehicle.armed = False
    flight.until(lambda: flight.now > 3)
    assert (flight.bridge.presence.trouble.code, flight.commands.count(Command.ARM)) == ("taken_over", 1)


def test_its_own_pre_flight_checks_keep_it_on_the_ground():
    flight = Flight()
    flight.vehicle.can_arm = False
    flight.step()
    with pytest.raises(OrderRefusedError, match="Toy's own") as refused:
        flight.bridge.order("take_off", flight.now)
    assert refused.value.trouble.code == "cannot_arm"


def test_every_node_that_plans_for_it_is_launched_with_its_figures():
    options = vehicle_options(SCENARIO, Options(architecture="centralized"), False, "toy")
    assert options.braking == Toy().stopping({}).braking(SCENARIO.limits(DRONE), 0.08)
    assert options.stopping_time is None
    nodes = vehicle_nodes("solo.yaml", options, LaunchConfig(), "solo", {}, "toy")
    nodes += operator_nodes("solo.yaml", options, LaunchConfig(), "toy")
    assert {
        node.kind: (node.parameters["autopilot"], node.parameters.get("lead_steps")) for node in nodes
    } == {
        "px4_bridge": ("toy", None),
        "drone": ("toy", 1),
        "coordinator": ("toy", 1),
    }


def test_the_doctor_checks_its_link(monkeypatch):
    monkeypatch.setattr(probe, "LISTEN_S", 0.2)
    findings = [(each.level, each.text.split(",")[0]) for each in doctor_checks.link(Toy(), "toy", 1)]
    assert findings == [("ok", "Toy 1 is disarmed"), ("ok", "20 Hz")]


def test_an_unknown_autopilot_is_refused_with_the_choices():
    with pytest.raises(InputError, match=r"no autopilot 'PX4'.*px4, crazyflie, toy"):
        catalog.find_autopilot("PX4")
