"""What several parts of release 0.1.0 share, and how a later release is compared with it.

The data in this folder only ever grows. If a test here fails, mend the product, not the data.
"""

from pathlib import Path

import pytest

STORED = Path(__file__).with_name("stored")

# Each is a field of Options and a flag. All but `transport` are launch arguments and ROS parameters too.
OPTIONS = {
    "transport": "local", "architecture": "distributed", "zones": "adaptive", "update": "parallel",
    "method": "safe", "vehicle": "point-mass", "seed": 0, "max_time": 120.0, "real_time": False,
    "loss": 0.0, "delay": 0.0, "jitter": 0.0, "silence": (), "comm_radius": None,
    "wind": 0.0, "position_error": 0.0, "margin": None, "braking": None, "clock_skew": 0.0,
    "predictor": None, "horizon": None, "rounds": 20, "tolerance": 0.01,
    "position_weight": 2.0, "velocity_weight": 0.2, "control_weight": 0.5, "speed_penalty": 1.0,
}  # fmt: skip
CHOICES = {
    "transport": ("local", "ros"),
    "architecture": ("distributed", "centralized"),
    "zones": ("adaptive", "static", "hybrid"),
    "update": ("parallel", "gauss-seidel"),
    "method": ("safe", "paper"),
    "vehicle": ("point-mass", "quadrotor"),
}
# The fields of Response, which are also parameters of the bridge and arguments of drone.launch.py.
RESPONSE = {"tilt_lag_s": 0.25, "damping": 0.2, "drag_per_s": 0.12, "thrust_slope": 1.6, "delay_s": 0.0}


def leaves(data, path=""):
    """Every plain value in nested dicts and lists, by a path such as `.closest[0].drone`."""
    if isinstance(data, dict):
        parts = [leaves(value, f"{path}.{key}") for key, value in data.items()]
    elif isinstance(data, list | tuple):
        parts = [{f"len({path})": len(data)}, *(leaves(x, f"{path}[{i}]") for i, x in enumerate(data))]
    else:
        return {path: data}
    return {key: value for part in parts for key, value in part.items()}


def assert_holds(today, released, tolerance=1e-9):
    """`today` has every value of `released` in the same place. Its dicts may have more keys."""
    today, released = leaves(today), leaves(released)
    found = {path: today.get(path, "(missing)") for path in released}
    assert found == pytest.approx(released, abs=tolerance)
