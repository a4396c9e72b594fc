"""Our C code compiles without a warning, and flies clean under AddressSanitizer and UBSan."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tlca_mpc.planning.native.build import HEADERS

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[3]
# The last three keep everything that grows with the swarm off the stack.
WARNINGS = "-Wall -Wextra -Werror -Wshadow -Wmissing-prototypes -Wvla -Walloca -Wframe-larger-than=100000"
SANITIZERS = (
    "-O1 -g -fno-omit-frame-pointer -fno-sanitize-recover=all "
    "-fsanitize=address,undefined,bounds-strict,float-cast-overflow"
)
TESTS = [
    *(f"native/test_{name}.py" for name in ("kernel", "bounds", "route_search", "obstacle_map", "workspace")),
    *("native/test_lacam.py", "navigation/jams/test_proof_and_squeeze.py"),
    *("test_messages.py", "centralized/test_joint.py", "paper/test_box_qp.py", "../radio/test_packets.py"),
]
FLIGHTS = [
    ("maze", {"max_time": 6}),
    ("intruders", {"max_time": 8}),
    ("corridor_siding", {"max_time": 25}),
    ("mixed_fleet", {"zones": "hybrid", "horizon": 60, "max_time": 1}),
    ("cube_mirrored_08", {"update": "gauss-seidel", "loss": 0.3, "silence": [("d3", 1)], "max_time": 6}),
    ("passage", {"architecture": "centralized", "loss": 0.2, "max_time": 5}),
    ("tunnel", {"stopping_time": 1.2, "stopping_lead": 0.3, "horizon": 60, "loss": 0.2, "max_time": 1}),
    ("u_trap", {"sensing": "lidar", "sensor_width": 200, "sensor_up": 40, "max_time": 2}),
    ("intruders", {"sensing": "lidar", "stopping_time": 1.0, "missing_return": "unknown", "max_time": 0.3}),
    ("cube_mirrored_04", {"method": "paper", "max_time": 4}),
]
BUILD_SOLVERS = """
from tlca_mpc.planning.native.build import build_solver
build_solver("tlca_mpc.planning.native.local_ocp")
build_solver("tlca_mpc.planning.centralized.block_ocp")
"""
BUILD_ALL = """
from tlca_mpc.planning.centralized import joint
from tlca_mpc.planning.native import kernel
from tlca_mpc.planning.paper import box_qp
from tlca_mpc.planning.sensing import sensed_map
from tlca_mpc.sim import lidar
kernel.library(), joint.library(), box_qp.library(), sensed_map.library(), lidar.library()
"""
GRID = """
from tlca_mpc.planning.native.grid_search import SearchGrid
from tlca_mpc.planning.native.obstacle_map import ObstacleMap
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.shapes import BoxAirspace, Sphere
solids = ObstacleMap([Sphere(center=(5, 5, 5), radius=1)]).fixed
grid = SearchGrid(BoxAirspace(min=(0, 0, 0), max=(9, 9, 9)), solids, Limits())
"""


def output_of(*command):
    return subprocess.check_output(command, text=True).strip()


def python(environment, *arguments):
    """The exit code and the output of Python with these variables added."""
    done = subprocess.run(
        [sys.executable, *arguments],
        cwd=ROOT,
        env=os.environ | environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        check=False,
    )
    return done.returncode, done.stdout


@pytest.fixture(scope="module")
def sanitized():
    """The variables of a process that runs our C code under gcc's sanitizers."""
    is_gcc = "CC" not in os.environ and "Free Software Foundation" in output_of("cc", "--version")
    environment = {"TLCA_CFLAGS": SANITIZERS} | ({} if is_gcc else {"CC": "gcc"})
    code, output = python(environment, "-c", BUILD_SOLVERS)
    assert code == 0, output
    # Python is not built with ASan, so its runtime must come first, and needs C++'s to intercept exceptions.
    runtimes = (output_of("gcc", f"-print-file-name={name}") for name in ("libasan.so", "libstdc++.so"))
    return environment | {
        "LD_PRELOAD": " ".join(runtimes),
        "PYTHONMALLOC": "malloc",  # so that the buffers that Python passes get red zones
        "ASAN_OPTIONS": "detect_leaks=0",  # Python never frees some of its own memory
        "UBSAN_OPTIONS": "print_stacktrace=1",
    }


def test_the_c_code_compiles_without_a_warning():
    code, output = python({"TLCA_CFLAGS": WARNINGS}, "-c", BUILD_ALL)
    assert code == 0, output


def test_a_warning_fails_that_build():
    code, output = python({"TLCA_CFLAGS": f"{WARNINGS} -Wframe-larger-than=1000"}, "-c", BUILD_ALL)
    assert code != 0
    assert "-Werror" in output


def test_the_kernels_tests_pass_under_the_sanitizers(sanitized):
    paths = [f"test/planning/{name}" for name in TESTS]
    code, output = python(sanitized, "-m", "pytest", "-qx", "--capture=sys", "-p", "no:cacheprovider", *paths)
    assert code == 0, output


def test_flights_are_clean_under_the_sanitizers(sanitized):
    program = f"""
import tlca_mpc
for name, options in {FLIGHTS}:
    tlca_mpc.fly(name, tlca_mpc.Options(**options))
    print("flown", name)
"""
    code, output = python(sanitized, "-c", program)
    assert code == 0, output
    assert output.count("flown") == len(FLIGHTS)


@pytest.mark.parametrize(
    ("damage", "report"),
    [
        ("solids._table[0].count += 1", "AddressSanitizer: heap-buffer-overflow"),
        ("solids._table[0].solids += 1", "runtime error: member access within misaligned address"),
    ],
)
def test_the_sanitizers_catch_an_overrun_and_undefined_behaviour(sanitized, damage, report):
    code, output = python(sanitized, "-c", f"{GRID}\n{damage}\ngrid.clearance((5, 5, 4))")
    assert code != 0
    assert report in output
    assert "clearance_at_rest" in output


def test_a_plane_from_a_solid_is_defined_and_never_obeyed_when_the_zone_is_nan(tmp_path):
    (tmp_path / "main.c").write_text("""
#include <stdio.h>
#include "planes.c"
int main(void) {
    State lost = {{NAN, NAN, NAN}, {0, 0, 0}};
    SweptVolume volume = volume_between(lost, lost, 1, 0);
    Plane plane = plane_from_solid(&volume, &(Solid){{5, 5, 5}, {5, 5, 5}, 1, 0});
    printf("%g %d", norm(plane.normal), clearance(&plane, &volume, 0) >= 0);
}""")
    # The pattern makes a variable that is read before it is set show in the result.
    flags = (
        ["-ftrivial-auto-var-init=pattern"]
        if int(output_of("gcc", "-dumpversion").split(".")[0]) >= 12
        else []
    )
    output_of(
        "gcc", *flags, "-DSTEP=0.1", f"-I{HEADERS}", tmp_path / "main.c", "-lm", "-o", tmp_path / "main"
    )
    assert output_of(tmp_path / "main") == "0 0"
