"""Stands in for the generated actions. A colcon install has the package `action/` here, which wins."""

import sys
from typing import TYPE_CHECKING, Any

from tlca_mpc.rosidl_loader import load_generated

if TYPE_CHECKING:

    def __getattr__(name: str) -> Any: ...


sys.modules[__name__] = load_generated("action")
