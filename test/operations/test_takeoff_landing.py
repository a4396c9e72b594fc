import numpy as np
import pytest

from tlca_mpc.autopilots.presence import Presence
from tlca_mpc.operations.takeoff_landing import sequence_orders
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.shapes import Box
from tlca_mpc.world.trouble import NO_TROUBLE, Trouble


def ask(requested, phases, xs=(0, 5, 10), obstacles=(), trouble=NO_TROUBLE):
    swarm = {
        name: Presence(
            name,
            phase,
            trouble if name == "a" else NO_TROUBLE,
            np.array([[x, 0, 0], [x, 0, z]]),
            Limits(),
            None,
        )
        for name, phase, x, z in zip("abc", phases.split(), xs, (2, 6, 2), strict=False)
    }
    orders, problems = sequence_orders(requested, "abc", swarm, obstacles)
    return orders, " ".join(problems)


@pytest.mark.parametrize(
    ("requested", "phases", "orders"),
    [
        ("take_off", "grounded grounded grounded", dict.fromkeys("abc", "take_off")),
        ("fly", "grounded grounded grounded", {}),
        ("fly", "hovering hovering climbing", {}),
        ("fly", "hovering hovering grounded", {}),
        ("fly", "hovering flying hovering", {"a": "fly", "c": "fly"}),
        ("hold", "grounded flying hovering", {"a": "hold", "b": "hold"}),
        ("land", "hovering hovering holding", {"c": "hold"}),
        ("land", "hovering pilot failsafe", {"a": "land", "c": "land"}),
    ],
)
def test_nobody_flies_a_plan_while_a_column_is_in_use(requested, phases, orders):
    assert ask(requested, phases) == (orders, "")


def test_one_drone_that_is_unready_or_unheard_keeps_all_where_they_are():
    unready = Trouble("cannot_arm", "flat battery")
    assert ask("take_off", "grounded " * 3, trouble=unready) == ({}, "a: flat battery")
    assert ask("take_off", "grounded " * 2) == ({}, "c: its bridge is not heard")
    assert ask("land", "hovering " * 2) == ({}, "c: its bridge is not heard")


@pytest.mark.parametrize(
    ("requested", "phase", "orders"), [("take_off", "grounded ", {}), ("land", "hovering ", {"c": "land"})]
)
def test_stacked_drones_are_refused(requested, phase, orders):
    given, problems = ask(requested, phase * 3, xs=(0, 2.05, 10))
    assert given == orders
    assert "a and b are 2.05 m apart seen from above, and need 2.11 m" in problems


def test_nobody_takes_off_under_a_drone_in_the_air():
    assert ask("take_off", "grounded flying grounded") == ({}, "b: it is flying; land it first")


def test_a_drone_in_trouble_is_not_sent_on():
    jumped = Trouble("estimate_jumped", "jumped")
    assert ask("fly", "hovering " * 3, trouble=jumped) == ({"b": "fly", "c": "fly"}, "a: jumped")


def test_a_drone_does_not_land_on_an_obstacle():
    orders, problems = ask("land", "hovering " * 3, obstacles=[Box(min=(4, -1, 2), max=(6, 1, 2.1))])
    assert orders == {"a": "land", "c": "land"}
    assert "b: obstacle 0" in problems
