"""What all importers share: the base model for another tool's keys, and the result of a conversion."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

from pydantic import ConfigDict, model_validator

from tlca_mpc.world.input_problems import closest, quoted, unknown_key
from tlca_mpc.world.types import Model

# How alike an unknown key and an absent one must be to count as a misspelling rather than an extension.
_MISSPELT = 0.78


@dataclass(frozen=True)
class Conversion:
    """A converted scenario before validation."""

    data: dict[str, Any]
    notes: list[str]  # what was approximated, assumed or dropped
    # The other tool's word for each of ours, so that a problem is found, and named, in the user's file.
    words: Mapping[str, str] = field(default_factory=dict)
    advice: str = ""  # added to the message if the scenario cannot be flown


class Foreign(Model):
    """A mapping in another tool's file. Unknown keys are kept for the notes, unless they look misspelt."""

    model_config = ConfigDict(extra="allow")
    unused: ClassVar[tuple[str, ...]] = ()  # keys of that tool which have no meaning here

    @model_validator(mode="before")
    @classmethod
    def _check_spelling(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        known = [*cls.model_fields, *cls.unused]
        absent = [key for key in known if key not in data]
        for key in data:
            if key not in known and (key.isdigit() or closest(key, absent, _MISSPELT)):
                raise unknown_key(key, absent)
        return {key: value for key, value in data.items() if value is not None}


def dropped_keys(file: Foreign) -> list[str]:
    """A note that lists the keys, at any depth, that the conversion does not read."""
    keys = dict.fromkeys(_unread(file))
    return [f"dropped, having no counterpart here: {', '.join(map(quoted, keys))}"] if keys else []


def _unread(value: object, prefix: str = "") -> Iterator[str]:
    if isinstance(value, Foreign):
        yield from (prefix + key for key in value.model_extra or {})
        for key, part in vars(value).items():
            yield from _unread(part, f"{prefix}{key}.")
    elif isinstance(value, dict | tuple):
        for part in value.values() if isinstance(value, dict) else value:
            yield from _unread(part, prefix)


def tidy(value: float) -> float:
    """Round away the binary noise of a sum of decimals, so that the written file is readable."""
    return round(value, 10) + 0.0


def box(center: tuple[float, ...], half_size: tuple[float, ...]) -> dict[str, Any]:
    """A box obstacle, with the keys of a scenario file."""
    pairs = list(zip(center, half_size, strict=True))
    return {"shape": "box", "min": [tidy(c - h) for c, h in pairs], "max": [tidy(c + h) for c, h in pairs]}
