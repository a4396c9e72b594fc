"""Prints the arguments of the given launch files as JSON, with a double in place of ROS's `launch`.

`launch` is not on PyPI. Run this as a process, so that no other test imports a module bound to the double.
"""

import json
import runpy
import sys
from importlib.machinery import ModuleSpec
from pathlib import Path
from unittest.mock import MagicMock


class DeclareLaunchArgument:
    def __init__(self, name, *, default_value=None, description=None, choices=None):
        self.arguments = {name: {"default": default_value, "choices": choices}}


class IncludeLaunchDescription:
    def __init__(self, source, *, launch_arguments=()):
        fixed = {name: {"default": value, "choices": None} for name, value in launch_arguments}
        self.arguments = arguments_of(source) | fixed


class LaunchDescription:
    def __init__(self, actions):
        self.arguments = {}
        for action in actions:
            if isinstance(action, DeclareLaunchArgument | IncludeLaunchDescription):
                self.arguments = action.arguments | self.arguments  # the first declaration sets the default


class Importer:
    """Serves every module of `launch` and `launch_ros`: the classes above, and a mock for any other name."""

    def find_spec(self, name, path, target=None):
        ours = name.partition(".")[0] in ("launch", "launch_ros")
        return ModuleSpec(name, self, is_package=True) if ours else None

    def create_module(self, spec):
        return None

    def exec_module(self, module):
        doubles = {
            x.__name__: x for x in (DeclareLaunchArgument, IncludeLaunchDescription, LaunchDescription)
        }
        module.__getattr__ = lambda name: doubles.get(name, MagicMock) if name[0].isupper() else MagicMock()


def arguments_of(file):
    return runpy.run_path(file)["generate_launch_description"]().arguments


if __name__ == "__main__":
    sys.meta_path.insert(0, Importer())
    print(json.dumps({Path(file).name: arguments_of(file) for file in sys.argv[1:]}))
