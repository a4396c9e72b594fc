import pytest

from tlca_mpc.errors import InputError
from tlca_mpc.importers.table import read_table


@pytest.mark.parametrize(
    "text",
    [
        "1.5,-2,3\n4,5,0.6",
        "\ufeff1.5, -2, 3,\r\n\r\n,,,\r\n4, 5, 6e-1,\r\n",
        "sep=;\nx;y;z\n1,5;-2;3\n4;5;0,6\n",
        "Hall 2\nx\ty\tz\n1.5\t\N{MINUS SIGN}2\t3\n4\t5\t.6\n",
        '"1,5","-2","3"\n#7,8,9\n"4","5","0,6"\n',
        "# boxes\n1.5  -2  3\n4    5   0.6\n",
    ],
)
def test_a_table_as_people_save_it(write, text):
    assert list(read_table(write(text, "t.csv")).rows.values()) == [(1.5, -2, 3), (4, 5, 0.6)]


@pytest.mark.parametrize("cell", ["#VALUE!", "#N/A", "####", "NaN", "1e999", "", "l.5"])
def test_a_damaged_first_row_is_neither_a_header_nor_a_comment(write, cell):
    with pytest.raises(InputError, match=r"t\.csv:1: column 1 needs a number"):
        read_table(write(f"{cell},2,3\n4,5,6\n", "t.csv"))


def test_a_short_row_is_named(write):
    with pytest.raises(InputError, match=r"t\.csv:3: has 2 numbers and needs 3"):
        read_table(write("1,2,3\n\n4,5\n", "t.csv")).require(3, "x, y, z")
