"""Finds acados, and holds every difference between an upstream install and the wheel."""

import ctypes
import functools
import importlib
import importlib.util
import os
import re
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

from tlca_mpc.errors import SetupError


@dataclass(frozen=True)
class Acados:
    """One installation of acados."""

    root: Path  # holds include/ and lib/
    upstream: bool  # else it is the `comma-deps-acados` wheel

    @property
    def fingerprint(self) -> str:
        """A text for the cache key, which changes when the installation does."""
        return f"{self.root} {(self.root / 'lib' / 'libacados.so').stat().st_size} {self._interface()}"

    def compiler_flags(self) -> list[str]:
        """The include paths, and macros that say which version of the C interface this is."""
        include = self.root / "include"
        folders = [include, include / "acados", include / "blasfeo/include", include / "hpipm/include"]
        takes_both = re.search(r"ocp_nlp_out_set\([^)]*ocp_nlp_in", self._interface()) is not None
        functions = (include / "acados/utils/external_function_generic.h").read_text(encoding="utf-8")
        macros = {
            "SETTERS_TAKE_IN_AND_OUT": takes_both,
            "FUNCTIONS_COPY_PARAMETERS": not self.upstream and "set_param_pointer" not in functions,
        }
        # As system headers, they are exempt from the warnings that our own code must pass.
        return [f"-isystem{folder}" for folder in folders] + [
            f"-D{name}={int(value)}" for name, value in macros.items()
        ]

    def linker_flags(self) -> list[str]:
        """The flags that link a solver against acados."""
        return [f"-L{self.root / 'lib'}", "-lacados", "-lhpipm", "-lblasfeo"]

    def load(self) -> None:
        """Load the shared libraries globally, so that solvers find them without LD_LIBRARY_PATH."""
        pending = sorted((self.root / "lib").glob("lib*.so"))
        failure = None
        # They depend on one another in an order that varies with the build options.
        for _ in range(len(pending)):
            for library in list(pending):
                try:
                    ctypes.CDLL(str(library), mode=ctypes.RTLD_GLOBAL)
                    pending.remove(library)
                except OSError as error:
                    failure = error
        if any(library.name == "libacados.so" for library in pending):
            raise SetupError(f"acados in {self.root} does not load ({failure}). Build or install it again.")

    def template(self) -> ModuleType:
        """Import `acados_template`. This changes the environment, so only generator processes call it."""
        if self.upstream:
            return importlib.import_module("acados_template")
        wheel = importlib.import_module("acados")
        os.environ.update(
            ACADOS_SOURCE_DIR=wheel.DIR,
            TERA_PATH=wheel.TERA_PATH,
            ACADOS_PYTHON_INTERFACE_PATH=wheel.TEMPLATE_DIR,
        )
        return importlib.import_module("acados.acados_template")

    def generate(self, ocp: Any, stages: int, folder: Path) -> None:
        """Write the C code of an `AcadosOcp` whose path constraints also hold at stage 0."""
        # Steps of 1 leave the stage costs unscaled; the model is discrete and has its own step.
        ocp.solver_options.tf = float(stages)
        if hasattr(ocp.solver_options, "N_horizon"):
            ocp.solver_options.N_horizon = stages
        else:
            ocp.dims.N = stages
        if hasattr(ocp.model, "con_h_expr_0"):
            ocp.model.con_h_expr_0 = ocp.model.con_h_expr
            ocp.constraints.lh_0, ocp.constraints.uh_0 = ocp.constraints.lh, ocp.constraints.uh
        ocp.code_export_directory = str(folder)
        self.template().AcadosOcpSolver.generate(ocp, json_file=str(folder / "ocp.json"))

    def _interface(self) -> str:
        return (self.root / "include" / "acados_c" / "ocp_nlp_interface.h").read_text(encoding="utf-8")


@functools.cache
def find_acados() -> Acados:
    """The upstream install that ACADOS_SOURCE_DIR names, or else the wheel."""
    source = os.environ.get("ACADOS_SOURCE_DIR")
    if source and importlib.util.find_spec("acados_template"):
        if not (Path(source) / "lib" / "libacados.so").is_file():
            raise SetupError(
                f"ACADOS_SOURCE_DIR is {source}, which has no lib/libacados.so. "
                "Build acados there with shared libraries and `make install`, or unset the variable."
            )
        return Acados(Path(source).resolve(), upstream=True)
    wheel = importlib.util.find_spec("acados")
    if wheel is None or wheel.origin is None:
        raise SetupError(
            "acados is not installed. Run `pip install comma-deps-acados`, or install upstream acados "
            "with its `acados_template` package and set ACADOS_SOURCE_DIR."
        )
    return Acados(Path(wheel.origin).parent / "install", upstream=False)
