"""The entries of a fault script: what goes wrong in a simulated flight, and when."""

import math
from typing import Annotated, Any

from pydantic import Field, SerializerFunctionWrapHandler, model_serializer, model_validator

from tlca_mpc.text import format_point
from tlca_mpc.world.input_problems import FileModel, is_blank
from tlca_mpc.world.names import Name
from tlca_mpc.world.obstacle_changes import NamedObstacle
from tlca_mpc.world.plan import STEP_S
from tlca_mpc.world.shapes import Obstacle
from tlca_mpc.world.types import Point

LATEST_S = 86_400.0  # a flight is kept in memory, and goes on until its last fault
MAX_OFFSET_S = 1e10  # holds a clock that has fallen back to 1970, and keeps times exact to microseconds

# Each kind of fault, with the keys that it needs and the keys that it may have.
KINDS: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "cut": ((), ("until", "one_way")),
    "kill": ((), ()),
    "kill_bridge": ((), ()),
    "restart": ((), ()),
    "leave": ((), ()),
    "join": ((), ()),
    "forget": ((), ()),
    "clock": (("offset",), ("until",)),
    "goal": (("to",), ()),
    "set_obstacle": (("obstacle",), ()),
    "remove_obstacle": ((), ()),
}
_UNDOING = {"kill": "restart", "leave": "join", "set_obstacle": "remove_obstacle"}
_SENTENCES = {
    "kill": "the planner of {} is killed",
    "kill_bridge": "the bridge of {} is killed",
    "restart": "the planner of {} is restarted",
    "leave": "{} leaves the swarm",
    "join": "{} joins the swarm",
    "forget": "the operator says that {} is gone",
}

Time = Annotated[float, Field(ge=0, le=LATEST_S)]


def step_at(time: float) -> int:
    """The first control step that begins at `time`, in s, or later."""
    return math.ceil(time / STEP_S - 1e-6)


class Fault(FileModel):
    """One entry of a fault script. It has `at`, and exactly one of the keys in `KINDS`."""

    at: Time
    until: Time | None = None
    cut: tuple[Name, Name] | None = None
    one_way: bool = False
    kill: Name | None = None
    kill_bridge: Name | None = None
    restart: Name | None = None
    leave: Name | None = None
    join: Name | None = None
    forget: Name | None = None
    clock: Name | None = None
    offset: Annotated[float, Field(ge=-MAX_OFFSET_S, le=MAX_OFFSET_S)] | None = None
    goal: Name | None = None
    to: Point | None = None
    set_obstacle: Name | None = None
    obstacle: Obstacle | None = None
    remove_obstacle: Name | None = None

    @model_validator(mode="before")
    @classmethod
    def _has_no_blanks(cls, data: Any) -> Any:
        for key, value in data.items() if isinstance(data, dict) else ():
            if key in cls.model_fields and is_blank(value):
                raise ValueError(f"the key {key!r} has no value; give it one, or remove it")
        return data

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> "Fault":
        kinds = [kind for kind in KINDS if getattr(self, kind) is not None]
        if not kinds:
            raise ValueError(f"does not say what happens; add one of the keys {', '.join(KINDS)}")
        if len(kinds) > 1:
            raise ValueError(f"has both {kinds[0]!r} and {kinds[1]!r}; give each an entry of its own")
        needed, optional = KINDS[self.kind]
        for key in needed:
            if getattr(self, key) is None:
                raise ValueError(f"{self.kind!r} needs the key {key!r}; add it")
        for key in sorted(self.model_fields_set - {"at", self.kind, *needed, *optional}):
            undo = _UNDOING.get(self.kind) if key == "until" else None
            remedy = f"add a {undo!r} at that time instead" if undo else "remove it"
            raise ValueError(f"{self.kind!r} takes no {key!r}; {remedy}")
        if self.until is not None and step_at(self.until) <= step_at(self.at):
            raise ValueError(
                f"from {self.at:g} s until {self.until:g} s no control step begins, so it would do nothing; "
                f"put 'until' at least {STEP_S:g} s after 'at'"
            )
        if self.cut and self.cut[0] == self.cut[1]:
            raise ValueError(f"cuts {self.cut[0]!r} off from itself; name two drones")
        return self

    @model_serializer(mode="wrap")
    def _without_defaults(self, serialize: SerializerFunctionWrapHandler) -> dict[str, Any]:
        # A shape's own key `shape` is a default, which the caller may have asked to leave out.
        values = serialize(self) | (
            {"obstacle": self.obstacle.model_dump(mode="json")} if self.obstacle else {}
        )
        return {key: value for key, value in values.items() if value is not None and value is not False}

    @property
    def kind(self) -> str:
        """Its key among `KINDS`."""
        return next(kind for kind in KINDS if getattr(self, kind) is not None)

    @property
    def names(self) -> tuple[str, ...]:
        """The two ends of a cut, or else the one drone or coordinator that it strikes, if any."""
        return self.cut or (() if self.obstacle_change else (getattr(self, self.kind),))

    @property
    def obstacle_change(self) -> NamedObstacle | None:
        """The obstacle that it sets or removes, if it does."""
        name = self.set_obstacle or self.remove_obstacle
        return NamedObstacle(name=name, obstacle=self.obstacle) if name else None

    def lasts_in(self, step: int) -> bool:
        """Whether that control step begins from `at` on, and before `until`."""
        return step_at(self.at) <= step and (self.until is None or step < step_at(self.until))

    def describe(self) -> str:
        """Say what happens, without the time at which it begins."""
        end = "" if self.until is None else f", until {self.until:g} s"
        if self.cut:
            words = "{1} does not hear {0}" if self.one_way else "{0} and {1} do not hear each other"
            return words.format(*self.cut) + end
        if self.offset is not None:
            side = "behind" if self.offset < 0 else "ahead"
            return f"the clock of {self.clock} is {abs(self.offset):g} s {side}{end}"
        if change := self.obstacle_change:
            return change.describe()
        if self.to:
            return f"{self.goal} is sent to {format_point(self.to)}"
        return _SENTENCES[self.kind].format(*self.names)
