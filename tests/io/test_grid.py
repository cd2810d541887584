"""Finding the table among titles, gaps and repeated headers."""

import pytest

import ripple_prob as rp
from tests.io.samples import HEADER, LINKS, ROWS, as_csv, links_of

SKIPPED = {
    "above the header": as_csv(above=[["Suppliers; as of May"], [], ["Owner", "purchasing"]]),
    "row numbers": as_csv([[number, *row] for number, row in enumerate(ROWS)], ["", *HEADER]),
    "header repeated": as_csv() + as_csv(),
}


@pytest.mark.parametrize("note", SKIPPED)
def test_what_surrounds_the_table_is_skipped_with_a_note(read, note):
    model = read(SKIPPED[note])
    assert links_of(model) == LINKS
    assert note in model.notes[0]


def test_empty_rows_and_columns(read):
    def spaced(row):
        return ["", *row[:2], "", *row[2:], ""]

    rows = [*map(spaced, ROWS), [""] * 7, []]
    assert links_of(read(as_csv(rows, spaced(HEADER)))) == LINKS


def test_a_cell_under_no_header_is_located(read):
    with pytest.raises(rp.FileError, match="row 2, column C: found 'b' under no header"):
        read("from,to\nMüller, Söhne,b")
