"""Generates acados solvers, checks C headers against their Python descriptions, and compiles the C code."""

import ctypes
import functools
import os
import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

import tlca_mpc
from tlca_mpc.cache import cached, ingredients_of
from tlca_mpc.errors import SetupError
from tlca_mpc.planning.native.acados_install import find_acados
from tlca_mpc.planning.native.binding import Interface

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
# Holds more flags for our own C code, such as those of a debugger or a sanitizer. They come after FLAGS.
FLAGS_VARIABLE = "TLCA_CFLAGS"
LOG_TAIL = 2000  # characters of a failed tool's output to show
SHOWN_MISMATCHES = 3  # one misplaced field moves all later ones, so the first few say enough


def build_solver(generator: str) -> Path:
    """Return the folder with a solver's headers and `solver.a`, built if it is not in the cache yet.

    `python -m generator FOLDER` must write the solver's C code. It runs in a process of its own, so CasADi
    never occupies a drone's memory.
    """
    acados = find_acados()

    def build(folder: Path) -> None:
        compiler = _compiler()
        _run([sys.executable, "-m", generator, str(folder)], folder)
        skipped = ("main_", "acados_sim_solver_")
        sources = [str(path) for path in sorted(folder.rglob("*.c")) if not path.name.startswith(skipped)]
        _run([*compiler, *FLAGS, *acados.compiler_flags(), f"-I{folder}", "-c", *sources], folder)
        _run(["ar", "rcs", "solver.a", *(path.name for path in sorted(folder.glob("*.o")))], folder)

    settings = repr((generator, acados.fingerprint, FLAGS)).encode()
    return cached("solver", [*python_sources(generator, __name__), settings], build, _compiler_version())


def load_library(interface: Interface, sources: Sequence[Path], solver: Path) -> ctypes.CDLL:
    """Compile C sources against a solver from `build_solver`, and load them with their functions declared.

    Raises SetupError if the header disagrees with `interface`, so such a library never exists.
    """
    acados = find_acados()
    flags = [*FLAGS, *shlex.split(os.environ.get(FLAGS_VARIABLE, "")), *_defines(interface)]

    def build(folder: Path) -> None:
        check_interface(interface, folder)
        paths = [*acados.compiler_flags(), f"-isystem{solver}", f"-iquote{HEADERS}"]
        inputs = [*map(str, sources), str(solver / "solver.a"), *acados.linker_flags(), "-lm", "-pthread"]
        _run([*_compiler(), *flags, *paths, "-shared", "-Wl,-Bsymbolic", "-o", "library.so", *inputs], folder)

    folders = dict.fromkeys([HEADERS, interface.header.parent, *(path.parent for path in sources)])
    files = [*sources, *(path for folder in folders for path in sorted(folder.glob("*.h")))]
    settings = repr((ingredients_of(solver), flags, list(interface.conditions()))).encode()
    folder = cached("library", [*(path.read_bytes() for path in files), settings], build, _compiler_version())
    acados.load()
    library = ctypes.CDLL(str(folder / "library.so"))
    interface.declare(library)
    return library


def check_interface(interface: Interface, folder: Path) -> None:
    """Raise SetupError if a header differs from its description. The compiler compares them in `folder`."""
    subjects, conditions = zip(*interface.conditions(), strict=True)
    # The line of an error gives its subject, also where a field is missing and nothing can be asserted.
    lines = [f'_Static_assert({condition}, "Python differs");' for condition in conditions]
    (folder / "interface.c").write_text("\n".join([*lines, ""]), encoding="utf-8")
    flags = [*FLAGS, *_defines(interface), f"-iquote{HEADERS}", "-include", str(interface.header)]
    result = _call([*_compiler(), *flags, "-w", "-fsyntax-only", "interface.c"], folder)
    failed = sorted({int(line) for line in re.findall(r"^interface\.c:(\d+):", result.stdout, re.MULTILINE)})
    if result.returncode and failed:
        listed = "; ".join(subjects[line - 1] for line in failed[:SHOWN_MISMATCHES])
        raise SetupError(
            f"{interface.header} differs from its description in Python, which expects: {listed}. "
            "Change both alike, as docs/how-to/change-the-kernel.md shows."
        )
    _raise_on_failure(result, folder)


def python_sources(*modules: str) -> list[bytes]:
    """The source of these modules of the package, and of all its modules that they import from, in turn."""
    root, sources, pending = Path(tlca_mpc.__file__).parents[1], {}, list(modules)
    while pending:
        module = pending.pop()
        path = root.joinpath(*module.split(".")).with_suffix(".py")
        if module not in sources and path.is_file():
            sources[module] = path.read_bytes()
            for parent, names in re.findall(
                r"^from (tlca_mpc\S*) import (.*)", sources[module].decode(), re.M
            ):
                pending += [parent, *(f"{parent}.{name}" for name in re.findall(r"\b[a-z_]+\b", names))]
    return [sources[module] for module in sorted(sources)]


def _defines(interface: Interface) -> list[str]:
    return [f"-D{name}={value}" for name, value in interface.constants.items()]


def _compiler_command() -> tuple[str, ...]:
    return tuple(shlex.split(os.environ.get("CC", ""))) or ("cc",)


def _compiler() -> tuple[str, ...]:
    command = _compiler_command()
    if shutil.which(command[0]) is None:
        raise SetupError(
            f"The C compiler `{command[0]}` was not found, and the solver is not built yet. "
            "Install one (`apt install build-essential`), or name yours in CC."
        )
    return command


def _compiler_version() -> str | None:
    """The compiler's command and version, or None if there is no compiler."""
    program, *arguments = _compiler_command()
    found = shutil.which(program)
    return repr((program, arguments, _version_of(found, *arguments))) if found else None


@functools.cache
def _version_of(*command: str) -> str:
    # Neither the user's language nor a warning on stderr may change the cache key.
    english = os.environ | {"LC_ALL": "C"}
    done = subprocess.run([*command, "--version"], env=english, capture_output=True, check=False)
    return done.stdout.decode(errors="replace")


def _run(command: Sequence[str], folder: Path) -> None:
    _raise_on_failure(_call(command, folder), folder)


def _call(command: Sequence[str], folder: Path) -> subprocess.CompletedProcess[str]:
    paths = os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path)
    return subprocess.run(
        command,
        cwd=folder,
        env=os.environ | {"PYTHONPATH": paths},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
        check=False,
    )


def _raise_on_failure(result: subprocess.CompletedProcess[str], folder: Path) -> None:
    if result.returncode:
        raise SetupError(
            f"Building the solver in {folder} failed in `{result.args[0]}`:\n{result.stdout[-LOG_TAIL:]}"
        )
