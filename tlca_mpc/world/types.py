"""Type aliases shared by all layers. Metres and seconds, in one right-handed frame with z up."""

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field

Array = NDArray[np.float64]
Point = tuple[float, float, float]
Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Location = tuple[str | int, ...]  # the keys and list indices that lead to a value


class Fault(NamedTuple):
    """Something wrong in a user's input: where it is, and the cause with the remedy."""

    location: Location
    text: str


class Model(BaseModel):
    """Validated user input: immutable, finite, and without unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)
