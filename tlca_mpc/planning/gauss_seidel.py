"""Gauss-Seidel updates: when it is a drone's turn to replan. Turns affect speed, never safety."""

import random
import zlib
from collections.abc import Mapping
from functools import lru_cache

from tlca_mpc.planning.protocol.peer_table import Peer
from tlca_mpc.world.options import Options
from tlca_mpc.world.trouble import NO_TROUBLE

PRIME = 2**61 - 1


@lru_cache(maxsize=4)
def _shuffler(seed: int, step: int, round_: int) -> int:
    return random.Random(f"{seed} order {step} {round_}").randrange(1, PRIME)


def place(name: str, seed: int, step: int, round_: int) -> tuple[int, str]:
    """A drone's place in a round's random order, which all work out alike."""
    return (zlib.crc32(name.encode()) + 1) * _shuffler(seed, step, round_) % PRIME, name


class GaussSeidelTurns:
    """A `Schedule` in which drones replan one after another, in rounds, until their plans settle."""

    def __init__(self, name: str, options: Options) -> None:
        self.finished = 1  # rounds
        self.change = 0.0  # m that the latest of them moved the plan
        self.settled, self.broadcasts_first = True, False
        self.trouble = NO_TROUBLE
        self._name, self._options = name, options
        self._step = 0
        self._partners: list[Peer] = []
        self._before: list[Peer] | None = None

    def begin(self, step: int, peers: Mapping[str, Peer], now: float) -> None:
        """Take turns with the peers that answered within the last step. After a missed turn, go at once."""
        prompt = [
            peer
            for peer in peers.values()
            if peer.latest.step >= step or (peer.latest.step == step - 1 and peer.heard_at < now)
        ]
        self._partners = prompt if self.finished else []
        self._step, self.finished, self.change, self.settled, self._before = step, 0, 0.0, False, None

    def is_due(self) -> bool:
        """Whether the drone should replan now."""
        if self.settled:
            return False
        done = self.finished
        if done:
            rounds = [self._rounds_of(peer) for peer in self._partners]
            if min(rounds, default=done) < done:
                return False
            changes = [self.change, *(peer.latest.change for peer in self._partners)]
            if not rounds or (max(rounds) == done and max(changes) < self._options.tolerance):
                self.settled = True
                return False
        if self._before is None:
            key = (self._options.seed, self._step, done)
            own = place(self._name, *key)
            self._before = [peer for peer in self._partners if place(peer.latest.sender, *key) < own]
        return all(self._rounds_of(peer) > done for peer in self._before)

    def finish(self, change: float) -> None:
        """End a turn that moved the plan by `change` m."""
        self.finished, self.change, self._before = self.finished + 1, change, None
        self.settled = self.finished >= self._options.rounds or not self._partners

    def _rounds_of(self, peer: Peer) -> int:
        return peer.latest.round if peer.latest.step == self._step else 0
