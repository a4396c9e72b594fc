import numpy as np
import pytest
from synthetic_flights import glide

from tlca_mpc.recording.goal_log import GoalLog, GoalReport


@pytest.mark.parametrize(
    ("after_s", "step_m", "abandoned"), [(0.1, 0.15, False), (0.1, 3, True), (2, 0.15, True)]
)
def test_the_next_goal_of_a_stream_abandons_none(after_s, step_m, abandoned):
    flight = glide([[0, 0, 0]], [[5, 0, 0]])
    log = GoalLog(flight.scenario)
    for time, x in ((1.0, 1.0), (1.0 + after_s, 1.0 + step_m)):
        log.note(GoalReport("d0", [x, 0, 0], True, 2.5), time, np.zeros((1, 3)))
    assert ("goal_abandoned" in {event.code for event in log.applied_to(flight).events}) == abandoned
