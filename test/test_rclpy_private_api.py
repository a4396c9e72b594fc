"""Only the executor uses what rclpy may change without notice, so a new ROS 2 has one module to check."""

import ast

import pytest
from ros_processes import ROOT

EXECUTOR = "tlca_mpc/nodes/core/executor.py"
# Parts of rclpy that are internal although their names have no underscore in front.
INTERNAL = {"impl", "rclpy_implementation", "WaitSet", "handle", "take_message", "wait_for_ready_callbacks"}
NAMED_TUPLE_METHODS = {"_asdict", "_fields", "_replace"}


def names_in(node):
    """The names that this piece of syntax takes from rclpy, or from any object but `self` and `os`."""
    match node:
        case ast.Import(names=aliases):
            paths = [alias.name for alias in aliases]
        case ast.ImportFrom(module=module, names=aliases):
            paths = [f"{module}.{alias.name}" for alias in aliases]
        case ast.Constant(value=str(path)):
            paths = [path]
        case ast.Attribute(value=ast.Name(id="self" | "cls" | "os")):
            return []
        case (
            ast.Attribute(attr=name) | ast.Call(func=ast.Name(id="getattr"), args=[_, ast.Constant(name), *_])
        ):
            return [name]
        case _:
            return []
    return [name for path in paths if path.startswith("rclpy.") for name in path.split(".")]


def private_names(source):
    names = {name for node in ast.walk(ast.parse(source)) for name in names_in(node)} - NAMED_TUPLE_METHODS
    return {name for name in names if name in INTERNAL or (name.startswith("_") and not name.endswith("__"))}


def test_only_the_executor_uses_it():
    sources = {file: file.read_text(encoding="utf-8") for file in (ROOT / "tlca_mpc").rglob("*.py")}
    uses = {
        str(file.relative_to(ROOT)): names
        for file, source in sources.items()
        if (file.is_relative_to(ROOT / "tlca_mpc/nodes") or "rclpy" in source)
        and (names := private_names(source))
    }
    assert uses == {EXECUTOR: INTERNAL}


@pytest.mark.parametrize(
    ("source", "names"),
    [
        ("import rclpy.impl.rcutils_logger", {"impl"}),
        ("from rclpy.executors import _WorkTracker", {"_WorkTracker"}),
        ("import_module('rclpy._rclpy_pybind11')", {"_rclpy_pybind11"}),
        ("self._node._subscriptions", {"_subscriptions"}),
        ("getattr(self._client, '_pending_requests', None)", {"_pending_requests"}),
        ("self._publisher.handle", {"handle"}),
        ("handle.succeed(); self._node.destroy_node(); type(self).__name__", set()),
    ],
)
def test_each_kind_of_use_is_found(source, names):
    assert private_names(source) == names
