"""A drone's own recent plans: those that some peer may still take for its newest."""

from tlca_mpc.planning.native.packed_plan import PackedPlan

# Serials start at the first step times this, so they go on rising after a restart.
SERIALS_PER_STEP = 128


class History:
    """Plans by consecutive serial."""

    def __init__(self, track: PackedPlan, step: int) -> None:
        self.oldest = self.newest = self.first = step * SERIALS_PER_STEP
        # From the oldest on:
        self.tracks, self.addresses = [track], [track.address]
        self._steps = [step]

    def step_of(self, serial: int) -> int:
        """When that plan was committed."""
        return self._steps[serial - self.oldest]

    def append(self, track: PackedPlan, step: int) -> None:
        """Commit a plan under the next serial."""
        self.tracks.append(track)
        self.addresses.append(track.address)
        self._steps.append(step)
        self.newest += 1

    def since(self, serial: int) -> list[PackedPlan]:
        """The plans from that serial on."""
        return self.tracks[serial - self.oldest :]

    def forget_before(self, serial: int) -> None:
        """Drop plans that every peer knows to be replaced."""
        replaced = slice(serial - self.oldest)
        del self.tracks[replaced], self.addresses[replaced], self._steps[replaced]
        self.oldest = serial

    def claims(self) -> int:
        """How many claims hold: that of every remembered plan."""
        return len(self.tracks)
