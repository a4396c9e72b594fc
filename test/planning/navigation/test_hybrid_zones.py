import itertools

from hostile_air import HostileAir
from scenes import gap, scene

from tlca_mpc.world.options import Options


def test_zones_are_static_in_open_air_and_switch_once_each_way_for_a_meeting():
    air = HostileAir(
        scene(((4, 6, 4), (36, 6, 4)), ((36, 6, 4), (4, 6, 4)), size=(40, 12, 8)), Options(zones="hybrid")
    )
    for _ in range(170):
        air.fly()
        first, second = (sent[-1] for sent in air.sent)
        assert gap(first.plan, first.limits, second.plan, second.limits, air.step - 1) > -1e-5
    for sent in air.sent:
        radii = [round(message.limits.r_min, 2) for message in sent[5:]]
        assert [radius for radius, _ in itertools.groupby(radii)] == [1.52, 1.0, 1.52]
    assert air.is_home(0)
