from tlca_mpc.world.option_parsing import option_values, parse_options
from tlca_mpc.world.options import Options


def test_options_reach_a_node_unchanged():
    options = Options(zones="hybrid", delay=1e-5, horizon=20, silence=(("a@b, c", 2.5), ("01", 1e-7)))
    assert parse_options(option_values(options)) == options


def test_a_given_value_reaches_a_node_whose_own_default_differs():
    assert option_values(parse_options({"clock_skew": "0", "max_time": "120"})) == {
        "clock_skew": 0,
        "max_time": 120,
    }
    assert option_values(parse_options({})) == {}
