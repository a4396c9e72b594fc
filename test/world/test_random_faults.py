"""The random fault scripts are valid, end, and cover what the benchmark says that they cover."""

from collections import Counter

from tlca_mpc.operations.fault_checks import check_faults, fault_warnings
from tlca_mpc.world.fault_script import FaultScript
from tlca_mpc.world.random_faults import random_fault_flight

FLIGHTS = [random_fault_flight(seed) for seed in range(150)]


def test_every_script_can_be_flown_and_a_seed_always_gives_the_same():
    for scenario, options in FLIGHTS:
        check_faults(scenario, options)
        assert options.faults
        assert fault_warnings(scenario, options) == []
    assert random_fault_flight(7) == FLIGHTS[7] != FLIGHTS[8]


def test_every_fault_ends_and_a_drone_that_is_gone_is_behind_the_wall():
    for scenario, options in FLIGHTS:
        script, drones = FaultScript(scenario, options.faults), {x.name: x for x in scenario.drones}
        assert all(fault.until for fault in script.faults if fault.cut or fault.clock)
        for name, fault in script.out_of_action(script.last_step).items():
            assert drones[name].start == drones[name].goal
            assert any(x.forget == name and x.at > fault.at for x in script.faults)
        for name in filter(None, (fault.leave or fault.forget for fault in script.faults)):
            assert drones[name].start[1] > scenario.obstacles[0].max[1]


def test_the_scripts_have_every_size_every_kind_of_fault_and_good_and_bad_radios():
    assert {len(scenario.drones) for scenario, _ in FLIGHTS} == set(range(3, 9))
    kinds = Counter(kind for _, options in FLIGHTS for kind in {fault.kind for fault in options.faults})
    assert min(kinds[x] for x in ("cut", "kill", "restart", "leave", "join", "forget", "clock", "goal")) > 20
    assert len({(x.loss > 0, x.delay > 0, x.architecture) for _, x in FLIGHTS}) == 8
