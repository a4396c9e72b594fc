import pytest
from scenes import scene

from tlca_mpc import InputError, Options, Scenario
from tlca_mpc.operations.option_checks import check_options
from tlca_mpc.operations.validation import flight_warnings

TOUCHING = scene(((2, 2, 2), (6, 6, 4)), ((10, 2, 2), (8, 6, 4)))


@pytest.mark.parametrize(
    ("options", "why"),
    [({"wind": 2}, "too little to fly with"), ({"comm_radius": 20, "loss": 0.1}, "cannot be combined")],
)
def test_options_that_cannot_be_flown_are_refused(options, why):
    with pytest.raises(InputError, match=why):
        check_options(TOUCHING, Options(**options))


def test_an_obstacle_that_is_too_thin_for_the_lidar_is_named():
    sheets = [
        {"shape": "box", "min": (5, y, 0), "max": (6, y + width, 1)} for y, width in ((0, 0.5), (2, 0.1))
    ]
    scenario = Scenario(**TOUCHING.model_dump() | {"obstacles": sheets})
    (warning,) = flight_warnings(scenario, Options(sensing="lidar"))
    assert "broken: obstacles[1], down to 0.1 m" in warning
    assert not flight_warnings(scenario, Options(sensing="lidar", sensor_spacing=0.5))
    assert not flight_warnings(scenario, Options())
