"""A radio with loss, delay and jitter. It is modelled at the receiver, so it serves both transports."""

import heapq
import itertools
import math
import random
from collections.abc import Sequence

from tlca_mpc.planning.messages import Message
from tlca_mpc.world.options import Options

# Keeps a delay of a whole number of steps from missing its step by a rounding error.
ROUNDING_S = 1e-9


class Inbox:
    """Loses, delays and reorders the messages on their way to one receiver."""

    def __init__(self, receiver: str, options: Options, start_time: float = 0.0) -> None:
        self._options = options
        self._random = random.Random(f"{options.seed} inbox {receiver}")
        self._silent_from = {name: start_time + time for name, time in sorted(options.silence, reverse=True)}
        self._perfect = not (options.loss or options.delay or options.jitter or options.silence)
        self._ready: list[Message] = []
        self._under_way: list[tuple[float, int, Message]] = []
        self._order = itertools.count()

    def put(self, messages: Sequence[Message], now: float) -> None:
        """Send messages toward the receiver."""
        if self._perfect:
            self._ready += messages
            return
        for message in messages:
            silent = now + ROUNDING_S >= self._silent_from.get(message.sender, math.inf)
            if not silent and self._random.random() >= self._options.loss:
                due = now + self._options.delay + self._options.jitter * self._random.random()
                heapq.heappush(self._under_way, (due, next(self._order), message))

    def take(self, now: float) -> list[Message]:
        """The messages that have arrived since the last call."""
        arrived, self._ready = self._ready, []
        while self._under_way and self._under_way[0][0] <= now + ROUNDING_S:
            arrived.append(heapq.heappop(self._under_way)[2])
        return arrived
