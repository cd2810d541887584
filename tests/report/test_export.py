"""Results as workbooks, CSV files and pages."""

import openpyxl
import pandas as pd
import pytest

import ripple_prob as rp
from tests.report.odd_names import FORMULA, report_with_odd_names


@pytest.mark.slow
def test_the_workbook_and_csv_hold_the_same_tables(tmp_path):
    report = report_with_odd_names()
    rp.export(report, tmp_path / "report.xlsx")
    book = openpyxl.load_workbook(tmp_path / "report.xlsx")
    assert book.sheetnames == list(report.tables())
    assert all(cell.data_type != "f" for sheet in book for row in sheet for cell in row)
    ranking = pd.read_excel(
        tmp_path / "report.xlsx", "critical firms", index_col="firm", engine="openpyxl"
    )
    assert ranking["teu_loss"].to_dict() == pytest.approx(
        report.ranking.ranking["teu_loss"].to_dict()
    )
    (path,) = rp.export(report.ranking, tmp_path / "ranking.csv")
    assert "'" + FORMULA in pd.read_csv(path)["firm"].tolist()


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["hosseini_case1", "hosseini_case2", "hosseini_static", "hosseini_utility"]
)
def test_tiny_models_get_a_report(name, tmp_path):
    (path,) = rp.export(rp.build_report(rp.example(name)), tmp_path / "r.html")
    assert "Findings" in path.read_text("utf-8")


@pytest.mark.parametrize("ending", ["html", "HTM", "xlsx", "csv", "json"])
def test_no_format_writes_over_an_input(ending, tmp_path):
    result = rp.infer(rp.example("hosseini_static"))
    path = tmp_path / f"result.{ending}"
    assert rp.export(result, path)[0] == path
    written = path.read_bytes()
    with pytest.raises(rp.FileError, match="is an input"):
        rp.export(result, path, inputs=[path])
    assert path.read_bytes() == written
