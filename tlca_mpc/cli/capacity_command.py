"""`tlca capacity`: print the paper's figures on capacity and stability for a scenario."""

import argparse
import json
from typing import Any

from tlca_mpc.theory.capacity import capacity
from tlca_mpc.world.scenario_file import load_scenario

_FIGURES = {
    "r_static": "m, the zone at full speed",
    "v_opt": "m/s, the speed of greatest throughput",
    "r_opt": "m, the zone at that speed",
    "throughput_gain": "times the static throughput",
    "alpha_crit": "stability is proved for an alpha below it",
    "h_min": "steps, the paper's shortest horizon",
    "h_min_attainable": "steps, the same for speeds up to v_max",
    "conflict_time": "s, for two that meet head-on at v_opt",
    "conflict_count": "such conflicts within the horizon",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("scenario", metavar="SCENARIO", help="a file or a bundled name")
    parser.add_argument("--area", type=float, metavar="M2", help="also judge an opening of this area, in m²")
    parser.add_argument(
        "--horizon", type=int, metavar="STEPS", help="for the conflict count (default: h_min)"
    )
    parser.add_argument("--json", action="store_true", help="print JSON, with the throughput curves")


def run(arguments: argparse.Namespace) -> int:
    """Print the figures."""
    figures = capacity(load_scenario(arguments.scenario), arguments.area, arguments.horizon)
    print(json.dumps(figures, indent=2) if arguments.json else "\n".join(_lines(figures)))
    return 0


def _lines(figures: dict[str, Any]) -> list[str]:
    kinds = len(figures["kinds"])
    lines = [f"The least favourable of {kinds} kinds of drone; --json has each."] if kinds > 1 else []
    lines += [f"{key:<18}{round(figures[key], 2):>8g}  {meaning}" for key, meaning in _FIGURES.items()]
    lines += ["", f"{'drones that fit':<18}{'static':>10}{'optimal':>10}{'at rest':>10}"]
    for label, key in (("printed formula", "packing_printed"), ("paper's table", "packing_table")):
        lines.append(f"{label:<18}" + "".join(f" {round(count, 2):>9g}" for count in figures[key].values()))
    for kind in figures["kinds"]:
        if passage := kind.get("passage"):
            lines += [
                "",
                f"{passage['area']:g} m² is {passage['regime']} for drones like {kind['example']!r}: "
                f"{passage['adaptive']:.2f} drones/s with adaptive zones, {passage['static']:.2f} static",
            ]
    return lines + [f"\nwarning: {warning}" for warning in figures["warnings"]]
