"""One radio channel with a delay and a limited rate, for kernels that lack netem.

Usage: python -m tlca_mpc.nodes.rig.slow_link RATE DELAY JITTER WIRED_MAC HOST...
For each host it makes the tap devices HOST and HOST.far, and passes frames between the two. Those from the
far side share the channel, unless they are for WIRED_MAC. It prints a line once the devices exist.
"""

import errno
import fcntl
import heapq
import os
import random
import select
import struct
import sys
import time
from collections.abc import Sequence
from contextlib import suppress

# From linux/if_tun.h
TUNSETIFF, IFF_TAP, IFF_NO_PI = 0x400454CA, 0x0002, 0x1000
LONGEST_QUEUE_S = 0.2  # a frame that would wait longer for the channel is dropped, as by a full driver
FRAME_BYTES = 2048  # more than a frame of the usual MTU has


class Channel:
    """Frames take turns at `rate` bit/s, and then travel for `delay` s and up to `jitter` s more."""

    def __init__(self, rate: float, delay: float, jitter: float) -> None:
        self._rate, self._delay, self._jitter = rate, delay, jitter
        self._free_at, self._random = 0.0, random.Random(0)

    def arrival(self, size: int, now: float) -> float | None:
        """When a frame of `size` bytes that is sent `now` arrives, in s, or None if it is dropped."""
        if self._free_at - now > LONGEST_QUEUE_S:
            return None
        self._free_at = max(self._free_at, now) + 8 * size / self._rate
        return self._free_at + self._delay + self._jitter * self._random.random()


def relay(channel: Channel, wired: bytes, hosts: Sequence[str]) -> None:
    """Pass frames on until the process is killed."""
    outward = {_tap(f"{host}.far"): _tap(host) for host in hosts}
    other_end = outward | {near: far for far, near in outward.items()}
    under_way: list[tuple[float, int, bytes]] = []
    print("ready", flush=True)
    while True:
        timeout = max(under_way[0][0] - time.monotonic(), 0) if under_way else None
        readable, now = select.select([*other_end], [], [], timeout)[0], time.monotonic()
        for tap in readable:
            frame = os.read(tap, FRAME_BYTES)
            due = channel.arrival(len(frame), now) if tap in outward and frame[:6] != wired else now
            if due is not None:
                heapq.heappush(under_way, (due, other_end[tap], frame))
        while under_way and under_way[0][0] <= now:
            with suppress(OSError):  # That device is not up yet.
                os.write(*heapq.heappop(under_way)[1:])


def _tap(name: str) -> int:
    tap = os.open("/dev/net/tun", os.O_RDWR)
    fcntl.ioctl(tap, TUNSETIFF, struct.pack("16sH22x", name.encode(), IFF_TAP | IFF_NO_PI))
    return tap


if __name__ == "__main__":
    try:
        relay(Channel(*map(float, sys.argv[1:4])), bytes.fromhex(sys.argv[4].replace(":", "")), sys.argv[5:])
    except OSError as error:
        if error.errno != errno.EBADFD:  # A device was removed, so the flight is over.
            raise
