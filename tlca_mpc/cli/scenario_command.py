"""`tlca scenario`: generate, list or show scenarios, or print their JSON Schema."""

import argparse
import inspect
import json
import shlex
from collections.abc import Callable
from pathlib import Path
from typing import Any

from tlca_mpc.cli.scenario_output import add_output_arguments, emit, write_generated
from tlca_mpc.errors import InputError
from tlca_mpc.world import generate
from tlca_mpc.world.fault_file import faults_text
from tlca_mpc.world.option_parsing import option_values
from tlca_mpc.world.random_faults import random_fault_flight
from tlca_mpc.world.scenario import Scenario
from tlca_mpc.world.scenario_file import bundled_scenarios, load_scenario, scenario_schema, scenario_text
from tlca_mpc.world.text_file import read_text

_GENERATORS: dict[str, Callable[..., Scenario]] = {
    "cube": generate.cube,
    "circle": generate.circle,
    "forest": generate.forest,
    "maze": generate.maze,
}
# A generator's flags are its parameters, with their defaults.
_FLAGS: dict[str, dict[str, Any]] = {
    "drones": {"type": int, "default": 8, "help": "number of drones"},
    "seed": {"type": int, "help": "seed of every random choice"},
    "goals": {"choices": ("mirrored", "random"), "help": "opposite each start, or anywhere"},
    "static": {"action": "store_true", "help": "leave room for static zones"},
    "side": {"type": float, "help": "edge length, in m"},
    "radius": {"type": float, "help": "of the circle, in m; if absent it grows with the swarm"},
    "height": {"type": float, "help": "of the airspace, in m"},
    "trees": {"type": int, "help": "number of trees"},
    "cells": {"type": int, "help": "corridors along each edge"},
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    kinds = parser.add_subparsers(dest="kind", required=True, metavar="KIND")
    for name, generator in _GENERATORS.items():
        summary = str(generator.__doc__).partition("\n")[0]
        kind = kinds.add_parser(name, help=summary, description=summary)
        for flag, parameter in inspect.signature(generator).parameters.items():
            settings = {"default": parameter.default} | _FLAGS[flag]
            if settings["default"] is not None and "action" not in settings:
                settings["help"] += " (default: %(default)s)"
            kind.add_argument(f"--{flag}", **settings)
        add_output_arguments(kind)
    summary = "A random swarm with a random fault script beside it, as `tlca bench faults` flies them."
    faults = kinds.add_parser("faults", help=summary, description=summary)
    faults.add_argument("--seed", default=0, **_FLAGS["seed"])
    add_output_arguments(faults)
    kinds.add_parser("list", help="List the bundled scenarios.")
    show = kinds.add_parser("show", help="Check a scenario, bundled or yours, and print it or write a copy.")
    show.add_argument("scenario", metavar="SCENARIO", help="a file or a bundled name")
    add_output_arguments(show)
    kinds.add_parser("schema", help="Print the JSON Schema that gives editors completion.")


def run(arguments: argparse.Namespace) -> int:
    """Do what the chosen kind asks for."""
    if arguments.kind == "list":
        _list_bundled()
    elif arguments.kind == "schema":
        print(json.dumps(scenario_schema(), indent=2))
    elif arguments.kind == "faults":
        _write_fault_flight(arguments.seed, arguments.out, arguments.force)
    elif arguments.kind == "show":
        emit(load_scenario(arguments.scenario), [], arguments)
    else:
        values = {flag: value for flag, value in vars(arguments).items() if flag in _FLAGS}
        words = [
            f"--{flag}" if value is True else f"--{flag} {value}"
            for flag, value in values.items()
            if value is not None and value is not False
        ]
        command = " ".join(["tlca scenario", arguments.kind, *words])
        emit(_GENERATORS[arguments.kind](**values), [f"Made by `{command}`."], arguments)
    return 0


def _write_fault_flight(seed: int, out: Path | None, force: bool) -> None:
    """Write a seed's scenario and its fault script, and print the command that flies them."""
    if out is None or not out.name:
        raise InputError(
            "A scenario and its fault script are two files. Name the first with -o, as in -o s.yaml."
        )
    scenario, options = random_fault_flight(seed)
    script, origin = (
        out.with_name(f"{out.stem}.faults.yaml"),
        f"Made by `tlca scenario faults --seed {seed}`.",
    )
    write_generated(
        {out: scenario_text(scenario, [origin]), script: f"# {origin}\n{faults_text(options.faults)}"}, force
    )
    values = option_values(options) | {"faults": script}
    flags = [word for name, value in values.items() for word in (f"--{name.replace('_', '-')}", str(value))]
    print(f"Wrote {out} and {script}. Fly them with:\n{shlex.join(['tlca', 'run', str(out), *flags])}")


def _list_bundled() -> None:
    for name, path in bundled_scenarios().items():
        summary = read_text(path).partition("\n")[0].removeprefix("# ")
        print(f"{name:<18}{len(load_scenario(path).drones):>3} drones  {summary}")
