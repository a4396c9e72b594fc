"""A fault script that does not fit its flight is refused before the flight."""

import pytest
from scenes import scene

from tlca_mpc import InputError, Options
from tlca_mpc.operations.fault_checks import check_faults, fault_warnings

PAIR = scene(((2, 2, 2), (10, 2, 2)), ((2, 8, 2), (10, 8, 2)))


def script(*entries, **options):
    return Options(faults=[{"at": at, **entry} for at, entry in enumerate(entries)], **options)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (script({"cut": ["d0", "D1"]}), "no drone 'D1'. Write 'd1'"),
        (script({"kill": "coordinator"}), "only the centralized architecture"),
        (script({"leave": "coordinator"}, architecture="centralized"), "the coordinator is no drone"),
        (
            script({"kill": "d0"}, {"leave": "d0"}),
            "at 1 s d0 leaves the swarm, but its planner has been killed",
        ),
        (script({"leave": "d0"}, {"leave": "d0"}), "it has left by then"),
        (script({"leave": "d0"}, {"restart": "d0"}, {"join": "d0"}), "it has not left"),
        (script({"goal": "d0", "to": [11.5, 2, 2]}), "0.5 m from the airspace's wall"),
    ],
)
def test_a_fault_that_cannot_happen_is_refused(options, words):
    with pytest.raises(InputError, match=words):
        check_faults(PAIR, options)


def test_the_order_is_that_of_the_times_and_not_of_the_file():
    options = Options(faults=[{"at": 2, "join": "d0"}, {"at": 1, "leave": "d0"}])
    check_faults(PAIR, options)
    assert fault_warnings(PAIR, options) == []


def test_a_script_that_cannot_end_well_gets_a_warning():
    late, taken = fault_warnings(PAIR, script({"kill": "d1"}, {"goal": "d0", "to": [10, 7, 2]}, max_time=1))
    assert "past its max_time" in late
    assert "goals of drones 'd0' and 'd1' overlap" in taken
