import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tlca_mpc.world.names import ros_name


@pytest.mark.parametrize("name", ["d0", "cf231", "Alpha_2", "no"])
def test_a_plain_name_is_unchanged(name):
    assert ros_name(name) == name


@given(st.text("aZ1_- /.~{ü北ﬃ", max_size=200) | st.just("ﬃ" * 200))
def test_any_name_becomes_a_token_that_no_other_name_takes(name):
    token = ros_name(name)
    assert re.fullmatch(r"[A-Za-z](_?[A-Za-z0-9])*", token)
    assert len(token) <= 80
    assert token == name or ros_name(token) != token


def test_similar_and_reserved_names_stay_apart():
    names = [
        "drone-1",
        "drone_1",
        "drone 1",
        "drone__1",
        "01",
        "1",
        "北",
        "南",
        "swarm",
        "clock",
        "coordinator",
    ]
    tokens = set(map(ros_name, names))
    assert len(tokens) == len(names)
    assert tokens & set(names) == {"drone_1"}


def test_the_mapping_never_changes_because_users_subscribe_to_it():
    assert ros_name("Drohne Süd") == "Drohne_Sud_xe7183fed79"
