"""The stopping law: where a vehicle may go once its setpoints end."""

from typing import NamedTuple


class StoppingLaw(NamedTuple):
    """A vehicle at `p` with velocity `v` and acceleration `u` stops short of `p + time_s (v + lead_s u)`."""

    time_s: float = 0.0  # 0 keeps no stopping room
    lead_s: float = 0.0  # how long its last acceleration goes on changing its velocity

    def covers(self, other: "StoppingLaw") -> bool:
        """Whether its stopping room holds that of the other law."""
        return self.time_s >= other.time_s and self.lead_s >= other.lead_s


NO_STOPPING = StoppingLaw()
