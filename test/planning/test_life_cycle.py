"""The safe method and the paper's start, hold, leave and treat bad messages alike."""

from dataclasses import replace

import numpy as np
import pytest
import yaml
from scenes import scene

from tlca_mpc.errors import InputError
from tlca_mpc.planning.messages import Assignment
from tlca_mpc.sim.runner import LocalSwarm
from tlca_mpc.world.options import Options
from tlca_mpc.world.plan import Plan, State
from tlca_mpc.world.trouble import Trouble

pytestmark = pytest.mark.parametrize("method", ["safe", "paper"])
LANES = scene(((2, 3, 4), (58, 3, 4)), ((2, 9, 4), (58, 9, 4)), size=(60, 12, 8))
NOWHERE = Plan(0, np.full((3, 6), np.nan))


class Cruise:
    """Two drones at speed in parallel lanes, and the latest message of each planner."""

    def __init__(self, method, architecture="distributed"):
        self.swarm = LocalSwarm(LANES, Options(method=method, architecture=architecture))
        self.drone, self.sent = self.swarm.drones[0], {}
        for drone in self.swarm.drones:
            drone.respond = self._noting(drone.respond)
        self.fly(15)
        assert self.speed > 1

    def _noting(self, respond):
        def noted(now):
            messages = respond(now)
            self.sent |= {message.sender: message for message in messages}
            return messages

        return noted

    @property
    def speed(self):
        return np.linalg.norm(self.swarm.simulation.vehicles.velocities[0])

    @property
    def now(self):
        return self.swarm.simulation.time

    def fly(self, steps, before_step=lambda: None):
        for _ in range(steps):
            before_step()
            self.swarm.step()

    def assert_holds_while(self, code, before_step):
        self.fly(15, before_step)
        assert self.drone.status.trouble_code == code
        assert self.speed < 1e-2

    def assert_flies_again(self):
        self.fly(25)
        assert self.drone.status.trouble == self.drone.status.trouble_code == ""
        assert self.speed > 1


BAD_MESSAGES = {
    "malformed broadcast": ("malformed_message", lambda c: replace(c.sent["d1"], plan=NOWHERE)),
    "its own name": ("duplicate_name", lambda c: replace(c.sent["d0"], instance=1)),
    "a peer's name": ("duplicate_name", lambda c: replace(c.sent["d1"], instance=1, sent_at=c.now)),
}


@pytest.mark.parametrize("kind", BAD_MESSAGES)
def test_bad_messages_hold_the_drone_until_they_stop(method, kind):
    cruise, (code, forge) = Cruise(method), BAD_MESSAGES[kind]
    cruise.assert_holds_while(code, lambda: cruise.drone.receive([forge(cruise)], cruise.now))
    cruise.assert_flies_again()


def test_a_malformed_assignment_holds_the_drone(method):
    cruise, assignment = Cruise(method, "centralized"), Assignment("(coordinator)", 0.0, {"d0": NOWHERE})
    cruise.assert_holds_while("malformed_message", lambda: cruise.drone.receive([assignment], cruise.now))
    cruise.assert_flies_again()


@pytest.mark.parametrize("kind", ["malformed broadcast", "a peer's name"])
def test_the_coordinator_reports_bad_messages(method, kind):
    cruise, (code, forge) = Cruise(method, "centralized"), BAD_MESSAGES[kind]
    (coordinator,) = cruise.swarm._coordinators
    cruise.fly(3, lambda: coordinator.receive([forge(cruise)], cruise.now))
    assert coordinator.status.trouble_code == code
    cruise.fly(25)
    assert coordinator.status.trouble == ""


def test_its_own_echo_is_ignored(method):
    cruise = Cruise(method)
    cruise.fly(3, lambda: cruise.drone.receive([cruise.sent["d0"]], cruise.now))
    assert cruise.drone.status.trouble == ""


@pytest.mark.parametrize(
    ("reason", "code", "text"),
    [
        ("tea", "ordered_hold", "tea"),
        ("", "ordered_hold", "ordered to hold"),
        (Trouble("stopped", "stopped: by me"), "stopped", "stopped: by me"),
    ],
)
def test_an_order_to_hold_lasts_until_it_is_lifted(method, reason, code, text):
    cruise = Cruise(method)
    cruise.drone.hold(reason)
    cruise.assert_holds_while(code, lambda: None)
    assert yaml.safe_load(yaml.safe_dump(cruise.drone.status.trouble)) == text
    cruise.drone.hold(None)
    cruise.assert_flies_again()


def test_lifting_a_hold_does_not_bring_back_a_drone_that_has_left(method):
    cruise = Cruise(method)
    cruise.drone.leave()
    cruise.assert_holds_while("left", lambda: cruise.drone.hold(None))
    assert cruise.sent["d0"].has_left


@pytest.mark.parametrize(("offset", "code"), [(-0.6, "stale_odometry"), (0.6, "future_odometry")])
def test_odometry_that_is_not_of_the_present_holds_the_drone(method, offset, code):
    cruise = Cruise(method)
    observe = cruise.drone.observe
    cruise.drone.observe = lambda state, _: observe(replace(state, time=state.time + offset))
    cruise.fly(3)
    assert cruise.drone.status.trouble_code == code
    assert not cruise.drone.plan.states[-1, 3:].round(2).any()


def test_it_is_silent_until_it_has_a_finite_state(method):
    drone = LocalSwarm(LANES, Options(method=method)).drones[0]
    drone.observe(State(0.0, np.full(3, np.nan), np.zeros(3)))
    drone.begin(0, 0.0)
    assert (drone.respond(0.0), drone.waiting) == ([], False)
    assert drone.status.trouble_code == "waiting_for_odometry"


@pytest.mark.parametrize(
    ("goal", "why"), [((0.5, 4, 4), "leave the airspace"), ((np.nan, 4, 4), "finite"), ((4, 4), "three")]
)
def test_a_goal_where_no_zone_fits_is_refused(method, goal, why):
    with pytest.raises(InputError, match=why):
        LocalSwarm(LANES, Options(method=method)).drones[0].go_to(goal)
