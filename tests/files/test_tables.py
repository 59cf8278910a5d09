"""Tables of values that a spreadsheet or an instrument wrote, through `sweep --table`."""

import pytest
from support import GALLERY, run


def sweep(table, encoding="utf-8"):
    return run("sweep", GALLERY / "slot.gcs", "--table", "-", stdin=table.encode(encoding))


@pytest.mark.parametrize(
    ("table", "encoding"),
    [
        ("Größen;;\r\n\r\nNr;span;\r\n1;50,8;\r\n;;\r\n2;1.270,0;\r\n", "cp1252"),
        ("sep=;\nSpan;note\n50,8;a\n1 270;b\n", "utf-8-sig"),
        ("span (in)\tnote\r2\ta\r50\tb\r", "utf-16"),
        ("note,span\n,[in]\na,2\nb,50\n", "utf-8"),
        ('span\n2 in\n"1,270.00"\n', "utf-8"),
        ("span," + "x," * 70_000 + "\n50.8\n1270\n", "utf-8"),
    ],
    ids=["title", "hint", "unit", "row of units", "thousands", "wide"],
)
def test_a_table_gives_the_rows_of_the_clean_one(table, encoding):
    assert sweep(table, encoding).stdout == sweep("span\n50.8\n1270\n").stdout != ""


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("(2.25)", "may be a negative number"),
        ("2024-01-05", "looks like a date"),
        ("01/05/2024", "looks like a date"),
        ("40-50", "or a range"),
        ("1.250", "may be 1.250 or 1250"),
    ],
)
def test_a_cell_with_two_readings_is_refused(cell, cause):
    result = sweep(f"note;span\na;40\nb;{cell}\n")
    assert result.exit_code == 2 and result.stderr.startswith("<stdin>:3:3: ")
    assert cause in result.stderr
