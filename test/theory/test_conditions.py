import pytest

from tlca_mpc.theory.conditions import warnings
from tlca_mpc.world.aircraft import LimitOverrides
from tlca_mpc.world.options import Options
from tlca_mpc.world.scenario_file import load_scenario


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("cube_mirrored_20", {}, []),
        ("cube_mirrored_20", {"horizon": 6}, []),
        ("cube_mirrored_20", {"horizon": 5}, ["minimum of 6"]),
        ("cube_mirrored_25", {}, ["capacity of 25"]),
        ("cube_mirrored_12", {"zones": "static"}, ["capacity of 10"]),
    ],
)
def test_each_failed_condition_gets_one_warning(name, options, expected):
    found = warnings(load_scenario(name), Options(**options))
    assert len(found) == len(expected)
    assert all(words in warning for words, warning in zip(expected, found, strict=True))


def test_alpha_counts_only_where_zones_adapt():
    steep = load_scenario("head_on").model_copy(update={"defaults": LimitOverrides(alpha=0.96)})
    (warning,) = warnings(steep, Options())
    assert "critical 0.96 for drone 'd0' and 1 more" in warning
    assert warnings(steep, Options(zones="static")) == []
