"""A measured figure, and whether it meets its target."""

from dataclasses import dataclass
from typing import Literal

Verdict = Literal["met", "short", "reported", "not measured"]


@dataclass(frozen=True)
class Figure:
    """One measured number of the benchmark. Its target is `at_most` or `at_least`, or it has none."""

    name: str
    value: float | None  # None if the flights gave none, which falls short of any target
    unit: str = ""
    at_most: float | None = None
    at_least: float | None = None
    note: str = ""
    measured: bool = True

    @property
    def verdict(self) -> Verdict:
        """Whether the target is met or missed, or there is no target or no measurement."""
        if not self.measured:
            return "not measured"
        if self.at_most is not None:
            return "met" if self.value is not None and self.value <= self.at_most else "short"
        if self.at_least is not None:
            return "met" if self.value is not None and self.value >= self.at_least else "short"
        return "reported"

    def cells(self) -> tuple[str, str, str]:
        """The value, the target and the verdict as text."""
        relation, bound = ("≤", self.at_most) if self.at_least is None else ("≥", self.at_least)
        value = "none" if self.value is None else self._amount(self.value)
        if bound is None:
            return (value, "", "") if self.measured else ("", "", self.verdict)
        verdict: str = "SHORT" if self.verdict == "short" else self.verdict
        if self.verdict == "short" and self.value is not None:
            verdict += f" by {self._amount(abs(self.value - bound))}"
        return value, f"{relation} {self._amount(bound)}", verdict

    def _amount(self, value: float) -> str:
        number = f"{value:,.0f}" if abs(value) >= 100 else f"{value + 0.0:.3g}"
        return f"{number} {self.unit}".strip()
