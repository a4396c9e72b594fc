import shutil

import pytest

pytest.register_assert_rewrite("compatibility.released")


@pytest.fixture
def stored(tmp_path):
    """A copy of the stored files, which a test may change."""
    from compatibility.released import STORED

    return shutil.copytree(STORED, tmp_path / "stored")


@pytest.fixture
def tlca(tmp_path, monkeypatch):
    """Runs a command line in an empty folder, and returns its exit code."""
    from tlca_mpc.cli.main import main

    def run(line, *more):
        try:
            return main([*line.split(), *map(str, more)])
        except SystemExit as end:
            return end.code

    monkeypatch.chdir(tmp_path)
    return run
