"""One simulated swarm on standby, commanded over real DDS. Its whole flight is audited at the end."""

import math
from contextlib import suppress

import pytest
from ros_processes import HAS_ROS, NO_ROS, PATIENCE_S, write_swap

if not HAS_ROS:
    pytest.skip(NO_ROS, allow_module_level=True)

from geometry_msgs.msg import PoseStamped
from live_swarm import live_domain
from visualization_msgs.msg import MarkerArray

from tlca_mpc import InputError, SetupError, Swarm, msg
from tlca_mpc.nodes.core import topics
from tlca_mpc.report.audit import audit
from tlca_mpc.report.outputs import load_flight
from tlca_mpc.world.names import ros_name

pytestmark = pytest.mark.slow

ONE, OTHER, LATE = "01", 'Süd, "no"', "late"
MORE = """
  - {name: late, start: [6, 6.8, 4.8], goal: [6, 6.8, 4.8]}
obstacles: [{shape: sphere, center: [11.5, 0.5, 0.5], radius: 0.3}]
intruders: [{name: kite, radius: 0.2, path: [[0, 0, 0, 20]]}]
"""


@pytest.fixture(scope="module")
def domain(tmp_path_factory):
    folder = tmp_path_factory.mktemp("live")
    with live_domain() as domain:
        simulator = domain.stand_by(write_swap(folder, MORE), [ONE, OTHER], folder / "out")
        yield domain
        domain.end(simulator)
    flight = load_flight(folder / "out")
    assert audit(flight).passed
    assert flight.ending == "arrived"


@pytest.fixture(scope="module")
def connection(domain):
    with Swarm(PATIENCE_S) as swarm:
        yield swarm


@pytest.fixture
def swarm(connection):
    assert connection.take_off()
    yield connection
    assert connection.land()


def beside(swarm, name, *offset):
    return [a + b for a, b in zip(swarm.positions[name], offset, strict=True)]


def under_way(swarm, trip):
    swarm.listen(until=lambda: trip.outcome is not None or (trip.feedback and trip.feedback.speed > 0.3))
    assert trip.outcome is None
    return trip


def test_on_standby_the_drones_stay_at_their_starts(swarm):
    swarm.listen(0.5)
    assert swarm.positions == {
        ONE: pytest.approx((3, 4, 3), abs=0.01),
        OTHER: pytest.approx((9, 4, 3), abs=0.01),
    }


@pytest.mark.parametrize(
    ("goal", "timeout", "reason"),
    [
        ((50, 4, 3), None, "would leave the airspace"),
        ((10.9, 1.1, 1.1), None, "would touch an obstacle"),
        ((math.nan, 4, 3), None, "three finite numbers"),
        ((4, 4, 3), -1, "its timeout is -1"),
    ],
)
def test_an_impossible_goal_is_refused_with_the_reason(swarm, goal, timeout, reason):
    outcome = swarm.go_to({ONE: goal}, timeout)
    assert outcome.code == "refused"
    assert reason in outcome.message


def test_a_mistake_in_the_script_raises_before_anybody_moves(connection):
    with pytest.raises(InputError, match="no drone 'd9'"):
        connection.go_to({ONE: (4, 4, 3), "d9": (1, 2, 3)})
    with pytest.raises(InputError, match="no point"):
        connection.send(ONE, (1, 2))


def test_a_goal_can_be_canceled(swarm):
    trip = under_way(swarm, swarm.send(ONE, (3, 4, 3), [(2, 6, 3), (2, 2, 3)] * 50))
    assert trip.feedback.distance == pytest.approx(math.dist(trip.feedback.position, (3, 4, 3)))
    assert swarm.cancel(trip).code == "canceled"


def test_a_stop_ends_goals_and_refuses_new_ones_until_it_is_lifted(swarm):
    trip = under_way(swarm, swarm.send(ONE, (3, 4, 3), [(2, 2, 3), (2, 6, 3)] * 50))
    assert swarm.stop()
    assert swarm.wait(trip).code == "stopped"
    rest = swarm.positions[ONE]
    assert "Resume or take off first" in swarm.go_to({ONE: (3, 4, 3)}).message
    assert swarm.resume()
    swarm.listen(0.5)
    assert swarm.positions[ONE] == pytest.approx(rest, abs=0.05)


def test_a_script_that_fails_takes_its_goals_back(domain, swarm):
    reports = []
    domain.node.create_subscription(msg.DroneState, topics.DRONES, reports.append, 100)
    with suppress(KeyboardInterrupt), Swarm(PATIENCE_S) as script:
        under_way(script, script.send(ONE, (3, 3, 2), [(2, 6, 3), (2, 2, 3)] * 500))
        domain.until(lambda: any(report.activity == "flying" for report in reports))
        reports.clear()
        raise KeyboardInterrupt
    idle = domain.until(lambda: [x for x in reports if (x.name, x.activity) == (ONE, "idle")])
    assert list(idle[-1].goal) != [3, 3, 2]


def test_a_goal_from_rviz_keeps_the_height_and_the_picture_follows(domain, swarm):
    pictures, goal = [], PoseStamped()
    goal.header.frame_id, goal.pose.position.x, goal.pose.position.y = "map", 9.0, 2.5
    looking = domain.node.create_subscription(
        MarkerArray, "/swarm/markers", lambda m: pictures.extend(m.markers), 100
    )
    tool = domain.node.create_publisher(PoseStamped, f"/{ros_name(OTHER)}/goal_pose", 5)
    domain.until(lambda: tool.get_subscription_count() and pictures)
    tool.publish(goal)
    domain.until(lambda: math.dist(swarm.positions[OTHER], (9, 2.5, 3)) < 0.02)
    groups = {"zones", "drones", "names", "plans", "goals", "obstacles", "airspace", "intruders"}
    domain.until(lambda: {marker.ns for marker in pictures} == groups)
    domain.node.destroy_subscription(looking)
    widths = [marker.scale.x for marker in pictures if (marker.ns, marker.id) == ("zones", 1)]
    assert min(widths) == pytest.approx(2, abs=0.01)
    assert max(widths) > 2.05


def test_a_drone_joins_is_kept_clear_of_leaves_and_comes_back(domain, swarm):
    domain.start("drone", drone=LATE, **domain.following)
    assert swarm.join(LATE)
    blocked = swarm.go_to({OTHER: swarm.positions[LATE]})
    assert (blocked.code, blocked.blockers) == ("blocked", (LATE,))
    trip = under_way(swarm, swarm.send(OTHER, (10, 3, 3)))
    assert "not at rest" in swarm.leave(OTHER).message
    assert swarm.wait(trip)
    assert swarm.listen(PATIENCE_S, lambda: swarm.leave(LATE))
    assert list(swarm.positions) == [ONE, OTHER]
    assert "has left" in swarm.go_to({LATE: (6, 6, 4)}).message
    for _ in range(3):  # It comes back at another moment of the step each time.
        assert swarm.join(LATE)
        assert swarm.leave(LATE)
    assert swarm.join(LATE)
    assert swarm.go_to({LATE: beside(swarm, LATE, 0, 0, -0.5)})


def test_without_a_swarm_it_says_how_to_start_one():
    with live_domain(), pytest.raises(SetupError, match="standby:=true"):
        Swarm(patience=0.2)
