import gzip
import json
import resource
import signal
from contextlib import closing

import numpy as np
import pytest
from ros_processes import wait_until

from tlca_mpc.recording import journal
from tlca_mpc.recording.journal import DAMAGE, Journal, is_being_written, read_journal

ENTRIES = [["row", number, "Süd\n" * (number % 7), number / 3] for number in range(40)]


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.setattr(journal, "FLUSH_S", 0.002)
    return tmp_path / "journal.gz"


@pytest.fixture
def sizes(path):
    """Writes `ENTRIES`, and gives the file's size once each could be read back."""
    found = []
    with closing(Journal(path, pytest.fail)) as writer:
        for count, entry in enumerate(ENTRIES, 1):
            writer.add(*entry)
            wait_until(lambda count=count: len(list(read_journal(path))) == count, lambda: None)
            found.append(path.stat().st_size)
    return found


def test_any_reader_of_gzip_reads_it(path, sizes):
    assert list(map(json.loads, gzip.decompress(path.read_bytes()).splitlines())) == ENTRIES


@pytest.mark.parametrize("tail", [b"", bytes(300)], ids=["cut", "zeros after a power cut"])
def test_a_file_cut_at_any_length_keeps_every_whole_block(path, sizes, tail):
    whole = path.read_bytes()
    for length in np.random.default_rng(0).integers(len(whole), size=200):
        path.write_bytes(whole[:length] + tail)
        # A block ends with its length, whose last three bytes are zeros.
        assert list(read_journal(path)) == ENTRIES[: np.searchsorted(sizes, length + len(tail[:3]), "right")]


def test_a_flipped_bit_costs_one_block_and_is_told(path, sizes):
    whole, random = path.read_bytes(), np.random.default_rng(1)
    for block in random.integers(1, len(sizes) - 1, size=50):
        at = random.integers(
            sizes[block - 1] + 10, sizes[block] - 9
        )  # past the header, which has a free date
        path.write_bytes(whole[:at] + bytes([whole[at] ^ 1 << random.integers(8)]) + whole[at + 1 :])
        assert list(read_journal(path)) == [*ENTRIES[:block], [DAMAGE], *ENTRIES[block + 1 :]]


def test_a_full_disk_is_told_once_and_loses_nothing_if_room_is_made(path):
    warnings, limits = [], resource.getrlimit(resource.RLIMIT_FSIZE)
    assert signal.getsignal(signal.SIGXFSZ) == signal.SIG_IGN
    with closing(Journal(path, warnings.append)) as writer:
        resource.setrlimit(resource.RLIMIT_FSIZE, (25, limits[1]))
        try:
            for entry in ENTRIES:
                writer.add(*entry)
                wait_until(lambda: warnings)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert [str(path) in text for text in warnings] == [True]
    assert list(read_journal(path)) == ENTRIES


def test_it_is_known_to_be_in_use_until_it_is_closed(path):
    with closing(Journal(path, pytest.fail)):
        assert is_being_written(path)
    assert not is_being_written(path)
