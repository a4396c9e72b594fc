"""Turns a `LaunchFile` into a description for ROS's `launch` that can be included, also several times.

It sets no launch configuration, reads only the arguments passed to it, and ends only its own processes.
"""

import inspect
import shlex
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from launch.actions import (
    DeclareLaunchArgument,
    EmitEvent,
    ExecuteProcess,
    IncludeLaunchDescription,
    LogInfo,
    OpaqueFunction,
)
from launch.events.process import ShutdownProcess, SignalProcess
from launch.logging import get_logger
from launch.utilities import normalize_to_list_of_substitutions, perform_substitutions
from launch_ros.actions import Node

from launch import LaunchContext, LaunchDescription
from tlca_mpc.errors import InputError
from tlca_mpc.nodes.bringup.arguments import ignored_configurations
from tlca_mpc.nodes.bringup.launch_plan import (
    CLOCK_KINDS,
    LaunchFile,
    LaunchPlan,
    Process,
    exclusive_uses,
    plan_launch,
)
from tlca_mpc.nodes.bringup.node_specs import NodeSpec
from tlca_mpc.nodes.bringup.supervisor import SIMULATOR_GRACE_S
from tlca_mpc.nodes.core.crash_notes import CRASHES_VARIABLE, note_crash
from tlca_mpc.nodes.core.process import CRASHED, PEER_CRASHED

_RUNNING = "tlca_mpc_launches"  # among the context's globals: the `_Launch` of each include so far


class _ListedArgument(DeclareLaunchArgument):
    """Shows in `--show-args`, but leaves the launch configuration alone, which may be a parent's."""

    def execute(self, context: LaunchContext) -> None:
        return None


def describe(file: LaunchFile) -> LaunchDescription:
    """What a file in `launch/` returns."""

    def start(context: LaunchContext) -> list[Any]:
        known = context.launch_configurations
        passed = _passed_to(description, context)
        if passed is None:  # A parent has made the description part of its own, and so shares its arguments.
            passed = {each.name: known[each.name] for each in file.arguments if each.name in known}
        plan = plan_launch(file, passed, known.get("ros_namespace") or "")
        notices = [*ignored_configurations(file.arguments, passed, known), *plan.notices]
        return [*(LogInfo(msg=text) for text in notices), *_Launch(plan, context).actions]

    arguments = [
        _ListedArgument(
            each.name, default_value=each.default, description=each.description, choices=each.choices or None
        )
        for each in file.arguments
    ]
    description = LaunchDescription([*arguments, OpaqueFunction(function=start)])
    return description


def _passed_to(description: LaunchDescription, context: LaunchContext) -> dict[str, str] | None:
    """The arguments of the include whose file returned this description, or None if there is no such include.

    An include puts its arguments among its parent's launch configurations, and the context does not record
    which they were. But `launch` visits entities by recursion, so the include is on the call stack.
    """
    frame = inspect.currentframe()
    while frame := frame.f_back if frame else None:
        include = frame.f_locals.get("entity")
        if isinstance(include, IncludeLaunchDescription):
            if include.launch_description_source.get_launch_description(context) is not description:
                return None
            names = (
                perform_substitutions(context, normalize_to_list_of_substitutions(name))
                for name, _ in include.launch_arguments
            )
            return {name: context.launch_configurations[name] for name in names}
    return None


class _Launch:
    """The processes of one include. When its simulation ends they all end, and no others."""

    def __init__(self, plan: LaunchPlan, context: LaunchContext) -> None:
        self._environment, self.uses, self.is_over = dict(plan.environment), exclusive_uses(plan), False
        earlier = context.get_locals_as_dict().get(_RUNNING, [])
        for other in earlier:
            shared = [use for use in self.uses if use in other.uses]
            if shared and not other.is_over and any(each.return_code is None for each in other.actions):
                raise InputError(f"Two includes of tlca_mpc use {shared[0]}. {self.uses[shared[0]]}")
        context.extend_globals({_RUNNING: [*earlier, self]})
        self._simulator: Any = None
        self._crashes = tempfile.NamedTemporaryFile(prefix="tlca-crashes-")  # noqa: SIM115 (kept until the exit)
        self._environment[CRASHES_VARIABLE] = self._crashes.name
        self.actions = [*map(self._process, plan.processes), *map(self._node, plan.nodes)]

    def _node(self, node: NodeSpec) -> Node:
        then: dict[str, Callable[..., list[Any]]] = dict.fromkeys(CLOCK_KINDS, self._end) | dict.fromkeys(
            ("drone", "coordinator"), self._after_planner
        )
        then["simulator"] = self._after_flight
        out = str(node.parameters.get("out", "")) if node.kind in ("simulator", "monitor") else ""
        settings: dict[str, Any] = {
            "on_exit": partial(self._after_exit, node.label, out, then.get(node.kind))
        }
        if out:
            settings["sigterm_timeout"] = str(SIMULATOR_GRACE_S)  # It has a report to write.
        executable, *arguments = node.command()
        action = Node(
            executable=executable,
            arguments=arguments,
            exec_name=node.label,
            namespace=node.namespace,
            ros_arguments=node.parameter_arguments(),
            remappings=[("/clock", node.clock)] if node.clock else None,
            additional_env=self._environment,
            output="screen",
            **settings,
        )
        if node.kind == "simulator":
            self._simulator = action
        return action

    def _process(self, process: Process) -> ExecuteProcess:
        executable, *arguments = process.command
        make = (
            partial(Node, package=process.package, executable=executable, arguments=arguments)
            if process.package
            else partial(ExecuteProcess, cmd=list(process.command), name=process.label)
        )
        return make(
            additional_env=self._environment | dict(process.environment),
            output="screen",
            on_exit=partial(self._after_exit, process.label, "", self._end)
            if process.is_simulation
            else None,
        )

    def _after_exit(
        self, label: str, out: str, then: Callable[..., list[Any]] | None, event: Any, context: LaunchContext
    ) -> list[Any]:
        """Note a crash for the flight's record. `out` is the folder that this process recorded in, if any."""
        if event.returncode and not self.is_over and not context.is_shutdown:
            note_crash(Path(self._crashes.name), label, event.returncode)
        if out and (event.returncode < 0 or event.returncode == CRASHED):
            get_logger("tlca_mpc").error(f"For the results so far, run: tlca recover {shlex.quote(out)}")
        return then(event, context) if then else []

    def _after_planner(self, _event: Any, context: LaunchContext) -> list[Any]:
        """A simulated flight ends when a planner dies. A real one goes on."""
        if self._simulator is None or self.is_over or context.is_shutdown:
            return []
        crash = SignalProcess(signal_number=PEER_CRASHED, process_matcher=lambda x: x is self._simulator)
        return [EmitEvent(event=crash)]

    def _after_flight(self, event: Any, context: LaunchContext) -> list[Any]:
        if event.returncode and not context.is_shutdown:
            text = f"The flight failed. The last lines of {event.process_name} say why."
            get_logger("tlca_mpc").error(text)
            # This makes the launch's exit code 1. An exception would too, but would end a parent's processes.
            context.asyncio_loop.call_exception_handler({"message": text})
        return self._end(event, context)

    def _end(self, _event: Any, context: LaunchContext) -> list[Any]:
        self.is_over = True
        ending = ShutdownProcess(process_matcher=lambda action: action in self.actions)
        return [] if context.is_shutdown else [EmitEvent(event=ending)]
