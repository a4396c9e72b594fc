"""Real nodes in a private domain, which this process joins too."""

import os
import signal
import subprocess
from collections import defaultdict
from contextlib import contextmanager, suppress

import pytest
import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from ros_processes import PATIENCE_S, wait_until

from tlca_mpc.nodes.bringup.dds_domain import discovery_range, private_domain
from tlca_mpc.nodes.bringup.node_specs import NodeSpec, node_environment, prepare_nodes
from tlca_mpc.nodes.core.executor import DrainingExecutor
from tlca_mpc.nodes.core.process import TEARDOWN_S
from tlca_mpc.world.names import ros_name
from tlca_mpc.world.options import Options


class Domain:
    """Starts nodes, and has one of its own that keeps all diagnostics."""

    def __init__(self, environment, context):
        self.environment, self.processes = environment | node_environment(), []
        self.environment["ROS_PYTHON_CHECK_FIELDS"] = "1"  # Humble always checks the types of fields.
        self.node = rclpy.create_node("test", context=context)
        self.executor = DrainingExecutor(self.node, pytest.fail, 0.02)
        self.said = defaultdict(list)
        self.node.create_subscription(DiagnosticArray, "/diagnostics", self._note, 1000)
        self.chores = []

    def _note(self, report):
        for entry in report.status:
            self.said[entry.hardware_id].append(entry)

    def start(self, kind, *remappings, **parameters):
        namespace = f"/{ros_name(parameters['drone'])}" if "drone" in parameters else "/swarm"
        spec = NodeSpec(kind, namespace, parameters)
        command = [*spec.command(), "--ros-args", "-r", f"__ns:={namespace}", *spec.parameter_arguments()]
        command += [word for each in remappings for word in ("-r", each)]
        self.processes.append(subprocess.Popen(command, env=self.environment))
        return self.processes[-1]

    def stand_by(self, scenario, roster, out, *remappings, **options):
        """A simulated swarm that waits for commands. Returns its simulator, which gets the `remappings`."""
        shared = {"scenario": str(scenario), "roster": roster, "standby": True} | options
        self.following = shared | {"use_sim_time": True}
        self.start("ground_station", **self.following)
        for name in roster:
            self.start("drone", drone=name, **self.following)
        return self.start("simulator", *remappings, out=str(out), **shared)

    def until(self, condition):
        def pause():
            assert all(process.poll() is None for process in self.processes), "a node has ended"
            for chore in self.chores:
                chore()
            self.executor.wait(0.02)

        return wait_until(condition, pause)

    def until_said(self, name, text):
        """The next diagnostics of `name` that hold `text`."""
        self.said[name].clear()
        return self.until(lambda: next((each for each in self.said[name] if text in each.message), None))

    def end(self, process):
        self.processes.remove(process)
        process.send_signal(signal.SIGINT)
        return process.wait(PATIENCE_S)


@contextmanager
def live_domain():
    prepare_nodes(Options())
    with private_domain() as environment, pytest.MonkeyPatch.context() as patch:
        for name in os.environ.keys() - environment.keys():
            patch.delenv(name)
        for name in ("ROS_DOMAIN_ID", *discovery_range("LOCALHOST")):
            patch.setenv(name, environment[name])
        context = rclpy.Context()
        rclpy.init(args=[], context=context, signal_handler_options=rclpy.SignalHandlerOptions.NO)
        domain = Domain(environment, context)
        try:
            yield domain
        finally:
            for process in domain.processes:
                process.terminate()
            for process in domain.processes:
                with suppress(
                    subprocess.TimeoutExpired
                ):  # The example's vehicle has no limit on its teardown.
                    process.wait(2 * TEARDOWN_S)
                process.kill()
                process.wait()
            domain.node.destroy_node()
            rclpy.shutdown(context=context)
