"""A drone's own recent plans: those that some peer may still take for its newest."""

from tlca_mpc.planning.native.packed_plan import PackedPlan

# Serials start at the first step times this, so they go on rising after a restart.
SERIALS_PER_STEP = 128


class History:
    """The plans from serial `oldest` to `newest`. `first` is the first serial of this instance."""

    def __init__(self, packed: PackedPlan, step: int) -> None:
        self.oldest = self.newest = self.first = step * SERIALS_PER_STEP
        # From the oldest on:
        self.packed_plans, self.addresses = [packed], [packed.address]
        self._steps = [step]

    def step_of(self, serial: int) -> int:
        """The step in which the plan with that serial was committed."""
        return self._steps[serial - self.oldest]

    def append(self, packed: PackedPlan, step: int) -> None:
        """Commit a plan under the next serial."""
        self.packed_plans.append(packed)
        self.addresses.append(packed.address)
        self._steps.append(step)
        self.newest += 1

    def since(self, serial: int) -> list[PackedPlan]:
        """The plans from that serial on."""
        return self.packed_plans[serial - self.oldest :]

    def forget_before(self, serial: int) -> None:
        """Drop plans that every peer knows to be replaced."""
        replaced = slice(serial - self.oldest)
        del self.packed_plans[replaced], self.addresses[replaced], self._steps[replaced]
        self.oldest = serial

    def claims(self) -> int:
        """The number of claims that hold, which is one for each plan in the history."""
        return len(self.packed_plans)
