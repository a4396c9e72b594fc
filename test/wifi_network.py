"""Computers on one bridge, each a network namespace. None has a link to this machine's own network."""

import json
import os
import shutil
import subprocess
from contextlib import ExitStack

import pytest

GROUND = "ground"  # the host of the vehicles; its links stand for wires, and never suffer
COMMAND_S = 60  # only a failing command takes this long
SEARCH_PATH = f"{os.environ.get('PATH', os.defpath)}:/usr/sbin:/sbin"


def _lack():
    if os.geteuid():
        return "network namespaces need root"
    if os.environ.get("CI") == "true":
        return ""
    if not all(shutil.which(tool, path=SEARCH_PATH) for tool in ("ip", "nft", "unshare", "nsenter")):
        return "install iproute2, nftables and util-linux"
    trial = subprocess.run(["unshare", "--net", "--mount", "true"], capture_output=True, timeout=COMMAND_S)
    return "this container may not make namespaces" if trial.returncode else ""


needs_namespaces = pytest.mark.skipif(bool(_lack()), reason=_lack())


class Network(ExitStack):
    """The namespaces have no names: each ends with its last process, even if this one is killed."""

    def __init__(self, drones):
        super().__init__()
        self.drones = list(drones)
        self.addresses = {host: f"192.0.2.{n}" for n, host in enumerate([GROUND, *drones], start=1)}
        self._holders = {}

    def connect(self):
        self._add_namespace("air")
        self._run("air", "ip -batch -", "link add name air type bridge\nlink set dev air up")
        for host, address in self.addresses.items():
            pid = self._add_namespace(host)
            port = f"link add name {host} type veth peer name wlan0 netns {pid}"
            self._run("air", "ip -batch -", f"{port}\nlink set dev {host} master air up")
            card = f"address add {address}/24 dev wlan0\nlink set dev wlan0 up\nlink set dev lo up"
            self._run(host, "ip -batch -", card)
        names = ["offered", "dropped", "fragments", "multicast"]
        names += [f"{way}_{drone}" for way in ("sent", "received") for drone in self.drones]
        counters = "\n".join(f"counter {name} {{}}" for name in names)
        meters = "\n".join(
            f"iifname {drone} counter name sent_{drone}\noifname {drone} counter name received_{drone}"
            for drone in self.drones
        )
        rules = f"""table bridge radio {{
            {counters}
            chain faults {{
            }}
            chain forward {{
                type filter hook forward priority 0
                ip frag-off & 0x3fff != 0 counter name fragments
                ip daddr 224.0.0.0/4 counter name multicast
                iifname {GROUND} accept
                oifname {GROUND} accept
                counter name offered jump faults
                {meters}
            }}
        }}"""
        self._run("air", "nft -f -", rules)

    def start(self, host, command, **how):
        """A process on that host, which is killed at the end."""
        enter = ["nsenter", f"--target={self._holders[host].pid}", "--net", "--mount"]
        return self._own(subprocess.Popen([*enter, *command], **how))

    def lose(self, percent):
        """From now on drop that share of the frames between drones."""
        self._set_faults(f"numgen random mod 100 < {percent}")

    def split(self, some):
        """From now on drop every frame between these drones and the rest."""
        side = f"{{ {', '.join(some)} }}"
        self._set_faults(f"iifname {side} oifname != {side}", f"iifname != {side} oifname {side}")

    def heal(self):
        self._set_faults()

    def counters(self, unit="packets"):
        """By name. Bytes are those of IP packets, headers included."""
        entries = json.loads(self._run("air", "nft --json list counters"))["nftables"]
        return {entry["counter"]["name"]: entry["counter"][unit] for entry in entries if "counter" in entry}

    def _set_faults(self, *matches):
        rules = [f"add rule bridge radio faults {match} counter name dropped drop" for match in matches]
        self._run("air", "nft -f -", "\n".join(["flush chain bridge radio faults", *rules]))

    def _add_namespace(self, host):
        # With a /dev/shm of its own, no message can get round the bridge through shared memory.
        script = "mount -t tmpfs tmpfs /dev/shm && echo ready && exec cat"
        command = ["unshare", "--net", "--mount", "sh", "-c", script]
        holder = self._own(subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE))
        assert holder.stdout.readline() == b"ready\n", "cannot make a namespace"
        self._holders[host] = holder
        return holder.pid

    def _own(self, process):
        self.enter_context(process)
        self.callback(process.kill)
        return process

    def _run(self, host, command, script=""):
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        process = self.start(host, command.split(), env={"PATH": SEARCH_PATH}, text=True, **pipes)
        output, errors = process.communicate(f"{script}\n", timeout=COMMAND_S)
        assert process.returncode == 0, errors
        return output
