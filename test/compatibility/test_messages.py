"""Fields are only ever appended to a message, and a message that is nested in another never changes."""

from functools import reduce
from importlib import import_module

import pytest
from ros_processes import needs_ros

pytestmark = needs_ros

# In the spelling of the generated classes: `double` is float64, and `sequence<T>` is T[].
FIELDS = {
    "msg.Assignment": "string sender, double sent_at, sequence<string> names, sequence<tlca_mpc/Plan> plans",
    "msg.Broadcast": "string sender, int64 instance, double sent_at, int64 step, int64 sequence, "
    "int64 serial, tlca_mpc/Plan plan, tlca_mpc/Limits limits, double claim, sequence<string> heard_names, "
    "sequence<int64> heard, sequence<string> lag_names, sequence<double> lags, sequence<string> lost, "
    "sequence<string> backs, sequence<string> backs_lost, sequence<string> left, tlca_mpc/Intent intent, "
    "int32 round, double change",
    "msg.DroneState": "string name, double sent_at, string activity, string trouble, double[3] goal, "
    "boolean at_rest, boolean bridged, sequence<int64> stops, tlca_mpc/Limits limits",
    "msg.Intent": "double[3] near, double[3] far, double weight, double[3] push, double priority, "
    "sequence<double> route, sequence<float> sketch, int32 spacing, boolean yielding",
    "msg.Limits": "double r_min, double alpha, double v_max, double u_max, double downwash",
    "msg.Plan": "int64 first_step, sequence<double> states",
    "msg.Presence": "string name, double sent_at, string phase, string trouble, string hold_reason, "
    "double[6] column, tlca_mpc/Limits limits, boolean astray, double stray_radius, double stray_time, "
    "double[6] stray_state, double fallback_radius, double[3] fallback_centre",
    "msg.Status": "string name, int64 tick, double cpu_ms, double solver_ms, int32 rounds, "
    "double contraction, string trouble, boolean hopeless, boolean waiting, int32 sent, int32 received, "
    "int32 setpoints",
    "msg.Stop": "int64 id, string reason, sequence<int64> lifted",
    "srv.Order.Request": "string order",
    "srv.Order.Response": "boolean accepted, string message",
    "action.GoTo.Goal": "double[3] goal, sequence<double> waypoints, double timeout",
    "action.GoTo.Result": "uint8 outcome, string message, sequence<string> blockers, double[3] position",
    "action.GoTo.Feedback": "double[3] position, double distance, double speed, string trouble",
}
NESTED = {"msg.Intent", "msg.Limits", "msg.Plan"}
CONSTANTS = {
    "msg.DroneState": {
        "STARTING": "starting", "IDLE": "idle", "FLYING": "flying", "HELD": "held", "STOPPED": "stopped",
        "LEFT": "left",
    },
    "action.GoTo.Result": {
        "ARRIVED": 1, "REFUSED": 2, "BLOCKED": 3, "CANCELED": 4, "REPLACED": 5, "STOPPED": 6, "TIMED_OUT": 7,
    },
}  # fmt: skip


def generated(path):
    package, *names = path.split(".")
    return reduce(getattr, names, import_module(f"tlca_mpc.{package}"))


@pytest.mark.parametrize("path", FIELDS)
def test_the_released_fields_come_first_and_in_order(path):
    released = FIELDS[path].split(", ")
    today = [f"{kind} {name}" for name, kind in generated(path).get_fields_and_field_types().items()]
    assert (today if path in NESTED else today[: len(released)]) == released


@pytest.mark.parametrize("path", CONSTANTS)
def test_constants_keep_their_values(path):
    assert {name: getattr(generated(path), name) for name in CONSTANTS[path]} == CONSTANTS[path]
