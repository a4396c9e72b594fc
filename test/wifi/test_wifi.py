"""Over real DDS, a bad radio or a dead node breaks no zone and strands nobody."""

import pytest
from ros_processes import needs_ros
from wifi_field import RADIUS_M, wifi_field
from wifi_network import needs_namespaces

from tlca_mpc.report.audit import audit
from tlca_mpc.report.verdict import verdict

pytestmark = [needs_ros, needs_namespaces, pytest.mark.slow]

UNDER_WAY_M = 1.5  # from the start: at speed, and far from the goal


def assert_all_arrive_safely(field):
    flight = field.finish()
    result = audit(flight)
    assert flight.ending == "arrived", verdict(flight, result)
    assert result.passed, verdict(flight, result)


def get_under_way(field):
    field.fly_until_each(field.network.drones, lambda name: field.flown(name) > UNDER_WAY_M)


def go_on_without(field, majority, silent):
    def has_given_up(name):
        _, said, whom = field.trouble(name).partition("given up waiting for ")
        return said and set(silent) <= set(whom.split(", "))

    field.fly_until_each(majority, has_given_up)
    field.fly_until_each(majority, lambda name: field.flown(name) > RADIUS_M)
    assert all(field.flown(name) < 1.5 * RADIUS_M for name in silent)


def test_with_three_packets_in_ten_lost_from_discovery_on(tmp_path):
    with wifi_field(tmp_path, 4, loss_percent=30) as field:
        assert_all_arrive_safely(field)
        counted = field.network.counters()
    assert counted["offered"] > 1000
    assert 0.24 < counted["dropped"] / counted["offered"] < 0.36
    assert counted["fragments"] == counted["multicast"] == 0


def test_the_profile_for_humble_finds_its_peers_without_multicast(tmp_path):
    with wifi_field(tmp_path, 2, radius=4.0, as_on_humble=True) as field:
        assert_all_arrive_safely(field)
        counted = field.network.counters()
    assert counted["offered"] > 50
    assert counted["fragments"] == counted["multicast"] == 0


def test_the_majority_goes_on_in_a_partition_and_the_rest_follow_when_it_heals(tmp_path):
    minority, majority = ["d0", "d1"], ["d2", "d3", "d4"]
    with wifi_field(tmp_path, 5) as field:
        get_under_way(field)
        assert field.network.counters()["dropped"] == 0
        field.network.split(minority)
        go_on_without(field, majority, minority)
        field.network.heal()
        assert_all_arrive_safely(field)
        # Two by three links, both ways, at ten broadcasts a second for 1.5 s; halved for a loaded machine.
        assert field.network.counters()["dropped"] > 90


def test_a_node_is_killed_in_flight_and_started_again(tmp_path):
    with wifi_field(tmp_path, 3) as field:
        get_under_way(field)
        field.nodes["d0"].kill()
        go_on_without(field, ["d1", "d2"], ["d0"])
        field.start("d0")
        field.fly_until_each(["d1", "d2"], lambda name: field.news["troubles"].get(name) == "")
        assert_all_arrive_safely(field)
