import socket
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from distributed import LocalCluster
from PIL import Image

from tlca_mpc.cli.main import main
from tlca_mpc.experiments import trial, workers

pytestmark = pytest.mark.slow

SMALL = ["sweep", "--experiments", "random", "--configs", "B", "--drones", "2-3", "--seeds"]


def lines(folder):
    return (folder / "runs.jsonl").read_text().split("\n")[1:-1]


@pytest.fixture
def scheduler():
    with LocalCluster(
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
        n_workers=1,
        threads_per_worker=2,
        processes=False,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address=None,
    ) as cluster:
        yield cluster.scheduler_address


def test_a_killed_sweep_leaves_no_worker_and_goes_on_where_it_was(tmp_path, capsys):
    words = [*SMALL, "4", "--jobs", "1", "--out", str(tmp_path)]
    command, root = [sys.executable, "-m", "tlca_mpc", *words], Path(__file__).parents[2]
    with subprocess.Popen(command, cwd=root, stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if line.startswith("flown"))
        children = psutil.Process(process.pid).children()
        process.kill()
        process.stderr.read()  # ends when the last child has closed it
    assert children
    assert (kept := lines(tmp_path))
    assert main(words) == 0
    assert f"{len(kept)} of 8 runs are already" in capsys.readouterr().err
    assert lines(tmp_path)[: len(kept)] == kept
    assert len(lines(tmp_path)) == 8
    rows = (tmp_path / "table.md").read_text().replace("|", "").splitlines()[2:]
    assert [row.split()[:5] for row in rows] == [["random", count, "B", "4", "4"] for count in "23"]


def test_a_dask_cluster_flies_the_runs_and_a_crashed_run_is_tried_again(
    tmp_path, scheduler, monkeypatch, capsys
):
    words = [
        *SMALL,
        "1",
        "--experiments",
        "passage",
        "random",
        "--scheduler",
        scheduler,
        "--out",
        str(tmp_path),
    ]
    fly = trial.fly_locally
    with monkeypatch.context() as patch:
        patch.setattr(
            trial, "fly_locally", lambda x, options: fly(x, options) if len(x.drones) == 2 else 1 / 0
        )
        assert main(words) == 1
    assert "ZeroDivisionError" in capsys.readouterr().err
    assert len(lines(tmp_path)) == 2
    assert main(words) == 0
    assert ['"outcome":"arrived"' in line for line in lines(tmp_path)] == [True] * 3
    for name, line_colour in {
        "outcomes": (0, 158, 115),
        "scaling": (0, 158, 115),
        "passage": (255, 127, 14),
    }.items():
        with Image.open(tmp_path / f"{name}.png") as image:
            assert line_colour in {colour for _, colour in image.convert("RGB").getcolors(10**6)}


def test_a_scheduler_that_does_not_answer_is_named(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(workers, "CONNECT_S", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        assert main([*SMALL, "1", "--scheduler", address, "--out", str(tmp_path)]) == 2
    assert f"no Dask scheduler answers at {address}" in capsys.readouterr().err


def test_a_malformed_scheduler_address_starts_no_client(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("distributed.Client", lambda *_, **__: pytest.fail("it would hang at exit"))
    assert main([*SMALL, "1", "--scheduler", "nonsense://", "--out", str(tmp_path)]) == 2
    assert "tcp://HOST:PORT" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--drones", "9-2"], "counts down"),
        (["--seeds", "0"], "not a whole number"),
        (["--horizon", "1"], "--horizon is"),
        (["--speed-penalty", "2"], "choose the method paper"),
        (["--method", "paper", "--configs", "A", "C", "--rounds", "2"], "rounds has no effect"),
    ],
)
def test_bad_flags_are_explained_before_anything_is_written(tmp_path, capsys, words, message):
    with pytest.raises(SystemExit, match="2"):
        sys.exit(main(["sweep", *words, "--out", str(tmp_path / "new")]))
    assert message in capsys.readouterr().err
    assert not (tmp_path / "new").exists()
