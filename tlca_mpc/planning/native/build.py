"""Generates acados solvers and compiles C against them."""

import ctypes
import importlib.util
import os
import shlex
import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from tlca_mpc.cache import cached
from tlca_mpc.errors import SetupError
from tlca_mpc.planning.native import acados_install
from tlca_mpc.planning.native.acados_install import find_acados

HEADERS = Path(__file__).parent / "c"
# Without fused multiply-add every machine rounds alike, so two drones derive the very same plane.
FLAGS = [
    "-std=gnu11",
    "-O3",
    "-fPIC",
    "-ffp-contract=off",
    "-fno-math-errno",
    "-fno-trapping-math",
    "-fno-semantic-interposition",
]
LOG_TAIL = 2000  # characters of a failed tool's output to show


def build_solver(generator: str, *arguments: str) -> Path:
    """The folder with a solver's headers and `solver.a`.

    `python -m generator FOLDER *arguments` must write the solver's C code. It runs in a process of its
    own, so CasADi never occupies a drone's memory.
    """
    acados = find_acados()
    spec = importlib.util.find_spec(generator)
    assert spec is not None and spec.origin is not None  # noqa: PT018

    def build(folder: Path) -> None:
        compiler = _compiler()
        _run([sys.executable, "-m", generator, str(folder), *arguments], folder)
        skipped = ("main_", "acados_sim_solver_")
        sources = [str(path) for path in sorted(folder.rglob("*.c")) if not path.name.startswith(skipped)]
        _run([*compiler, *FLAGS, *acados.compiler_flags(), f"-I{folder}", "-c", *sources], folder)
        _run(["ar", "rcs", "solver.a", *(path.name for path in sorted(folder.glob("*.o")))], folder)

    texts = [Path(file).read_bytes() for file in (spec.origin, acados_install.__file__, __file__)]
    return cached("solver", [*texts, repr((acados.fingerprint, arguments)).encode()], build)


def load_library(sources: Sequence[Path], solver: Path, defines: Sequence[str] = ()) -> ctypes.CDLL:
    """Compile C sources against a solver from `build_solver`, and load the result."""
    acados = find_acados()

    def build(folder: Path) -> None:
        flags = [
            *FLAGS,
            *acados.compiler_flags(),
            f"-I{solver}",
            f"-I{HEADERS}",
            *(f"-D{d}" for d in defines),
        ]
        inputs = [*map(str, sources), str(solver / "solver.a"), *acados.linker_flags(), "-lm"]
        _run([*_compiler(), *flags, "-shared", "-Wl,-Bsymbolic", "-o", "library.so", *inputs], folder)

    texts = [path.read_bytes() for path in [*sources, *sorted(HEADERS.glob("*.h"))]]
    folder = cached("library", [*texts, repr((solver.name, defines)).encode()], build)
    acados.load()
    return ctypes.CDLL(str(folder / "library.so"))


def _compiler() -> list[str]:
    command = shlex.split(os.environ.get("CC") or "cc")
    if shutil.which(command[0]) is None:
        raise SetupError(
            f"The C compiler `{command[0]}` was not found, and the solver is not built yet. "
            "Install one (`apt install build-essential`), or name yours in CC."
        )
    return command


def _run(command: Sequence[str], folder: Path) -> None:
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path)
    }
    result = subprocess.run(
        command,
        cwd=folder,
        env=environment,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        check=False,
    )
    if result.returncode:
        output = (result.stdout + result.stderr)[-LOG_TAIL:]
        raise SetupError(f"Building the solver in {folder} failed in `{command[0]}`:\n{output}")
