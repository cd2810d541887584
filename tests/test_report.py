"""The report, as a page in a real browser and as a workbook."""

import shutil

import openpyxl
import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

import ripple_prob as rp

MARKUP = '</script><img src=x onerror="alert(1)"><b>Bold</b> & Co'
FORMULA = "=HYPERLINK(1)"


@pytest.fixture(scope="module")
def report():
    model = rp.Model(8, failure=0.05, recovery=0.4, forward=0.7, value=10, title=MARKUP)
    for number in range(14):
        model.add_link(MARKUP if number % 2 else FORMULA, f"shop {number}")
    model.add_link(MARKUP, FORMULA)
    options = [{"name": MARKUP, "cost": 1, "firms": [{"name": FORMULA, "recovery": 0.9}]}]
    scenarios = {MARKUP: {"do": {(MARKUP, 2): "disrupted"}}}
    return rp.build_report(
        model, scenarios, options=options, budget=1, engine="sampling", samples=2048, seed=1
    )


@pytest.fixture
def browse(tmp_path):
    """Opens a result's page, and fails if it complains or asks for anything."""
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        pytest.skip("Chromium is not installed")
    trouble = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=chromium, args=["--disable-background-networking"]
        )

        def open_page(result, width=1100):
            (path,) = rp.export(result, tmp_path / "page.html")
            page = browser.new_page(viewport={"width": width, "height": 800})
            for event in ("console", "pageerror", "dialog"):
                page.on(event, lambda complaint: trouble.append(complaint))
            page.on(
                "request",
                lambda request: request.url == path.as_uri() or trouble.append(request.url),
            )
            page.goto(path.as_uri())
            return page

        yield open_page
        browser.close()
    assert not trouble


def test_the_page_works_and_names_stay_text(browse, report):
    page = browse(report)
    assert page.inner_text("h1") == MARKUP
    assert page.locator("img, main b").count() == 0
    assert page.locator(".chart .main-svg").count() >= page.locator(".chart").count() >= 6
    assert MARKUP in page.locator(".chart .ytick").all_text_contents()

    page.select_option(".network select", index=1)
    risk = page.locator(".node", has_text="onerror").locator("text").last
    for period, expected in ((0, "0%"), (2, "100%")):
        page.fill(".network input", str(period))
        assert (page.inner_text(".network output"), risk.text_content()) == (str(period), expected)

    table = page.locator("section", has_text="Each firm is forced down").locator(".table")
    table.get_by_text("TEU loss", exact=True).click(click_count=2)
    assert (
        table.locator("tbody tr td:first-child").last.inner_text()
        == report.ranking.ranking.index[0]
    )
    table.locator("input").fill("shop 13")
    assert table.locator("tbody tr").count() == 1


def test_a_large_network_is_summarised_and_fits_a_phone(browse):
    links = pd.DataFrame({"supplier": range(1, 900), "customer": [n // 9 for n in range(899)]})
    model = rp.Model.from_tables(links, periods=5, failure=0.05, recovery=0.4, forward=0.3)
    page = browse(rp.build_report(model, engine="sampling", samples=2048, seed=1), width=380)
    assert 10 < page.locator(".node").count() < 50
    assert page.evaluate("document.documentElement.scrollWidth") <= 380


def test_the_workbook_and_csv_hold_the_same_tables(report, tmp_path):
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


@pytest.mark.parametrize(
    "flags", [(), ("--evidence", "chip_a@3=fully_disrupted", "--do", "plant@5=semi_disrupted")]
)
def test_findings_agree_with_the_commands(cli, tmp_path, flags):
    answer = cli.json("report", "example:two_sources", "-o", tmp_path / "r.html", *flags)
    alone = cli.json("infer", "example:two_sources", *flags[:2])
    assert answer["comparison"]["scenarios"][0]["teu"] == pytest.approx(alone["teu"]["total"])
    assert answer["findings"][0] in (tmp_path / "r.html").read_text("utf-8")


@pytest.mark.parametrize(
    "name", ["hosseini_case1", "hosseini_case2", "hosseini_static", "hosseini_utility"]
)
def test_tiny_models_get_a_report(name, tmp_path):
    (path,) = rp.export(rp.build_report(rp.example(name)), tmp_path / "r.html")
    assert "Findings" in path.read_text("utf-8")
