"""The planner on arm64, under qemu. Only `make test-arm64` runs this, and it installs that Python.

Two drones are kept apart only if both derive the same plane from the same packets, on any processor.
"""

import json
import os
import platform
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from ros_processes import ROOT

PYTHONS = {"aarch64": ROOT / ".venvs/arm64/bin/python", platform.machine(): sys.executable}


def python(machine, *arguments):
    subprocess.run(
        [PYTHONS[machine], *arguments], cwd=ROOT, env=os.environ | {"PYTHONPATH": str(ROOT)}, check=True
    )


def run(machine, *arguments):
    python(machine, Path(__file__).with_name("planes.py"), *arguments)


def test_arm64_writes_and_reads_the_very_bytes_of_the_stored_packet():
    python("aarch64", "-m", "pytest", "-q", "test/radio/test_packets.py", "-k", "bytes_of_this_version")


@pytest.mark.parametrize("flight", ["zones", "stopping_rooms"])
def test_a_flight_on_arm64_passes_and_both_architectures_derive_the_same_planes(flight, tmp_path):
    assert len(PYTHONS) == 2, "this compares arm64 with another architecture, so run it on x86_64"
    run("aarch64", "fly", flight, packets := tmp_path / "packets.json")
    flown = json.loads(packets.read_text())
    assert (flown["machine"], flown["verdict"].split()[0]) == ("aarch64", "Passed."), flown["verdict"]
    for machine in PYTHONS:
        run(machine, "derive", flight, packets, tmp_path / f"{machine}.npy")
    there, here = (np.load(tmp_path / f"{machine}.npy") for machine in PYTHONS)
    assert len(here) > 500
    np.testing.assert_array_equal(there.view(np.int64), here.view(np.int64))
    print(f"\n{flight}: {flown['verdict']} All {len(here)} planes are the same to the bit.")
