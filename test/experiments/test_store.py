import shutil
from pathlib import Path

import pytest

from tlca_mpc.errors import InputError
from tlca_mpc.experiments.design import Run
from tlca_mpc.experiments.store import open_store
from tlca_mpc.experiments.table import group_records, markdown
from tlca_mpc.experiments.trial import Record
from tlca_mpc.world.options import Options

SETTINGS = Options(max_time=60)


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(Path(__file__).with_name("sweep_v1"), tmp_path / "sweep")


def records_in(folder, settings=SETTINGS):
    with open_store(folder, settings) as store:
        return list(store.records.values())


def test_version_1_opens(folder):
    records = records_in(folder)
    assert records[0].paths[1][0] == (-5, 3, 1.52)
    rows = [line.replace("|", "").split() for line in markdown(group_records(records)).splitlines()[2:]]
    assert [" ".join(row[:10]) for row in rows] == [
        "passage 2 C 1 0 0 0 1 0 0",
        "mirrored 14 A 1 1 0 0 0 0 1",
        "mirrored 14 C 1 0 1 0 0 0 0",
    ]
    assert rows[1][10:] == ["9.3", "0.0038", "19.0", "6.4"]


def test_a_line_torn_by_a_kill_costs_no_other_run(folder):
    before = records_in(folder)
    with (folder / "runs.jsonl").open("a") as file:
        file.write(
            '{"run":{"experiment":"mirrored","config":"D","drones":14,"seed":0},"outcome":"deadlock","min'
        )
    record = Record(run=Run(experiment="random", config="D", drones=25, seed=0), outcome="unplaced")
    with open_store(folder, SETTINGS) as store:
        store.add(record)
    assert records_in(folder) == [*before, record]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"safe"', '"paper"', "--method was paper and is now safe"),
        ('"version": 1', '"version": 2', "has version 2"),
        ('{"version"', "version", "does not begin like a sweep"),
        ('"deadlock"', '"dead', "line 4, is damaged"),
    ],
)
def test_what_is_not_this_sweep_is_refused_and_left_alone(folder, old, new, message):
    path = folder / "runs.jsonl"
    path.write_text(text := path.read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        records_in(folder)
    assert path.read_text() == text


def test_folders_that_are_in_use_are_refused(folder):
    with pytest.raises(InputError, match="holds files and no sweep"):
        records_in(folder.parent)
    with pytest.raises(InputError, match="cannot keep a sweep"):
        records_in(folder / "runs.jsonl" / "below")
    with open_store(folder, SETTINGS), pytest.raises(InputError, match="another sweep is running"):
        records_in(folder)
