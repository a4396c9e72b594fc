"""Two drones set out to swap, and are called home in mid-flight. Start a swarm as for swap_places.py."""

import math

from tlca_mpc import Swarm

with Swarm() as swarm:
    print(swarm.take_off())
    (one, here), (other, there) = list(swarm.positions.items())[:2]
    trip = swarm.send(one, there)
    swarm.send(other, here)
    halfway = math.dist(here, there) / 2
    swarm.listen(
        until=lambda: trip.outcome is not None or (trip.feedback and trip.feedback.distance < halfway)
    )
    print(outcome := swarm.go_to({one: here, other: there}))
    print(swarm.wait(trip))
    print(swarm.land())
raise SystemExit(not outcome)
