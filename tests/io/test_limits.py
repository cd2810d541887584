"""Files that would exhaust the machine, or run code, are refused."""

import io
import zipfile

import pandas as pd
import pytest

import ripple_prob as rp

DOUBLING_ALIASES = "a0: &a0 [x, x]\n" + "".join(
    f"a{level + 1}: &a{level + 1} [*a{level}, *a{level}]\n" for level in range(40)
)
REPEATED_CELLS = (
    '<table:table-row table:number-rows-repeated="9999999"><table:table-cell '
    'office:value-type="float" table:number-columns-repeated="9999">'
)


def zipped(name, content):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, content)
    return stream.getvalue()


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("m.yaml", DOUBLING_ALIASES, "aliases expand"),
        ("m.yaml", "a: &a [*a]", "no finished anchor"),
        ("m.yaml", "firms: " + "[" * 5000, "nest"),
        ("m.yaml", "a: " + "[" * 60 + "]" * 60, "nested"),
        ("m.yaml", "firms: !!python/object/apply:os.getcwd []", "tags are not read"),
        ("m.yaml", "periods: 1\nperiods: 2", "line 2: the key 'periods' is given twice"),
        ("m.yaml", "format: 3", "later version"),
        ("m.json", '{"firms":' + "[" * 200_000, "nested"),
        ("m.json", '{"periods": 1, "periods": 2}', "'periods' is given twice"),
        ("m.graphml", '<!DOCTYPE g [<!ENTITY a "b">]><graphml/>', "entities"),
    ],
    ids=lambda value: value[:20],
)
def test_hostile_text_is_refused(read, name, content, message):
    with pytest.raises(rp.RippleError, match=message):
        read(content, name)


@pytest.mark.slow
def test_a_workbook_that_unpacks_too_far_is_refused(read):
    with pytest.raises(rp.FileError, match="unpacks to"):
        read(zipped("xl/sharedStrings.xml", bytes(60_000_000)), "m.xlsx")


@pytest.mark.parametrize(
    ("name", "entry", "content"),
    [
        ("m.xlsx", "xl/worksheets/sheet1.xml", '<c r="XFD1048576"><v>1</v></c>'),
        ("m.ods", "content.xml", REPEATED_CELLS),
    ],
    ids=["xlsx", "ods"],
)
def test_a_sheet_that_spans_too_much_is_refused(read, name, entry, content):
    with pytest.raises(rp.FileError, match="spans"):
        read(zipped(entry, content), name)


@pytest.mark.slow
def test_an_answer_that_cannot_fit_is_refused():
    links = pd.DataFrame({"from": range(20_000), "to": range(1, 20_001)})
    model = rp.Model.from_tables(links, periods=10_000_000, forward=0.1, recovery=0.1)
    with pytest.raises(rp.TooLargeError, match="fewer `periods=`"):
        rp.infer(model)
