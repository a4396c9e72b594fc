"""Describes the machine that the benchmark runs on, and measures the memory and CPU time of its processes."""

import ctypes
import os
import platform
import re
import time
from contextlib import suppress
from importlib import metadata
from pathlib import Path

from tlca_mpc.experiments.workers import usable_cores

PACKAGES = ("tlca_mpc", "comma-deps-acados", "numpy", "pyscout-sim", "jt-pyrvo23d")
PROC = Path("/proc")


def describe_machine() -> dict[str, str]:
    """The hardware and the software, and how busy they are before the benchmark starts."""
    facts = {
        "processor": _field(PROC / "cpuinfo", "model name") or platform.processor() or "unknown",
        "cores": str(usable_cores()),
        "memory": f"{os.sysconf('SC_PAGE_SIZE') * os.sysconf('SC_PHYS_PAGES') / 1e9:.0f} GB",
        "system": f"{platform.system()} {platform.machine()}",
        "load at the start": f"{os.getloadavg()[0]:.1f}",
        "Python": platform.python_version(),
    }
    for package in PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            facts[package] = metadata.version(package)
    return facts


def peak_mb(pid: int) -> float:
    """A process's peak resident memory in MB, shared libraries included; 0 if Linux does not report it."""
    # getrusage() would also count what the parent held when it forked.
    return float((_field(PROC / str(pid) / "status", "VmHWM") or "0").split()[0]) * 1024 / 1e6


def cpu_seconds(pid: int) -> float:
    """The CPU time that all of a process's threads have used, in s; 0 once it has ended."""
    clock = ctypes.c_int()
    with suppress(OSError):
        if not ctypes.CDLL(None).clock_getcpuclockid(pid, ctypes.byref(clock)):
            return time.clock_gettime(clock.value)
    return 0.0


def children_with(word: str) -> list[int]:
    """The ids of this process's children that have `word` among their arguments."""
    found = []
    for folder in PROC.glob("[0-9]*"):
        with suppress(OSError):
            is_ours = _field(folder / "status", "PPid") == str(os.getpid())
            if is_ours and word.encode() in (folder / "cmdline").read_bytes().split(b"\0"):
                found.append(int(folder.name))
    return found


def _field(file: Path, name: str) -> str:
    with suppress(OSError):
        if match := re.search(rf"^{name}\s*:\s*(.*)$", file.read_text(errors="replace"), re.MULTILINE):
            return match[1]
    return ""
