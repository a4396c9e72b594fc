"""Simulated flights that are killed, and what `tlca recover` makes of their records."""

import gzip
import json
import shutil
import subprocess
import sys
import time
import zlib
from contextlib import closing

import numpy as np
import pytest
from ros_processes import ROOT, wait_until, write_swap

from tlca_mpc import Options, fly
from tlca_mpc.cli.main import main
from tlca_mpc.errors import InputError
from tlca_mpc.recording.journal import read_journal
from tlca_mpc.recording.reading import read_record
from tlca_mpc.recording.record import Header
from tlca_mpc.recording.simulated import SimulationRecord
from tlca_mpc.report.audit import audit
from tlca_mpc.report.outputs import RECORD, load_flight
from tlca_mpc.sim.runner import fly_locally
from tlca_mpc.world.scenario_file import load_scenario

OPTIONS = Options(vehicle="quadrotor", wind=0.3)


@pytest.fixture(scope="module")
def flown(tmp_path_factory):
    """A flight, and its whole record with a block for every few entries."""
    folder = tmp_path_factory.mktemp("flown")
    scenario = load_scenario(write_swap(folder))
    with closing(SimulationRecord(folder / "out", Header(scenario, OPTIONS), pytest.fail)) as record:
        flight = fly_locally(scenario, OPTIONS, record.copy)
        record.add("end", flight.ending)
    lines = gzip.decompress((folder / "out" / RECORD).read_bytes()).splitlines(keepends=True)
    return flight, b"".join(gzip.compress(b"".join(lines[i : i + 20])) for i in range(0, len(lines), 20))


def samples_in(data):
    """How many samples begin in these bytes, whole block or not."""
    count = 0
    while data:
        reader = zlib.decompressobj(wbits=31)
        count, data = count + reader.decompress(data).count(b'"sample"'), reader.unused_data
    return count


def assert_begins(flight, part):
    for key in ("times", "positions", "velocities", "attitudes", "tracking_errors"):
        np.testing.assert_equal(getattr(part, key), getattr(flight, key)[: len(part.times)], key)
    flown = len(part.times) // 5
    np.testing.assert_allclose(
        part.commanded(1).states[:flown], flight.commanded(1).states[:flown], atol=1e-5
    )


def test_a_whole_record_is_the_flight(flown, tmp_path):
    flight, data = flown
    (tmp_path / RECORD).write_bytes(data)
    assert main(["recover", str(tmp_path)]) == 0
    loaded = load_flight(tmp_path)
    assert_begins(flight, loaded)
    assert (loaded.scenario, loaded.options, loaded.events) == (flight.scenario, OPTIONS, flight.events)
    np.testing.assert_equal([loaded.step_ms, loaded.rounds], [flight.step_ms, flight.rounds])
    planned = np.array([flight.commanded(0).sample(moment)[0] for moment in flight.times])
    errors = np.linalg.norm(flight.positions[:, 0] - planned, axis=1)
    np.testing.assert_allclose(errors, flight.tracking_errors[:, 0], atol=1e-3)


def test_a_record_cut_at_any_length_gives_the_flight_so_far_and_never_passes(flown, tmp_path):
    flight, data = flown
    for length in [len(data) - 1, *np.random.default_rng(0).integers(len(data) // 10, len(data), size=20)]:
        (tmp_path / RECORD).write_bytes(data[:length])
        part = read_record(tmp_path)
        assert_begins(flight, part)
        assert 0 <= samples_in(data[:length]) - len(part.times) <= 20
        assert (part.ending, audit(part).passed) == ("crashed", False)


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (None, "holds no record"),
        (b"", "nothing is left"),
        (b"t,name\n", "nothing is left"),
        (gzip.compress(b'["tlca_mpc record", 2, {}]'), "version 2.*Upgrade"),
        (gzip.compress(b'["tlca_mpc record", 1, {}]'), "not as tlca_mpc writes it"),
        (gzip.compress(b"words"), "not as tlca_mpc writes it"),
    ],
)
def test_what_is_no_record_is_refused(tmp_path, content, said):
    if content is not None:
        (tmp_path / RECORD).write_bytes(content)
    with pytest.raises(InputError, match=said):
        read_record(tmp_path)


def test_a_flight_that_ends_leaves_results_and_no_record(tmp_path):
    fly("head_on", Options(max_time=0.3), tmp_path)
    assert not (tmp_path / RECORD).exists()
    assert len(load_flight(tmp_path).plans[0]) == 3


@pytest.mark.slow
def test_a_killed_run_leaves_no_old_verdict_and_can_be_recovered(tmp_path, capsys):
    out = shutil.copytree(ROOT / "test/report/results_v1", tmp_path / "out")
    flags = ["--loss", "1", "--max-time", "1e6", "--out", out]
    command = [sys.executable, "-m", "tlca_mpc", "run", "head_on", *flags]
    with subprocess.Popen(command, cwd=ROOT, stderr=subprocess.DEVNULL) as run:
        try:
            wait_until(lambda: (out / RECORD).exists() and len(list(read_journal(out / RECORD))) > 9)
            for refused in (["recover", str(out)], ["run", "head_on", "--out", str(out)]):
                assert main(refused) == 2
            assert capsys.readouterr().err.count("still") == 2
            time.sleep(np.random.default_rng(0).uniform(0, 0.5))
        finally:
            run.kill()
    with pytest.raises(InputError, match="tlca recover"):
        load_flight(out)
    assert main(["recover", str(out)]) == 1
    summary = json.loads((out / "summary.json").read_bytes())
    assert (summary["ending"], summary["safe"], summary["steps"] > 0) == ("crashed", True, True)
