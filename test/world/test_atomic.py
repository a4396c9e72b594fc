import pytest

from tlca_mpc.errors import InputError
from tlca_mpc.world.atomic import draft_of, write_text


def test_a_write_that_fails_leaves_the_old_file_and_no_draft(tmp_path):
    def fill_the_disk(path):
        with draft_of(path) as draft:
            draft.write_text("half")
            raise OSError(28, "No space left on device")

    write_text(tmp_path / "a", "old")
    with pytest.raises(InputError, match="No space left"):
        fill_the_disk(tmp_path / "a")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("a", "old")]


def test_text_is_written_through_a_link(tmp_path):
    (tmp_path / "link").symlink_to(tmp_path / "new" / "a")
    write_text(tmp_path / "link", "Süd")
    assert (tmp_path / "link").is_symlink()
    assert (tmp_path / "new" / "a").read_bytes() == "Süd".encode()
