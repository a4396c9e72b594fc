"""The check of `tlca doctor` on who can reach a swarm. It reads settings only, and sends nothing."""

import re
from collections.abc import Iterator, Mapping

from tlca_mpc.cli.doctor_checks import Finding
from tlca_mpc.nodes.bringup.dds_domain import is_humble

_LOOPBACK = re.compile(r"localhost|127(\.\d+){3}")
# With any of these, discovery may leave this computer whatever its range is.
_OUTWARD = ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER")


def network(environment: Mapping[str, str], address: str | None) -> Iterator[Finding]:
    """Warn if anybody on the network could command drones launched with this environment and link."""
    secured = environment.get("ROS_SECURITY_ENABLE") == "true"
    if secured and environment.get("ROS_SECURITY_STRATEGY") == "Enforce":
        yield Finding("ok", "network", "SROS 2 is enforced")
    elif _keeps_to_this_computer(environment):
        yield Finding("ok", "network", "ROS keeps to this computer")
    else:
        cause = "SROS 2 is on but not enforced" if secured else "SROS 2 is off"
        text = (
            f"{cause}, so anybody on the network can arm a real swarm or forge a plan. "
            "Enforce SROS 2, or fly on a closed network."
        )
        yield Finding("warning", "network", text)
    udp = re.fullmatch(r"udp(?:in|out)://(.+):\d+", address or "")
    if udp and not _LOOPBACK.fullmatch(udp[1]):
        text = f"MAVLink at {address} has no protection, not even from SROS 2. Keep it on a cable of its own."
        yield Finding("warning", "network", text)


def _keeps_to_this_computer(environment: Mapping[str, str]) -> bool:
    if environment.get("ROS_LOCALHOST_ONLY") == "1":
        return True
    local = environment.get("ROS_AUTOMATIC_DISCOVERY_RANGE") in ("LOCALHOST", "OFF") and not is_humble()
    return local and not any(map(environment.get, _OUTWARD))
