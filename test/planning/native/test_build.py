"""Whatever changes the compiled code also changes its place in the cache."""

import shutil
from pathlib import Path

import pytest

from tlca_mpc.errors import SetupError
from tlca_mpc.planning.centralized import block_ocp
from tlca_mpc.planning.native import build, layouts, local_ocp
from tlca_mpc.planning.native.binding import INT, Function, Interface
from tlca_mpc.planning.native.build import build_solver, load_library, python_sources
from tlca_mpc.world import plan


@pytest.fixture
def answer(tmp_path, monkeypatch):
    """Builds a tiny library in an empty cache, and returns the sum of its three macros."""
    solver = build_solver(local_ocp.__name__)
    monkeypatch.setenv("TLCA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setenv("TLCA_CFLAGS", "-DFLAG=0")
    monkeypatch.setenv("CC", str(tmp_path / "compiler"))
    write_compiler(tmp_path / "compiler", 0)
    (tmp_path / "answer.h").write_text('#include "vec.h"\nint answer(void);\n')
    (tmp_path / "other.h").write_text("#define HEADER 0\n")
    source = tmp_path / "answer.c"
    source.write_text(
        '#include "answer.h"\n#include "other.h"\nint answer(void) { return HEADER + FLAG + TOOL; }'
    )
    interface = Interface(tmp_path / "answer.h", {"answer": Function(INT)})
    return lambda: load_library(interface, [source], solver).answer()


def write_compiler(path, version):
    report = f'[ "$1" = --version ] && echo "noise $$" >&2 && exec echo {version}'
    path.write_text(f'#!/bin/sh\n{report}\nexec {shutil.which("cc")} -DTOOL={version} "$@"\n')
    path.chmod(0o755)


def test_any_header_the_flags_and_the_compiler_are_in_the_key(answer, tmp_path, monkeypatch):
    assert answer() == 0
    (tmp_path / "other.h").write_text("#define HEADER 1\n")
    assert answer() == 1
    monkeypatch.setenv("TLCA_CFLAGS", "-DFLAG=10")
    assert answer() == 11
    write_compiler(tmp_path / "newer", 100)
    monkeypatch.setenv("CC", str(tmp_path / "newer"))
    assert answer() == 111


def test_an_upgraded_compiler_builds_again_and_its_warnings_do_not(answer, tmp_path):
    for version in (0, 0, 100):
        write_compiler(tmp_path / "compiler", version)
        build._version_of.cache_clear()  # as in a new process
        assert answer() == version
    assert len(list((tmp_path / "cache").glob("*/library.so"))) == 2


def test_a_machine_whose_compiler_was_removed_flies_what_is_built(answer, tmp_path):
    assert answer() == 0
    (tmp_path / "compiler").unlink()
    assert answer() == 0
    (tmp_path / "other.h").write_text("#define HEADER 1\n")
    with pytest.raises(SetupError, match="compiler` was not found"):
        answer()


def test_flags_that_would_hide_nan_from_the_safety_filter_are_refused(answer, monkeypatch):
    monkeypatch.setenv("TLCA_CFLAGS", "-DFLAG=0 -ffast-math")
    with pytest.raises(SetupError, match="Compile without -ffast-math"):
        answer()


def test_a_solvers_key_holds_every_module_that_its_generator_takes_a_constant_from():
    wanted = {Path(module.__file__).read_bytes() for module in (block_ocp, local_ocp, layouts, plan)}
    assert wanted <= set(python_sources(block_ocp.__name__))
