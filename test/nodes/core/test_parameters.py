"""What `ros2 param dump` writes of each kind of node loads again."""

import subprocess

import pytest
import yaml
from ros_processes import HAS_ROS, NO_ROS

if not HAS_ROS:
    pytest.skip(NO_ROS, allow_module_level=True)

from live_swarm import live_domain
from rcl_interfaces.srv import GetParameters, ListParameters, SetParameters
from rclpy.parameter import Parameter, parameter_value_to_python

from tlca_mpc.nodes.__main__ import KINDS
from tlca_mpc.nodes.bringup.launch_plan import plan_launch
from tlca_mpc.nodes.bringup.node_specs import PARAMETERS
from tlca_mpc.nodes.bringup.px4_launch import px4_backend
from tlca_mpc.nodes.bringup.swarm_launch import swarm_file

pytestmark = pytest.mark.slow


def call(domain, kind, service, **fields):
    client = domain.node.create_client(kind, service)
    domain.until(client.service_is_ready)
    answer = client.call_async(kind.Request(**fields))
    domain.until(answer.done)
    domain.node.destroy_client(client)
    return answer.result()


def dump(domain, node):
    names = call(domain, ListParameters, f"{node}/list_parameters").result.names
    values = call(domain, GetParameters, f"{node}/get_parameters", names=names).values
    return dict(zip(names, map(parameter_value_to_python, values), strict=True))


def start(domain, spec, *words):
    command = [*spec.command(), "--ros-args", "-r", f"__ns:={spec.namespace}", *words]
    domain.processes.append(subprocess.Popen(command, env=domain.environment))


@pytest.fixture(scope="module")
def dumped(tmp_path_factory):
    """A domain with one node of each kind, and the nodes with their dumps."""
    file = swarm_file([px4_backend()])
    shared = {"scenario": "head_on", "standby": "true", "architecture": "centralized", "roster": "d0"}
    simulated, emulated = (shared | {"out": str(tmp_path_factory.mktemp("out"))} for _ in range(2))
    nodes = [
        *plan_launch(file, simulated, "/simulated").nodes,
        *plan_launch(file, emulated | {"backend": "px4_mavlink", "stand_in": "true"}, "/emulated").nodes,
    ]
    kinds = {node.kind: node for node in nodes}
    assert kinds.keys() == KINDS.keys()
    with live_domain() as domain:
        for node in kinds.values():
            start(domain, node, *node.parameter_arguments())
        yield domain, [(node, dump(domain, node.name)) for node in kinds.values()]


def test_a_params_file_can_set_every_parameter(dumped):
    names = {name for _, values in dumped[1] for name in values}
    assert names - PARAMETERS == set(), "add these to PARAMETERS in nodes/bringup/node_specs.py"


def test_a_running_node_takes_its_own_dump_and_refuses_a_change(dumped):
    domain, dumps = dumped
    for node, values in dumps:
        # As `ros2 param load` sends them.
        sent = [(name, "None" if value is None else value) for name, value in values.items()]
        parameters = [Parameter(name, value=value).to_parameter_msg() for name, value in sent]
        parameters.append(Parameter("scenario", value="maze").to_parameter_msg())
        results = call(domain, SetParameters, f"{node.name}/set_parameters", parameters=parameters).results
        assert [each.successful for each in results] == [True] * len(values) + [False]
        assert dump(domain, node.name) == values


def test_a_node_starts_from_its_dump(dumped, tmp_path):
    domain, dumps = dumped
    for process in list(domain.processes):
        domain.end(process)
    domain.until(lambda: domain.node.get_node_names() == ["test"])
    for node, values in dumps:
        file = tmp_path / f"{node.kind}.yaml"
        file.write_text(yaml.dump({node.name: {"ros__parameters": values}}))
        start(domain, node, "--params-file", file)
    assert any(None in values.values() for _, values in dumps)
    assert [dump(domain, node.name) for node, _ in dumps] == [values for _, values in dumps]
