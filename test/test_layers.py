"""Imports point one way, and a drone's process stays small."""

import ast
import subprocess
import sys

from ros_processes import ROOT, needs_ros

import tlca_mpc

# A layer may import those before it. `msg` stands in for what nodes/ generates, so those two go together.
LAYERS = [
    *("errors", "world", "importers", "theory", "planning", "sim", "px4"),
    *("report", "experiments", "bench", "nodes", "api", "cli"),
]
RANKS = {layer: rank for rank, layer in enumerate(LAYERS)} | dict.fromkeys(
    ("msg", "srv", "action"), LAYERS.index("nodes")
)


def imports():
    """The file, its layer, and the parts of the name of each module that it imports."""
    package = ROOT / "tlca_mpc"
    for file in package.rglob("*.py"):
        layer = file.relative_to(package).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom) and not layer.startswith("__"):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                yield from ((file, layer, (prefix + alias.name).split(".")) for alias in node.names)


def loaded_by(module):
    code = f"import sys, {module}; print(*sys.modules)"
    return set(subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).split())


def test_no_layer_imports_a_later_one():
    ours = [(file, layer, name[1]) for file, layer, name in imports() if name[0] == "tlca_mpc" and name[1:]]
    assert [(file, other) for file, layer, other in ours if RANKS[other] > RANKS[layer]] == []


def test_only_nodes_import_rclpy():
    assert {layer for _, layer, name in imports() if name[0] == "rclpy"} == {"nodes"}


def test_the_package_loads_its_names_on_first_use():
    assert not loaded_by("tlca_mpc") & {"numpy", "pydantic"}
    assert [getattr(tlca_mpc, name).__name__ for name in tlca_mpc.__all__] == tlca_mpc.__all__


def test_flying_locally_needs_no_ros():
    assert "rclpy" not in loaded_by("tlca_mpc.cli.run_command")


@needs_ros
def test_a_drone_node_loads_no_heavy_library():
    assert not loaded_by("tlca_mpc.nodes.drone") & {"scipy", "plotly", "matplotlib", "casadi", "jinja2"}
