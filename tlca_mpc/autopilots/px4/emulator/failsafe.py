"""PX4's failsafe state machine: which mode it forces on an armed vehicle, and for how long."""

import math
from collections.abc import Callable, Collection, Mapping
from typing import Literal

from tlca_mpc.autopilots.px4.commands import Mode

Action = Literal["hold", "return", "land", "descend", "fall"]
BY_SEVERITY: tuple[Action, ...] = ("hold", "return", "land", "descend", "fall")

_LINK_LOSS: dict[float, Action] = {1: "hold", 2: "return", 3: "land", 5: "fall", 6: "fall"}
_LIMIT: dict[float, Action] = {2: "hold", 3: "return", 4: "fall", 5: "land"}
# For each condition, the parameter that chooses the action, and the action by its value. Others only warn.
ACTIONS: dict[str, tuple[str, dict[float, Action]]] = {
    "remote lost": ("NAV_RCL_ACT", _LINK_LOSS),
    "ground station lost": ("NAV_DLL_ACT", _LINK_LOSS),
    "geofence breached": ("GF_ACTION", _LIMIT),
    "wind too strong": ("COM_WIND_MAX_ACT", _LIMIT),
    "battery critical": ("COM_LOW_BAT_ACT", {1: "return", 2: "land", 3: "return"}),
    "battery too low to return": ("COM_FLTT_LOW_ACT", {3: "return"}),
    "propeller unbalanced": ("COM_IMB_PROP_ACT", {1: "return", 2: "land"}),
    "motor failed": ("COM_ACT_FAIL_ACT", {1: "hold", 2: "land", 3: "return", 4: "fall"}),
}
# The manual modes, 0 to 2, need a remote. There is none, so they fall back to the way home.
_OFFBOARD_LOSS: dict[float, Action] = {4: "land", 5: "hold", 6: "fall", 7: "fall"}


class Failsafe:
    """Selects the most severe action that a condition asks for, or the next one that can run.

    A condition's action lasts until the mode is changed, and begins with a Hold of COM_FAIL_ACT_T. The
    action for a mode that cannot run begins at once, and ends as soon as that mode can run again.
    """

    def __init__(self, parameters: Mapping[str, float]) -> None:
        self._parameters = parameters
        self._latched: dict[str, Action] = {}
        self._latched_at = -math.inf
        self._overridden: set[str] = set()

    def clear(self) -> None:
        """Forget the conditions so far, as after a change of mode or on disarming."""
        self._overridden |= set(self._latched)
        self._latched.clear()

    def select(
        self, conditions: Collection[str], intended: Mode, can_run: Callable[[Mode], bool], now: float
    ) -> Action | None:
        """The action to take now, or None if the vehicle flies in its `intended` mode."""
        self._overridden &= set(conditions)
        for condition in set(conditions) - self._overridden:
            if action := self._action(condition):
                self._latched_at = self._latched_at if self._latched else now
                self._latched[condition] = action
        actions = list(self._latched.values())
        if not can_run(intended):
            lost = _OFFBOARD_LOSS.get(self._parameters["COM_OBL_RC_ACT"]) if intended == "offboard" else None
            actions.append(lost or "return")
        if not actions:
            return None
        worst = max(actions, key=BY_SEVERITY.index)
        delayed = now - self._latched_at < self._parameters["COM_FAIL_ACT_T"]
        if delayed and worst != "fall" and can_run("hold"):
            return "hold"
        return next(
            each for each in BY_SEVERITY[BY_SEVERITY.index(worst) :] if each == "fall" or can_run(each)
        )

    def _action(self, condition: str) -> Action | None:
        if condition not in ACTIONS:
            return "return"  # the limit of the flight time has no choice of action
        parameter, actions = ACTIONS[condition]
        return actions.get(self._parameters.get(parameter, 0))
