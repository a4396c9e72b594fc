import sys
from pathlib import Path

import pytest

from tlca_mpc.cli.main import main

RESULTS = str(Path(__file__).parents[1] / "report" / "results_v1")


@pytest.mark.parametrize(
    ("name", "magic"), [("a.mcap", b"\x89MCAP"), ("a.gif", b"GIF89a"), ("a.PNG", b"\x89PNG")]
)
def test_the_suffix_chooses_the_format(tmp_path, name, magic):
    assert main(["export", RESULTS, "-o", str(tmp_path / "new" / name)]) == 0
    (written,) = (tmp_path / "new").iterdir()
    assert (written.name, written.read_bytes()[: len(magic)]) == (name, magic)


def test_a_file_is_replaced_only_by_force(tmp_path, capsys):
    path = tmp_path / "a.mcap"
    path.write_bytes(b"mine")
    assert main(["export", RESULTS, "-o", str(path)]) == 2
    assert ("--force" in capsys.readouterr().err, path.read_bytes()) == (True, b"mine")
    assert main(["export", RESULTS, "-o", str(path), "--force"]) == 0
    assert path.read_bytes().startswith(b"\x89MCAP")


@pytest.mark.parametrize(
    ("results", "name", "message"),
    [
        (RESULTS, "a.mp4", ".mcap, .gif, .png"),
        ("nowhere", "a.gif", "no readable summary.json"),
        (RESULTS, "file/a.mcap", "cannot write"),
    ],
)
def test_bad_input_gets_a_message(tmp_path, capsys, results, name, message):
    (tmp_path / "file").touch()
    assert main(["export", results, "-o", str(tmp_path / name)]) == 2
    assert message in capsys.readouterr().err


def test_a_missing_extra_is_named(tmp_path, capsys, monkeypatch):
    monkeypatch.delitem(sys.modules, "tlca_mpc.report.picture", raising=False)
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    assert main(["export", RESULTS, "-o", str(tmp_path / "a.gif")]) == 2
    assert "needs the package matplotlib. Install tlca_mpc with its extra [export]" in capsys.readouterr().err
