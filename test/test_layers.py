"""Imports point one way, and a drone's process stays small."""

import ast
import re
import subprocess
import sys
from collections import defaultdict
from graphlib import TopologicalSorter
from itertools import product

from ros_processes import ROOT, needs_ros

import tlca_mpc

PACKAGE = ROOT / "tlca_mpc"
# A layer may import those before it.
LAYERS = [
    *("errors", "text", "cache", "world", "importers", "theory", "planning", "radio", "dynamics"),
    *("autopilots", "px4", "sim", "report", "operations", "recording", "calibration", "experiments", "bench"),
    *("rosidl_loader", "msg", "srv", "action"),
    *("nodes", "api", "cli"),
]
NODES = ("planner", "ground_station", "monitor", "simulator", "bridge", "px4_emulator")


def imports():
    """The parts of a module's name below the package, and those of each full name that it imports."""
    for file in PACKAGE.rglob("*.py"):
        module = file.relative_to(PACKAGE).with_suffix("").parts
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom) and not module[0].startswith("__"):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                yield from ((module, tuple((prefix + alias.name).split("."))) for alias in node.names)


IMPORTS = list(imports())
OURS = [(module, name[1:]) for module, name in IMPORTS if name[0] == "tlca_mpc" and name[1:]]


def loaded_by(module):
    code = f"import sys, {module}; print(*sys.modules)"
    return set(subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).split())


def test_no_layer_imports_a_later_one():
    assert [(module, name) for module, name in OURS if LAYERS.index(name[0]) > LAYERS.index(module[0])] == []


def test_the_files_and_folders_of_each_folder_import_one_another_without_a_circle():
    needs = defaultdict(set)
    for module, name in OURS:
        depth = 1 + next(level for level, (a, b) in enumerate(zip(module, name, strict=False)) if a != b)
        needs[module[:depth]].add(name[:depth])
    assert len(list(TopologicalSorter(needs).static_order())) > len(LAYERS)


def test_no_node_imports_another():
    pairs = {(module[:2], name[:2]) for module, name in OURS}
    assert not pairs & {(("nodes", a), ("nodes", b)) for a, b in product(NODES, NODES) if a != b}


def is_px4s(name):
    """Whether a module, or the module of an imported name, lies in a file or folder named after PX4."""
    paths = (PACKAGE.joinpath(*name[: depth + 1]) for depth in range(len(name)))
    return any("px4" in path.name and (path.is_dir() or path.with_suffix(".py").exists()) for path in paths)


def test_only_the_catalog_leads_to_px4s_files():
    importers = {module for module, name in OURS if is_px4s(name) and not is_px4s(module)}
    # The released alias, px4/stand_in.py, is named after PX4 itself.
    assert importers == {("autopilots", "catalog")}


def test_planning_and_the_shared_autopilot_code_do_not_mention_px4():
    files = [*(PACKAGE / "planning").rglob("*.py"), *(PACKAGE / "planning").rglob("*.[ch]")]
    files += (PACKAGE / "autopilots").glob("*.py")
    words = re.compile(r"(?i:px4|offboard|x500)|\b(MAV|MPC|COM)_[A-Z]|\bNED\b|_ned\b|_ned_")
    assert [file.name for file in files if words.search(file.read_text(encoding="utf-8"))] == ["catalog.py"]


def test_planning_and_the_shared_autopilot_code_do_not_mention_the_crazyflie():
    files = [*(PACKAGE / "planning").rglob("*.py"), *(PACKAGE / "autopilots").glob("*.py")]
    words = re.compile(r"(?i)crazy|mellinger")
    assert [file.name for file in files if words.search(file.read_text(encoding="utf-8"))] == ["catalog.py"]


def test_only_nodes_import_rclpy():
    assert {module[0] for module, name in IMPORTS if name[0] == "rclpy"} == {"nodes"}


def test_the_package_loads_its_names_on_first_use():
    assert not loaded_by("tlca_mpc") & {"numpy", "pydantic"}
    assert [getattr(tlca_mpc, name).__name__ for name in tlca_mpc.__all__] == tlca_mpc.__all__


def test_flying_locally_needs_no_ros():
    assert "rclpy" not in loaded_by("tlca_mpc.cli.run_command")


@needs_ros
def test_a_drone_node_loads_no_heavy_library():
    heavy = {"scipy", "plotly", "matplotlib", "casadi", "jinja2", "pymavlink"}
    assert not loaded_by("tlca_mpc.nodes.planner.drone_node") & heavy
