"""Reserves an unused DDS domain for a flight, and keeps its traffic on this machine."""

import os
import random
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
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


def is_humble() -> bool:
    """Whether this is ROS 2 Humble, by the environment or by a module that rclpy has had only since."""
    rclpy = find_spec("rclpy")
    is_old = rclpy and rclpy.origin and not Path(rclpy.origin).with_name("event_handler.py").exists()
    return bool(is_old) or os.environ.get("ROS_DISTRO") == "humble"


def discovery_range(reach: str) -> dict[str, str]:
    """The environment variables that limit discovery to `LOCALHOST`, `SUBNET` or `SYSTEM_DEFAULT`.

    Humble knows only ROS_LOCALHOST_ONLY. Later releases warn about that, and let it override the range.
    """
    variables = {"ROS_AUTOMATIC_DISCOVERY_RANGE": reach}
    if is_humble() and reach != "SYSTEM_DEFAULT":
        variables["ROS_LOCALHOST_ONLY"] = str(int(reach == "LOCALHOST"))
    return variables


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
            yield inherited | {"ROS_DOMAIN_ID": str(domain)} | discovery_range("LOCALHOST")
            return
    raise SetupError("No ROS domain is free on 127.0.0.1. End some ROS 2 programs, or use --transport local.")


def discovery_for(nodes: int, domain: int | None = None) -> dict[str, str]:
    """The environment variables to add so that this many nodes find each other on loopback.

    Without a `domain`, it is that of this process.
    """
    if nodes > MOST_PARTICIPANTS:
        raise InputError(
            f"One machine has ports for {MOST_PARTICIPANTS} ROS nodes, and this swarm needs {nodes}. "
            "Use `tlca run` with --transport local."
        )
    # Humble finds them all by multicast on loopback, which a list of peers would switch off.
    if nodes < SOUGHT_PARTICIPANTS or is_humble():
        return {}
    domain = int(os.environ.get("ROS_DOMAIN_ID") or 0) if domain is None else domain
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
