"""Builds the wheel. Its metadata is in setup.cfg; colcon uses CMakeLists.txt instead."""

import shutil
from pathlib import Path

from setuptools import setup
from setuptools.command.build_py import build_py

# ROS wants these at the top level, and a wheel can only carry them inside the package.
ROS_PACKAGE = ("CMakeLists.txt", "package.xml", "msg", "srv", "action")


class BuildWithData(build_py):
    """Adds the bundled scenarios, and what it takes to generate the messages."""

    def run(self) -> None:
        super().run()
        if self.editable_mode:
            return
        package = Path(self.build_lib, "tlca_mpc")
        shutil.copytree("config", package / "config", dirs_exist_ok=True)
        (package / "ros_package").mkdir(exist_ok=True)
        for source in map(Path, ROS_PACKAGE):
            if source.is_dir():
                shutil.copytree(source, package / "ros_package" / source, dirs_exist_ok=True)
            elif source.exists():
                shutil.copy(source, package / "ros_package")


setup(cmdclass={"build_py": BuildWithData})
