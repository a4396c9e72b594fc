"""Computers on one bridge, each a network namespace. None has a link to this machine's own network."""

import json
import os
import shutil
import subprocess
import sys
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from typing import Any, NamedTuple

from tlca_mpc.errors import SetupError
from tlca_mpc.nodes.bringup.node_specs import node_environment

GROUND = "ground"  # the host of the vehicles; its links stand for wires, and never suffer
GROUND_MAC = "02:00:00:00:00:01"
COMMAND_S = 60  # only a failing command takes this long
SEARCH_PATH = f"{os.environ.get('PATH', os.defpath)}:/usr/sbin:/sbin"
Process = subprocess.Popen[Any]


class SlowLink(NamedTuple):
    """The channel that all frames between drones share."""

    rate: float  # bit/s
    delay: float  # s
    jitter: float  # s


def missing_for_namespaces() -> str:
    """What this machine lacks for a `Network`, or an empty text."""
    if os.geteuid():
        return "network namespaces need root"
    if not all(shutil.which(tool, path=SEARCH_PATH) for tool in ("ip", "nft", "unshare", "nsenter")):
        return "install iproute2, nftables and util-linux"
    command = ["unshare", "--net", "--mount", "true"]
    trial = subprocess.run(command, capture_output=True, timeout=COMMAND_S, check=False)
    return "this container may not make namespaces" if trial.returncode else ""


class Network(ExitStack):
    """The namespaces have no names: each ends with its last process, even if this one is killed."""

    def __init__(self, drones: Iterable[str]) -> None:
        super().__init__()
        self.drones = list(drones)
        self.addresses = {host: f"192.0.2.{n}" for n, host in enumerate([GROUND, *self.drones], start=1)}
        self._holders: dict[str, Process] = {}

    def connect(self, slow: SlowLink | None = None) -> None:
        """Make the hosts and join them."""
        self._add_namespace("air")
        self._run("air", "ip -batch -", "link add name air type bridge\nlink set dev air up")
        if slow:
            link = [sys.executable, "-m", "tlca_mpc.nodes.rig.slow_link", *map(str, slow), GROUND_MAC]
            environment = os.environ | node_environment()
            _await(self.start("air", [*link, *self.drones], env=environment, stdout=subprocess.PIPE))
        for host, address in self.addresses.items():
            pid = self._add_namespace(host)
            if slow and host != GROUND:
                port = f"link set dev {host}.far netns {pid} name wlan0"
            else:
                port = f"link add name {host} type veth peer name wlan0 netns {pid}"
            self._run("air", "ip -batch -", f"{port}\nlink set dev {host} master air up")
            card = f"link set dev wlan0 address {GROUND_MAC}\n" * (host == GROUND)
            card += f"address add {address}/24 dev wlan0\nlink set dev wlan0 up\nlink set dev lo up"
            self._run(host, "ip -batch -", card)
        names = ["sent", "offered", "dropped", "fragments", "multicast"]
        counters = "\n".join(f"counter {name} {{}}" for name in names)
        rules = f"""table bridge radio {{
            {counters}
            chain faults {{
            }}
            chain prerouting {{
                type filter hook prerouting priority 0
                iifname != {GROUND} ether daddr != {GROUND_MAC} counter name sent
            }}
            chain forward {{
                type filter hook forward priority 0
                ip frag-off & 0x3fff != 0 counter name fragments
                ip daddr 224.0.0.0/4 counter name multicast
                iifname {GROUND} accept
                oifname {GROUND} accept
                counter name offered jump faults
            }}
        }}"""
        self._run("air", "nft -f -", rules)

    def start(self, host: str, command: Sequence[str], **how: Any) -> Process:
        """Start a process on that host, which is killed at the end. `how` goes to `Popen`."""
        enter = ["nsenter", f"--target={self._holders[host].pid}", "--net", "--mount"]
        return self._own(subprocess.Popen([*enter, *command], **how))

    def lose(self, percent: int) -> None:
        """From now on drop that share of the frames between drones, for each receiver by itself."""
        self._set_faults(f"numgen random mod 100 < {percent}")

    def split(self, some: Iterable[str]) -> None:
        """From now on drop every frame between these drones and the rest."""
        side = f"{{ {', '.join(some)} }}"
        self._set_faults(f"iifname {side} oifname != {side}", f"iifname != {side} oifname {side}")

    def heal(self) -> None:
        """From now on drop nothing."""
        self._set_faults()

    def counters(self, unit: str = "packets") -> dict[str, int]:
        """The counts by name, in `packets` or in `bytes` of IP packets with their headers.

        `sent` has each frame that a drone sends once, unless it is for the ground alone. `offered` and
        `dropped` have it once for each drone that should receive it.
        """
        entries = json.loads(self._run("air", "nft --json list counters"))["nftables"]
        return {entry["counter"]["name"]: entry["counter"][unit] for entry in entries if "counter" in entry}

    def _set_faults(self, *matches: str) -> None:
        rules = [f"add rule bridge radio faults {match} counter name dropped drop" for match in matches]
        self._run("air", "nft -f -", "\n".join(["flush chain bridge radio faults", *rules]))

    def _add_namespace(self, host: str) -> int:
        # With a /dev/shm of its own, no message can get round the bridge through shared memory.
        script = "mount -t tmpfs tmpfs /dev/shm && echo ready && exec cat"
        command = ["unshare", "--net", "--mount", "sh", "-c", script]
        holder = self._own(subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE))
        _await(holder)
        self._holders[host] = holder
        return holder.pid

    def _own(self, process: Process) -> Process:
        self.enter_context(process)
        self.callback(process.kill)
        return process

    def _run(self, host: str, command: str, script: str = "") -> str:
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        process = self.start(host, command.split(), env={"PATH": SEARCH_PATH}, text=True, **pipes)
        output, errors = process.communicate(f"{script}\n", timeout=COMMAND_S)
        if process.returncode:
            raise SetupError(f"`{command}` failed in a network namespace: {errors.strip()}")
        return str(output)


def _await(process: Process) -> None:
    assert process.stdout is not None
    if process.stdout.readline() != b"ready\n":
        raise SetupError("A network namespace or a tap device could not be made. Both need root.")
