"""Derives a command-line flag from each field of Options."""

import argparse
from collections.abc import Iterable

from tlca_mpc.world.option_parsing import choices, parse_options
from tlca_mpc.world.options import Options

# What the help calls a flag's value. Switches and choices need no entry.
_VALUE_NAMES = {
    **dict.fromkeys(
        ("max_time", "delay", "jitter", "delay_budget", "outage_budget", "clock_skew"), "SECONDS"
    ),
    **dict.fromkeys(
        ("comm_radius", "position_error", "position_error_budget", "margin", "tolerance"), "METRES"
    ),
    **dict.fromkeys(("wind", "wind_budget", "braking"), "ACCELERATION"),
    **dict.fromkeys(("seed", "rounds"), "N"),
    **dict.fromkeys(("position_weight", "velocity_weight", "control_weight", "speed_penalty"), "WEIGHT"),
    **dict.fromkeys(("stopping_time", "stopping_lead"), "SECONDS"),
    **dict.fromkeys(("sensor_range", "sensor_noise"), "METRES"),
    **dict.fromkeys(("sensor_spacing", "sensor_width", "sensor_up", "sensor_down"), "DEGREES"),
    "loss": "CHANCE",
    "faults": "FILE",
    "horizon": "STEPS",
    "predictor": "MODULE:FUNCTION",
}


def add_option_flags(
    parser: argparse.ArgumentParser, title: str, names: Iterable[str] = tuple(Options.model_fields)
) -> None:
    """Add the flags under a title. Their values stay text until `read_option_flags` checks them."""
    group = parser.add_argument_group(title)
    for name in names:
        field = Options.model_fields[name]
        flag, text = _flag(name), (field.description or "").replace("%", "%%")
        if name == "silence":
            group.add_argument(flag, action="append", metavar="NAME@T", help=f"{text}; may be repeated")
        elif field.annotation is bool:
            group.add_argument(flag, action="store_true", help=text)
        else:
            default = "" if field.default in (None, ()) else f" (default: {field.default})"
            value = None if choices(name) else _VALUE_NAMES.get(name, "VALUE")
            group.add_argument(flag, choices=choices(name), metavar=value, help=text + default)


def read_option_flags(arguments: argparse.Namespace) -> Options:
    """The options that the flags ask for."""
    values = {name: getattr(arguments, name, None) for name in Options.model_fields}
    return parse_options({name: value for name, value in values.items() if value is not None}, _flag)


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")
