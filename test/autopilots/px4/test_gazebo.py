import os
import subprocess
from xml.etree import ElementTree

import pytest
from px4_checkout import make_checkout

from tlca_mpc.autopilots.px4.gazebo import prepare_simulation, world_sdf
from tlca_mpc.autopilots.px4.parameters import parameter_problems
from tlca_mpc.errors import SetupError
from tlca_mpc.world.scenario import Scenario

SCENARIO = Scenario(
    version=1,
    airspace={"min": [0, -4, -1], "max": [20, 10, 8]},
    obstacles=[
        {"shape": "box", "min": [9, 0, 0], "max": [9, 4, 8]},
        {"shape": "sphere", "center": [5, 8, 4], "radius": 1},
        {"shape": "cylinder", "center": [15, 6], "radius": 0.5, "z": [1, 7]},
    ],
    drones=[{"name": "a", "start": [2, 2, 2], "goal": [18, 2, 2]}],
)
PADS = [(2, 2, -1), (4.5, -2, -1)]


def test_the_world_has_the_ground_and_every_obstacle():
    def numbers(elements):
        return [float(word) for element in elements for word in element.text.split()]

    solids = [
        (
            (shape := model.find("link/collision/geometry")[0]).tag,
            numbers([model.find("pose")])[:3],
            numbers(shape),
        )
        for model in ElementTree.fromstring(world_sdf(SCENARIO)).iter("model")
    ]
    # The floor, at -1, is where the centre of a standing x500 is: 0.227 m above Gazebo's ground.
    assert solids == [
        ("plane", [10, 3, 0], [0, 0, 1, 40, 28]),
        ("box", pytest.approx([9, 2, 5.227]), [0.01, 4, 8]),
        ("sphere", pytest.approx([5, 8, 5.227]), [1]),
        ("cylinder", pytest.approx([15, 6, 5.227]), [0.5, 6]),
    ]


def test_each_px4_spawns_over_its_pad_and_ends_up_with_fit_parameters(tmp_path):
    checkout = make_checkout(tmp_path / "my px4")
    programs = prepare_simulation(checkout, tmp_path / "a run", SCENARIO, PADS, dds=True, gui=False)
    assert [program.label for program in programs] == ["gazebo", "xrce_agent", "px4_0", "px4_1"]
    assert ElementTree.parse(programs[0].command[-1]).find("world").get("name") == "tlca"
    second = programs[-1]
    said = subprocess.check_output(second.command, env=os.environ | second.environment, text=True)
    boot, *settings, stop, start = said.splitlines()
    assert boot == "instance 1 is gz_x500 at 4.500,-2.000,0.300,0,0,0 in tlca"
    assert all(line.startswith("px4-param --instance 1 set ") for line in settings)
    parameters = {line.split()[-2]: float(line.split()[-1]) for line in settings}
    assert (parameter_problems(parameters), parameters["UXRCE_DDS_SYNCT"]) == ([], 0)
    assert stop.endswith("stop")
    assert start.endswith("-n px4_1")


def test_a_folder_without_px4_is_refused(tmp_path):
    with pytest.raises(SetupError, match=r"bin/px4 was not found.*make px4_sitl"):
        prepare_simulation(tmp_path, tmp_path / "run", SCENARIO, PADS, dds=False, gui=False)
