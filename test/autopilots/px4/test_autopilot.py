import numpy as np
import pytest

from tlca_mpc.autopilots.px4.autopilot import Px4
from tlca_mpc.autopilots.px4.setpoints import setpoints
from tlca_mpc.calibration.erratic import erratic_plans
from tlca_mpc.errors import InputError
from tlca_mpc.world.airframe import Response
from tlca_mpc.world.plan import Plan


def configured(**values):
    return Px4().configured(Px4().argument_defaults(Px4.airframe) | values, Px4.airframe)


def test_stated_parameters_count_until_px4_reports_its_own():
    assert "has not reported" in Px4().parameter_problems({})[0]
    px4 = configured(px4_parameters="recommended,COM_OF_LOSS_T=0.2")
    assert px4.parameter_problems({}) == []
    assert px4.stopping({}).loss_s == pytest.approx(0.3)
    assert px4.stopping({"COM_OF_LOSS_T": 0.5}).loss_s == pytest.approx(0.6)
    assert px4.parameter_problems({"NAV_RCL_ACT": 2})[0].startswith("NAV_RCL_ACT is 2")


def test_setpoints_are_shaped_for_the_stated_response_and_the_reported_gains():
    plan = Plan(0, np.array([[0.0] * 6, [0.01, 0, 0, 0.2, 0, 0], [0.02, 0, 0, 0, 0, 0]]))
    sent = configured(drag_per_s=0.5).setpoint(plan, 0.0, {"MC_ROLL_P": 8.0})
    assert sent == pytest.approx(setpoints([plan], 0.0, Response(tilt_lag_s=0.125, drag_per_s=0.5))[0])
    assert sent != pytest.approx(setpoints([plan], 0.0)[0])


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"delay_s": -1.0}, "None may be negative"),
        ({"thrust_slope": 0.0}, "nor thrust_slope 0"),
        ({"px4_parameters": "SPEED=1"}, "names 'SPEED'"),
        ({"px4_parameters": "GF_ACTION=nan"}, "Write it like GF_ACTION=1"),
    ],
)
def test_a_bad_argument_is_named(values, message):
    with pytest.raises(InputError, match=message):
        configured(**values)


def test_a_fitted_airframe_shapes_the_setpoints_and_reported_gains_only_shift_its_response():
    airframe = Px4.airframe.model_copy(
        update={"response": Response(tilt_lag_s=0.3, damping=0.25, drag_per_s=0.4)}
    )
    px4 = Px4().configured(Px4().argument_defaults(airframe), airframe)
    (plan,) = erratic_plans(airframe.tracking, 1, 20)
    assert px4.setpoint(plan, 1.0, {}) == pytest.approx(setpoints([plan], 1.0, airframe.response)[0])
    shifted = Response(tilt_lag_s=0.175, damping=0.15, drag_per_s=0.4)
    gains = {"MC_ROLL_P": 8.0, "MPC_XY_VEL_D_ACC": 0.1}
    assert px4.setpoint(plan, 1.0, gains) == pytest.approx(setpoints([plan], 1.0, shifted)[0])
