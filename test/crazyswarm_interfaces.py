"""Generates the few types of `crazyflie_interfaces` that a link uses, unless Crazyswarm2 is sourced."""

import os
import sys
from importlib.util import find_spec
from pathlib import Path

from tlca_mpc import rosidl_loader

_TYPES = {
    "msg/FullState.msg": "std_msgs/Header header, geometry_msgs/Pose pose, geometry_msgs/Twist twist, "
    "geometry_msgs/Vector3 acc",
    "msg/Status.msg": "uint8 PM_STATE_LOW_POWER=3, uint8 PM_STATE_SHUTDOWN=4, std_msgs/Header header, "
    "uint16 supervisor_info, float32 battery_voltage, uint8 pm_state",
    "srv/Arm.srv": "bool arm, ---",
    "srv/NotifySetpointsStop.srv": "uint8 group_mask, uint32 remain_valid_millisecs, ---",
}
_PACKAGE = {
    "package.xml": """<package format="3">
  <name>crazyflie_interfaces</name> <version>0.0.0</version> <description>For tests</description>
  <maintainer email="maintainers@tlca-mpc.invalid">The tlca_mpc project</maintainer>
  <license>Apache-2.0</license> <member_of_group>rosidl_interface_packages</member_of_group>
</package>""",
    "CMakeLists.txt": f"""cmake_minimum_required(VERSION 3.22)
project(crazyflie_interfaces)
foreach(package ament_cmake rosidl_default_generators geometry_msgs)
  find_package(${{package}} REQUIRED)
endforeach()
rosidl_generate_interfaces(crazyflie_interfaces {" ".join(_TYPES)} DEPENDENCIES geometry_msgs)
get_directory_property(imported IMPORTED_TARGETS)
list(FILTER imported INCLUDE REGEX "__rosidl_generator_py$")
set_property(TARGET ${{imported}} PROPERTY INTERFACE_INCLUDE_DIRECTORIES "")
ament_package()""",
}


def provide():
    """Make the package importable here, and return the variables that do so for a node, as sourcing would."""
    if find_spec("crazyflie_interfaces"):
        return {}
    files = _PACKAGE | {name: text.replace(", ", "\n") + "\n" for name, text in _TYPES.items()}
    definitions = {Path(name): text.encode() for name, text in files.items()}
    prefix = rosidl_loader._generated("crazyflie_interfaces", definitions)
    (packages,) = prefix.glob("lib/python*/site-packages")
    sys.path.append(str(packages))
    return {"PYTHONPATH": str(packages), "LD_LIBRARY_PATH": str(prefix / "lib")}


def sourced(environment):
    """The environment of a node, with the package."""
    return environment | {
        name: os.pathsep.join(filter(None, [environment.get(name), path])) for name, path in _PATHS.items()
    }


_PATHS = provide()
