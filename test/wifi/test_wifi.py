"""Over real DDS, a bad radio or a dead node breaks no zone and strands nobody."""

import math
import os
from pathlib import Path

import pytest
from ros_processes import needs_ros
from scenes import scene

from tlca_mpc.nodes.rig.field import wifi_field
from tlca_mpc.nodes.rig.network import SlowLink, missing_for_namespaces
from tlca_mpc.report.audit import audit
from tlca_mpc.report.verdict import verdict

MISSING = "" if os.environ.get("CI") == "true" and not os.geteuid() else missing_for_namespaces()
pytestmark = [needs_ros, pytest.mark.skipif(bool(MISSING), reason=MISSING), pytest.mark.slow]

RADIUS_M = 10.0
UNDER_WAY_M = 1.5  # from the start: at speed, and far from the goal


def crossing(count, radius=RADIUS_M):
    """Drones on a circle that all want its middle, in a room too low to pass over one another."""
    angles, side = [math.tau * index / count for index in range(count)], radius + 4
    places = [(round(radius * math.cos(angle), 2), round(radius * math.sin(angle), 2)) for angle in angles]
    airspace = {"min": (-side, -side, 0), "max": (side, side, 4)}
    return scene(*(((x, y, 2), (-x, -y, 2)) for x, y in places), airspace=airspace)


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
    with wifi_field(crossing(4), tmp_path, "wifi", loss_percent=30) as field:
        assert_all_arrive_safely(field)
        counted = field.network.counters()
    assert counted["offered"] > 1000
    assert 0.24 < counted["dropped"] / counted["offered"] < 0.36
    assert counted["fragments"] == counted["multicast"] == 0


def test_the_profile_for_humble_finds_its_peers_without_multicast(tmp_path):
    with wifi_field(crossing(2, 4.0), tmp_path, "wifi_humble") as field:
        assert_all_arrive_safely(field)
        counted = field.network.counters()
    assert counted["offered"] > 50
    assert counted["fragments"] == counted["multicast"] == 0


def test_the_majority_goes_on_in_a_partition_and_the_rest_follow_when_it_heals(tmp_path):
    minority, majority = ["d0", "d1"], ["d2", "d3", "d4"]
    with wifi_field(crossing(5), tmp_path, "multicast") as field:
        get_under_way(field)
        before = field.network.counters()
        field.fly_until_each(field.network.drones, lambda name: field.flown(name) > 2 * UNDER_WAY_M)
        after = field.network.counters()
        assert after["offered"] - before["offered"] > 2 * (after["sent"] - before["sent"]), (
            "sent once, for all four"
        )
        assert after["dropped"] == 0
        field.network.split(minority)
        go_on_without(field, majority, minority)
        field.network.heal()
        assert_all_arrive_safely(field)
        # Two by three links, both ways, at ten broadcasts a second for 1.5 s; halved for a loaded machine.
        assert field.network.counters()["dropped"] > 90


def test_a_node_is_killed_in_flight_and_started_again(tmp_path):
    with wifi_field(crossing(3), tmp_path, "multicast", slow=SlowLink(6e6, 0.02, 0.02)) as field:
        get_under_way(field)
        for node in field.nodes.values():  # Through shared memory, a kill could stall a neighbour.
            assert "/dev/shm/fast" not in Path(f"/proc/{node.pid}/maps").read_text()
        field.nodes["d0"].kill()
        go_on_without(field, ["d1", "d2"], ["d0"])
        field.start("d0")
        field.fly_until_each(["d1", "d2"], lambda name: field.news["troubles"].get(name) == "")
        assert_all_arrive_safely(field)
