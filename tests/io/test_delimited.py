"""Separators, quotation marks and formulas."""

import openpyxl
import pytest

import ripple_prob as rp
from tests.io.samples import LINKS, as_csv, links_of


@pytest.mark.parametrize(
    "content", [as_csv(separator="\t"), "sep=;\n" + as_csv(separator=";")], ids=["tabs", "sep line"]
)
def test_separators(read, content):
    assert links_of(read(content)) == LINKS


def test_an_open_quotation_mark_is_located(read):
    with pytest.raises(rp.FileError, match="row 2: a quotation mark is never closed"):
        read('from,to\n"a,b\nc,d')


def test_formula_names_are_text_and_come_back(tmp_path):
    model = rp.Model()
    for name in ("=1+1", "+x", "@y", "-5", "'=z"):
        model.add_link(name, "plant", forward=0.5)
    for ending in ("csv", "xlsx"):
        rp.save(model, tmp_path / f"m.{ending}")
        assert rp.load(tmp_path / f"m.{ending}").links.equals(model.links)
    assert (tmp_path / "m.csv").read_text("utf-8-sig").splitlines()[1] == "'=1+1,plant,0.5"
    assert openpyxl.load_workbook(tmp_path / "m.xlsx")["links"]["A2"].data_type == "s"
