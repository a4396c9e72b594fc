"""The argument `params_file`: a ROS parameter file, read before any node starts.

The launch has to know what its nodes are told, since the options decide which nodes there are.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import yaml

from tlca_mpc.errors import InputError
from tlca_mpc.nodes.bringup.arguments import Argument, Given, unknown_remedy
from tlca_mpc.nodes.bringup.node_specs import NODE_NAMES, PARAMETERS, NodeSpec
from tlca_mpc.world.document import read_document
from tlca_mpc.world.names import read_namespace
from tlca_mpc.world.option_parsing import NODE_DEFAULTS
from tlca_mpc.world.options import Options
from tlca_mpc.world.text_file import read_text

# A swarm has one value of each of these, whichever node's section gives it.
SWARM_WIDE = (Options.model_fields.keys() - NODE_DEFAULTS - {"transport"}) | {
    *("scenario", "roster", "standby", "out", "auto_stop", "autopilot", "trust_link")
}
_FORM = "Write it like: {/**: {ros__parameters: {loss: 0.1}}}"


class ParamsFile:
    """The sections of a parameter file, for the swarm in `namespace`. An empty `path` gives none."""

    def __init__(self, path: str, namespace: str) -> None:
        self._label, self._namespace = f"The params_file {path}", namespace
        self._sections: list[tuple[str, dict[str, Any]]] = []
        self._taken: set[tuple[str, str]] = set()  # the entries that became arguments, by section and name
        if path:
            try:
                # The first reading names a mistake with its line, and refuses a key that stands twice, which
                # would lose a section. It gives only text, so the second gives the types.
                file = read_document(Path(path).expanduser()).path
                document = yaml.safe_load(read_text(file))
            except (InputError, yaml.YAMLError) as error:
                raise InputError(f"{self._label} cannot be read: {error}") from None
            # ROS lets the later section win. Here a node's own wins over wildcards, wherever it stands.
            self._sections = sorted(self._read(document, ""), key=lambda section: "*" not in section[0])

    def arguments(self, declared: Sequence[Argument], passed: Given) -> dict[str, str]:
        """The values that the file gives to launch arguments, other than those that were passed."""
        names = {each.name for each in declared} - {"params_file", "swarm_namespace"}
        values: dict[str, str] = {}
        sources: dict[str, str] = {}
        for pattern, entries in self._sections:
            reached = [_matches(pattern, name) for name in self._possible_nodes(pattern)]
            usable = names if all(reached) else names & SWARM_WIDE if any(reached) else set()
            for name in usable & entries.keys():
                self._taken.add((pattern, name))
                if name in passed:
                    continue
                text = _argument_text(entries[name])
                if not all(reached) and name in sources and values[name] != text:
                    raise InputError(
                        f"{self._label} has {name} as {values[name]!r} for {sources[name]} and as {text!r} "
                        f"for {pattern}, but a swarm has only one. Give it once, under /**."
                    )
                values[name], sources[name] = text, pattern
        return values

    def applied_to(self, node: NodeSpec, passed: Given) -> NodeSpec:
        """The node with its further parameters from the file. Call `arguments` first."""
        parameters = dict(node.parameters)
        for pattern, entries in self._sections:
            for name, value in entries.items() if _matches(pattern, node.name) else ():
                if name in passed or (pattern, name) in self._taken or name not in PARAMETERS:
                    continue
                if name == "swarm_namespace":
                    if read_namespace(value, f"{self._label}: {name}") not in ("", self._namespace):
                        raise InputError(f"{self._label} is for {value}. Add swarm_namespace:={value}.")
                elif name in SWARM_WIDE and self._is_partial(pattern):
                    raise InputError(f"{self._label} has {name} for {pattern} alone. Give it under /**.")
                elif value not in (None, []):  # ROS can read neither.
                    parameters[name] = value
        return replace(node, parameters=parameters)

    def unused(self, nodes: Sequence[NodeSpec]) -> list[str]:
        """Warnings about what reaches no node. They are no errors, since other nodes may share the file."""
        warnings = []
        for pattern, entries in self._sections:
            names = [name for name in entries if (pattern, name) not in self._taken]
            if not any(_matches(pattern, node.name) for node in nodes):
                warnings += [f"{self._label} has {pattern}, which is no node of this launch."] * bool(names)
                continue
            for name in (name for name in names if name not in PARAMETERS):
                remedy = unknown_remedy(name, PARAMETERS)
                warnings.append(
                    f"{self._label} has {name}, which no node of the swarm reads. {remedy}".strip()
                )
        return warnings

    def _read(self, tree: object, pattern: str) -> Iterator[tuple[str, dict[str, Any]]]:
        if not isinstance(tree, dict):
            raise InputError(f"{self._label} has no ros__parameters under {pattern or 'any node'}. {_FORM}")
        for key, branch in tree.items():
            if key == "ros__parameters" and pattern and isinstance(branch, dict):
                yield pattern, {str(name): value for name, value in branch.items()}
            else:
                yield from self._read(branch, f"{pattern}/{str(key).strip('/')}")

    def _possible_nodes(self, pattern: str) -> list[str]:
        """A full name for each kind of node. With no scenario yet, the pattern names the drone."""
        *_, drone, last = ["", *pattern.split("/")]
        drone = drone if last in NODE_NAMES.values() and drone else "_"
        return [
            f"{self._namespace}/{drone if kind in ('drone', 'px4_bridge') else 'swarm'}/{name}"
            for kind, name in NODE_NAMES.items()
        ]

    def _is_partial(self, pattern: str) -> bool:
        """Whether it is like `/d0/**`, which cannot be told from another swarm's section in time."""
        return not any(_matches(pattern, name) for name in self._possible_nodes(pattern))


def _matches(pattern: str, node: str) -> bool:
    """Whether a section is for that node. As in ROS, `*` stands for one part of a name and `**` for any."""
    wildcards = {"**": r"(/\w+)*", "*": r"/\w+"}
    parts = (wildcards.get(part, f"/{re.escape(part)}") for part in pattern.split("/")[1:])
    return re.fullmatch("".join(parts), node) is not None


def _argument_text(value: object) -> str:
    if isinstance(value, list):
        return ",".join(map(str, value))
    return "" if value is None else str(value).lower() if isinstance(value, bool) else str(value)
