import numpy as np
import pytest
from ros_processes import HAS_ROS, NO_ROS
from synthetic_flights import glide

if not HAS_ROS:
    pytest.skip(NO_ROS, allow_module_level=True)

from tlca_mpc import msg
from tlca_mpc.nodes.simulator.goal_log import GoalLog


@pytest.mark.parametrize(
    ("after_s", "step_m", "abandoned"), [(0.1, 0.15, False), (0.1, 3, True), (2, 0.15, True)]
)
def test_the_next_goal_of_a_stream_abandons_none(after_s, step_m, abandoned):
    flight = glide([[0, 0, 0]], [[5, 0, 0]])
    log = GoalLog(flight.scenario)
    for time, x in ((1.0, 1.0), (1.0 + after_s, 1.0 + step_m)):
        state = msg.DroneState(
            name="d0", activity="flying", goal=np.array([x, 0, 0]), limits=msg.Limits(v_max=2.5)
        )
        log.note(state, time, np.zeros((1, 3)))
    assert ("goal_abandoned" in {event.code for event in log.applied_to(flight).events}) == abandoned
