"""Reserves an unused DDS domain for a flight, and keeps its traffic on this machine."""

import os
import random
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tlca_mpc.cache import cached
from tlca_mpc.errors import InputError, SetupError

# Domain 0 is everybody's default, and the ports of those above 101 are ones that Linux hands out at random.
DOMAINS = range(1, 101)
# The RTPS standard gives each domain a block of UDP ports; the first participant listens at an offset.
FIRST_PORT = 7400
PORTS_PER_DOMAIN = 250
FIRST_PARTICIPANT = 10
SOUGHT_PARTICIPANTS = 32  # with discovery on loopback, ROS looks for no more than this
MOST_PARTICIPANTS = 119  # that fit into a domain's block, at two ports each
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


def discovery_for(nodes: int, domain: int) -> dict[str, str]:
    """The environment variables to add so that this many nodes find each other on loopback."""
    if nodes > MOST_PARTICIPANTS:
        raise InputError(
            f"One machine has ports for {MOST_PARTICIPANTS} ROS nodes, and this swarm needs {nodes}. "
            "Use `tlca run` with --transport local."
        )
    if nodes < SOUGHT_PARTICIPANTS:
        return {}
    first = FIRST_PORT + PORTS_PER_DOMAIN * domain + FIRST_PARTICIPANT
    peers = "".join(
        f"<locator><udpv4><address>127.0.0.1</address><port>{first + 2 * index}</port></udpv4></locator>"
        for index in range(SOUGHT_PARTICIPANTS, MOST_PARTICIPANTS)
    )
    profile = (
        '<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">'
        '<participant profile_name="large_swarm" is_default_profile="true"><rtps><builtin>'
        f"<initialPeersList>{peers}</initialPeersList></builtin></rtps></participant></profiles>"
    )

    def write(folder: Path) -> None:
        (folder / "profile.xml").write_text(profile)

    return {
        "FASTRTPS_DEFAULT_PROFILES_FILE": str(cached("discovery", [profile.encode()], write) / "profile.xml")
    }
