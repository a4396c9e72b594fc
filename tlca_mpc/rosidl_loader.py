"""Loads the package's own ROS messages and TF's from the sourced ROS 2, or else generates them once."""

import ctypes
import os
import shutil
import subprocess
import sys
import sysconfig
from functools import cache, partial
from importlib import import_module, metadata
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec
from pathlib import Path
from types import ModuleType
from typing import Any

import tlca_mpc
from tlca_mpc.cache import cached
from tlca_mpc.errors import SetupError

_PACKAGE = Path(tlca_mpc.__file__).parent
_DEFINITIONS = ("CMakeLists.txt", "package.xml", "msg/*.msg", "srv/*.srv", "action/*.action")
_GENERATED = f"lib/python{sysconfig.get_python_version()}/site-packages/tlca_mpc"
_ON_HUMBLE = f"local/lib/python{sysconfig.get_python_version()}/dist-packages/tlca_mpc"  # in Ubuntu 22.04
# The wheels of ROS 2 lack tf2_msgs. On the wire a message is its name and its fields, so this one is TF's.
_TF_DEFINITIONS = {
    Path("msg/TFMessage.msg"): b"geometry_msgs/TransformStamped[] transforms\n",
    Path("package.xml"): b"""<package format="3">
  <name>tf2_msgs</name> <version>0.0.0</version> <description>TFMessage alone</description>
  <maintainer email="maintainers@tlca-mpc.invalid">The tlca_mpc project</maintainer>
  <license>Apache-2.0</license> <member_of_group>rosidl_interface_packages</member_of_group>
</package>""",
    Path("CMakeLists.txt"): b"""cmake_minimum_required(VERSION 3.22)
project(tf2_msgs)
foreach(package ament_cmake rosidl_default_generators geometry_msgs)
  find_package(${package} REQUIRED)
endforeach()
rosidl_generate_interfaces(tf2_msgs msg/TFMessage.msg DEPENDENCIES geometry_msgs)
# The wheels export include folders that do not exist, and none of them is needed.
get_directory_property(imported IMPORTED_TARGETS)
list(FILTER imported INCLUDE REGEX "__rosidl_generator_py$")
set_property(TARGET ${imported} PROPERTY INTERFACE_INCLUDE_DIRECTORIES "")
ament_package()""",
}


def load_generated(kind: str) -> ModuleType:
    """Import the generated package `tlca_mpc.<kind>`, where `kind` is msg, srv or action."""
    folder = str(_sourced_package() or _generated("interfaces", _definitions()) / _GENERATED)
    if folder not in tlca_mpc.__path__:
        tlca_mpc.__path__.append(folder)  # rosidl imports the type support as a module of this package
    spec = PathFinder.find_spec(f"tlca_mpc.{kind}", [folder])
    if spec is None or spec.loader is None:
        raise SetupError(f"{folder} lacks the package `{kind}`. Delete its install and build it again.")
    module = sys.modules[spec.name] = module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@cache
def load_tf_message() -> Any:
    """The class `tf2_msgs.msg.TFMessage`: the system's, or else a generated one that DDS takes for it."""
    if find_spec("tf2_msgs") is None:
        sys.path.append(str((_generated("tf2_msgs", _TF_DEFINITIONS) / _GENERATED).parent))
    return import_module("tf2_msgs.msg").TFMessage


def _generated(name: str, definitions: dict[Path, bytes]) -> Path:
    """The install prefix of a ROS package with these files, whose libraries are then loaded."""
    prefix = cached(name, _ingredients(definitions), partial(_generate, definitions))
    # ROS opens these by their bare names, which finds them only if they are loaded already.
    for library in sorted(prefix.glob("lib/lib*__rosidl_typesupport*_c.so")):
        ctypes.CDLL(str(library))
    return prefix


def _ament_prefixes() -> list[str]:
    return [prefix for prefix in os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep) if prefix]


def _sourced_package() -> Path | None:
    """The folder of this package in a sourced colcon install, if there is one."""
    folders = (Path(prefix, place) for prefix in _ament_prefixes() for place in (_GENERATED, _ON_HUMBLE))
    return next((folder for folder in folders if (folder / "msg").is_dir()), None)


def _definitions() -> dict[Path, bytes]:
    """The files of the ROS package that describe its interfaces; a wheel carries a copy of them."""
    root = _PACKAGE / "ros_package" if (_PACKAGE / "ros_package").is_dir() else _PACKAGE.parent
    files = sorted(file for pattern in _DEFINITIONS for file in root.glob(pattern))
    return {file.relative_to(root): file.read_bytes() for file in files}


def _ingredients(definitions: dict[Path, bytes]) -> list[bytes]:
    """The cache key. It names the environment, because the build links to the ROS libraries by path."""
    if (rclpy := find_spec("rclpy")) is None:
        raise SetupError("ROS 2 was not found. Source your ROS 2, or run: pip install 'tlca_mpc[ros]'")
    platform = f"{sys.version} {rclpy.origin} {metadata.version('rclpy')} {metadata.version('numpy')}"
    return [platform.encode(), *(bytes(name) + text for name, text in definitions.items())]


def _generate(definitions: dict[Path, bytes], prefix: Path) -> None:
    """Generate and compile the messages with CMake, and install them into `prefix`."""
    search_path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ.get("PATH", os.defpath)])
    cmake = shutil.which("cmake", path=search_path)
    if cmake is None:
        raise SetupError("Generating the ROS messages needs CMake. Run: pip install 'tlca_mpc[ros]'")
    print("Generating the ROS messages. This happens once.", file=sys.stderr)
    source, build, log = prefix / "source", prefix / "build", prefix / "build.log"
    for name, text in definitions.items():
        (source / name).parent.mkdir(parents=True, exist_ok=True)
        (source / name).write_bytes(text)
    ros = os.pathsep.join(_ament_prefixes() or [sys.prefix])
    environment = os.environ | {"AMENT_PREFIX_PATH": ros, "CMAKE_PREFIX_PATH": ros, "PATH": search_path}
    environment.pop("MAKEFLAGS", None)  # or `make demo` would hand its own flags down
    settings = {
        "BUILD_TESTING": "OFF",
        "CMAKE_BUILD_TYPE": "Release",
        "CMAKE_INSTALL_PREFIX": prefix,
        "CMAKE_INSTALL_RPATH": prefix / "lib",
        "PYTHON_INSTALL_DIR": Path(_GENERATED).parent,
        "Python3_EXECUTABLE": sys.executable,
    }
    configure = [cmake, "-S", source, "-B", build, *(f"-D{key}={value}" for key, value in settings.items())]
    install = [cmake, "--build", build, "--target", "install", "--parallel", str(os.cpu_count() or 1)]
    with log.open("wb") as output:
        for command in (configure, install):
            words = [str(word) for word in command]
            if subprocess.run(words, env=environment, stdout=output, stderr=output).returncode:
                raise SetupError(
                    "Generating the ROS messages failed. It needs make, a C and C++ compiler, Python's "
                    f"headers (python3-dev) and 'tlca_mpc[ros]' or a sourced ROS 2. The log is {log}."
                )
    shutil.rmtree(build)
