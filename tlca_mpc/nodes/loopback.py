"""A DDS domain of one's own, which no traffic leaves this machine from."""

import os
import random
import socket
from collections.abc import Iterator
from contextlib import contextmanager

from tlca_mpc.errors import SetupError

# Domain 0 is everybody's default, and the ports of those above 101 are ones that Linux hands out at random.
DOMAINS = range(1, 101)
# The RTPS standard gives each domain a block of UDP ports; the first participant listens at an offset.
FIRST_PORT, PORTS_PER_DOMAIN, FIRST_PARTICIPANT = 7400, 250, 10
# Each of these could send discovery to another machine.
_OUTWARD = (
    "ROS_STATIC_PEERS",
    "ROS_DISCOVERY_SERVER",
    "FASTRTPS_DEFAULT_PROFILES_FILE",
    "FASTDDS_DEFAULT_PROFILES_FILE",
    "CYCLONEDDS_URI",
)


@contextmanager
def private_domain() -> Iterator[dict[str, str]]:
    """This process's environment, changed to use a domain that is unused and stays reserved meanwhile."""
    for domain in random.SystemRandom().sample(DOMAINS, len(DOMAINS)):
        block = FIRST_PORT + PORTS_PER_DOMAIN * domain
        # Holding the block's last port is a reservation that ends with the process, however that ends.
        with socket.socket(type=socket.SOCK_DGRAM) as reservation:
            try:
                reservation.bind(("127.0.0.1", block + PORTS_PER_DOMAIN - 1))
                with socket.socket(type=socket.SOCK_DGRAM) as probe:
                    probe.bind(("127.0.0.1", block + FIRST_PARTICIPANT))
            except OSError:
                continue
            inherited = {name: value for name, value in os.environ.items() if name not in _OUTWARD}
            yield inherited | {"ROS_DOMAIN_ID": str(domain), "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}
            return
    raise SetupError("No ROS domain is free on 127.0.0.1. End some ROS 2 programs, or use --transport local.")
