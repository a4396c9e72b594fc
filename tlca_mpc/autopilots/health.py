"""The battery and the autopilot's own warnings, as the operator is told of them."""

import math

from tlca_mpc.autopilots.link import Battery, Notice
from tlca_mpc.world.trouble import NO_TROUBLE, Trouble

NOTICE_S = 10.0  # for which the autopilot's latest warning stays on show


class Health:
    """Keeps the latest report of each battery, and the latest warning."""

    def __init__(self, autopilot_name: str) -> None:
        self.battery_low = False
        self._name = autopilot_name
        self._batteries: dict[int, Battery] = {}
        self._notice, self._notice_at = "", -math.inf

    def hear(self, report: Battery | Notice, armed: bool, now: float) -> None:
        """Take a report. A low battery stays low while armed, although its voltage may recover."""
        if isinstance(report, Notice):
            self._notice, self._notice_at = report.text, now
        else:
            self._batteries[report.index] = report
            self.battery_low = (armed and self.battery_low) or any(x.low for x in self._batteries.values())

    @property
    def battery(self) -> float | None:
        """The share of the charge that is left in the emptiest battery; None if it is unknown."""
        return min((each.level for each in self._batteries.values() if each.level is not None), default=None)

    @property
    def battery_trouble(self) -> Trouble:
        """A trouble if the autopilot warns of a battery."""
        level = "" if self.battery is None else f", at {self.battery:.0%}"
        return Trouble("low_battery", f"its battery is low{level}") if self.battery_low else NO_TROUBLE

    def notice(self, now: float) -> str:
        """The latest warning as a sentence, or nothing if there has been none of late."""
        return f"{self._name} says: {self._notice}" if now - self._notice_at <= NOTICE_S else ""

    def explained(self, trouble: Trouble, now: float) -> Trouble:
        """The trouble with the latest warning added, which often names its cause."""
        notice = self.notice(now)
        return Trouble(trouble.code, f"{trouble} ({notice})") if trouble and notice else trouble
