"""A flag for each field of Options."""

import argparse

from tlca_mpc.nodes.option_values import choices, parse_options
from tlca_mpc.world.options import Options


def add_option_flags(parser: argparse.ArgumentParser) -> None:
    """Add the flags. Their values stay text until `read_option_flags` checks them."""
    for name, field in Options.model_fields.items():
        flag, text = _flag(name), (field.description or "").replace("%", "%%")
        if name == "silence":
            parser.add_argument(flag, action="append", metavar="NAME@T", help=f"{text}; may be repeated")
        elif field.annotation is bool:
            parser.add_argument(flag, action="store_true", help=text)
        else:
            default = "" if field.default is None else f" (default: {field.default})"
            parser.add_argument(
                flag, choices=choices(name), metavar=None if choices(name) else "X", help=text + default
            )


def read_option_flags(arguments: argparse.Namespace) -> Options:
    """The options that the flags ask for."""
    values = {name: getattr(arguments, name) for name in Options.model_fields}
    return parse_options({name: value for name, value in values.items() if value is not None}, _flag)


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")
