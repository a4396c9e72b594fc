from concurrent.futures import ThreadPoolExecutor

import pytest

from tlca_mpc.cache import NotBuiltError, cached
from tlca_mpc.errors import SetupError
from tlca_mpc.planning.native import local_ocp
from tlca_mpc.planning.native.build import build_solver


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("TLCA_CACHE_DIR", str(tmp_path / "cache"))


def test_many_callers_build_once_and_other_ingredients_build_again():
    builds = []
    with ThreadPoolExecutor(8) as pool:
        folders = set(pool.map(lambda _: cached("thing", [b"a"], builds.append), range(8)))
    assert [*folders] == builds
    assert cached("thing", [b"b"], builds.append) not in folders


def test_a_build_that_failed_is_not_taken_for_finished():
    def fail(folder):
        (folder / "half").touch()
        raise SetupError("no")

    with pytest.raises(SetupError):
        cached("thing", [b"a"], fail)
    folder = cached("thing", [b"a"], lambda folder: (folder / "whole").touch())
    assert sorted(path.name for path in folder.iterdir()) == ["finished", "whole"]


def test_a_cache_that_cannot_be_written_names_the_remedy(tmp_path):
    (tmp_path / "cache").touch()
    with pytest.raises(SetupError, match="Set TLCA_CACHE_DIR"):
        cached("thing", [b"a"], print)


def test_a_missing_compiler_is_named(monkeypatch):
    monkeypatch.setenv("CC", "no-such-compiler")
    with pytest.raises(SetupError, match="`no-such-compiler` was not found"):
        build_solver(local_ocp.__name__)


def test_a_new_version_of_the_tool_builds_again_unless_nothing_can_be_built(monkeypatch):
    builds = []
    old = cached("thing", [b"a"], builds.append, "1.0")
    assert cached("thing", [b"a"], builds.append, None) == old
    with monkeypatch.context() as patch:
        patch.setenv("TLCA_NO_BUILD", "1")
        assert cached("thing", [b"a"], builds.append, "2.0") == old
        with pytest.raises(NotBuiltError):
            cached("thing", [b"b"], builds.append, "1.0")
    new = cached("thing", [b"a"], builds.append, "2.0")
    assert builds == [old, new]
