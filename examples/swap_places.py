"""Take off, swap places, land. First: ros2 launch tlca_mpc swarm.launch.py scenario:=head_on standby:=true"""

from tlca_mpc import Outcome, Swarm


def expect(outcome: Outcome) -> None:
    print(outcome)
    if not outcome:
        raise SystemExit(1)


with Swarm() as swarm:
    expect(swarm.take_off())
    try:
        names, places = list(swarm.positions), list(swarm.positions.values())
        expect(swarm.go_to(dict(zip(names, reversed(places), strict=True))))
    finally:
        expect(swarm.land())
