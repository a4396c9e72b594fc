"""Drone-swarm collision avoidance by model predictive control with speed-dependent safety zones."""

from importlib import import_module
from typing import TYPE_CHECKING

from tlca_mpc.errors import InputError, SetupError, TlcaError

if TYPE_CHECKING:
    from tlca_mpc.api import Result, fly
    from tlca_mpc.nodes.client import Swarm as Swarm
    from tlca_mpc.operations.outcome import Outcome
    from tlca_mpc.world.options import Options
    from tlca_mpc.world.scenario import Scenario
    from tlca_mpc.world.scenario_file import load_scenario

# `Swarm` needs ROS, so `import *` leaves it out.
__all__ = [
    "InputError",
    "Options",
    "Outcome",
    "Result",
    "Scenario",
    "SetupError",
    "TlcaError",
    "fly",
    "load_scenario",
]

# Imported on first use: every node imports this file, and must not pay for the report's libraries.
_MODULES = {
    "Options": "world.options",
    "Outcome": "operations.outcome",
    "Swarm": "nodes.client",
    "Result": "api",
    "Scenario": "world.scenario",
    "fly": "api",
    "load_scenario": "world.scenario_file",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        if name == "Swarm":
            import_module(f"{__name__}.msg")  # says what to install if ROS is missing
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
