import pytest
from scenes import scene

from tlca_mpc import InputError, Options
from tlca_mpc.operations.option_checks import check_options

TOUCHING = scene(((2, 2, 2), (6, 6, 4)), ((10, 2, 2), (8, 6, 4)))


@pytest.mark.parametrize(
    ("options", "why"),
    [({"wind": 2}, "too little to fly with"), ({"comm_radius": 20, "loss": 0.1}, "cannot be combined")],
)
def test_options_that_cannot_be_flown_are_refused(options, why):
    with pytest.raises(InputError, match=why):
        check_options(TOUCHING, Options(**options))
