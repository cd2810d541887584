"""One network, saved in the ways that people save it."""

import csv
import io
import json
import zipfile
from pathlib import Path

import jsonschema
import networkx as nx
import openpyxl
import pandas as pd
import pytest
import xlwt

import ripple_prob as rp
from tests.reference import cases, random_model

HEADER = ["supplier", "customer", "forward", "cost"]
ROWS = [["Müller, Söhne & Co", "NA", 0.3, 1200.5], ["007", "NA", 0.07, 25], ["NA", "1001", 1, 3]]
EXPECTED = [dict(zip(HEADER, row, strict=True)) for row in ROWS]


def text(rows=ROWS, header=HEADER, separator=",", above=()):
    stream = io.StringIO()
    csv.writer(stream, delimiter=separator, lineterminator="\n").writerows([*above, header, *rows])
    return stream.getvalue()


def with_numbers(forwards, costs, **options):
    return text(
        [[*row[:2], f, c] for row, f, c in zip(ROWS, forwards, costs, strict=True)], **options
    )


@pytest.fixture
def read(tmp_path):
    def load(content, name="links.csv", **keywords):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return rp.load(tmp_path / name, **keywords)

    return load


SAME = {
    **{
        f"in {code}": text().encode(code)
        for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "mac_roman", "cp850")
    },
    "crlf": text().replace("\n", "\r\n"),
    "cr": text().replace("\n", "\r"),
    "tabs": text(separator="\t"),
    "sep line": "sep=;\n" + text(separator=";"),
    "decimal commas": with_numbers(
        ["0,3", "0,07", "1,000"], ["1.200,50 €", "25", "3"], separator=";"
    ),
    "percent and money": with_numbers(["30%", "7 %", "100%"], ["$1,200.50", "$25", "3"]),
    "spaced thousands": with_numbers(
        ["0,3", "7E-2", "1"], ["1\xa0200,5", "25", "3"], separator="\t"
    ),
    "headers": text(header=[" Source Stage ", "TO", "Forward", "COST"]),
    "titles": text(above=[["Suppliers; as of May"], [], ["Owner", "purchasing"]]),
    "empty rows and columns": text(
        [["", *r[:2], "", *r[2:], ""] for r in ROWS] + [[""] * 7, []],
        ["", *HEADER[:2], "", *HEADER[2:], ""],
    ),
    "index": text([[i, *row] for i, row in enumerate(ROWS)], ["", *HEADER]),
    "padding": text([[f" {r[0]}\xa0", f"{r[1]} ", *r[2:]] for r in ROWS]),
    "float ids": text().replace("1001", "1001.0"),
    "decomposed accents": text().replace("ü", "u\u0308"),
    "error cells": text([[*row, "#N/A"] for row in ROWS], [*HEADER, "backward"]),
    "no part": text([[*row, "-"] for row in ROWS], [*HEADER, "part"]),
    "repeats": text([ROWS[0], [*ROWS[1][:3], ""], ROWS[2], ROWS[1], ROWS[0]]),
    "self-supply": text([*ROWS, ["NA", "NA", 0.5, 1]]),
    "pasted twice": text() + text(),
}


@pytest.mark.parametrize("variant", SAME)
def test_the_same_network_however_it_is_saved(read, variant):
    model = read(SAME[variant])
    assert model.to_dict()["links"] == EXPECTED
    altered = ("cp1252", "titles", "index", "float ids", "error cells", "repeats", "self-supply")
    assert model.notes or not variant.endswith(altered)


@pytest.mark.parametrize(
    ("name", "page"),
    [("Łódź Spółka", "cp1250"), ("Завод подшипников", "cp1251"), ("東京電子工業株式会社", "cp932")],
)
def test_other_code_pages(read, name, page):
    content = f"from,to\n{name},plant\n".encode(page)
    assert page in read(content).notes[0] or read(content).notes[0].endswith("--encoding")
    assert read(content, encoding=page).names[0] == name


def test_look_alike_names_are_noted(read):
    assert "'Acme Inc' and 'Acme, Inc.'" in read('from,to\nAcme\xa0Inc,b\n"Acme, Inc.",b').notes[0]


def test_extra_columns_are_kept(read):
    model = read(text([[*row, "Ulm", 0.5] for row in ROWS], [*HEADER, "City", "bakward"]))
    assert model.to_dict()["links"][0]["attributes"] == {"City": "Ulm", "bakward": 0.5}
    assert "--column 'backward=bakward'" in model.notes[-1]


@pytest.mark.parametrize(
    ("content", "message", "remedy", "check"),
    [
        (
            'from,to,cost\na,b,"1,234"',
            "could be 1.234 or 1234.*--decimal",
            {"decimal": "."},
            ("cost", 1234),
        ),
        ("from;to;cost\na;b;1.234", "--decimal", {"decimal": ","}, ("cost", 1234)),
        (
            "source,origin,to\na,b,c",
            "--column supplier=",
            {"columns": {"supplier": "origin"}},
            ("supplier", "b"),
        ),
        (
            "x,y\na,b",
            "among \\['x', 'y'\\]",
            {"columns": {"supplier": "y", "customer": "x"}},
            ("supplier", "b"),
        ),
        (
            "from,to\nAcme,b\nc,ACME",
            "'Acme' and 'ACME'.*--name-case",
            {"name_case": "merge"},
            ("customer", "Acme"),
        ),
        ("from,to\nAcme,b\nc,ACME", "--name-case", {"name_case": "keep"}, ("customer", "ACME")),
    ],
)
def test_doubt_names_the_flag_that_settles_it(read, content, message, remedy, check):
    with pytest.raises(rp.RippleError, match=message):
        read(content)
    assert read(content, **remedy).to_dict()["links"][-1][check[0]] == check[1]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            "Title\n\nfrom,to,forward\na,b,30\n,c,0.1\nd,#REF!,x",
            (
                r"(?s)4 problems.*row 5, column 'from'.*row 6, column "
                r"'to'.*row 6, column 'forward'.*row 4.*30%"
            ),
        ),
        (
            "from,to,forward\na,b,0.1\na,b,0.2",
            "row 3, column 'forward': found 0.2, but row 2 gives 0.1",
        ),
        ("from,to\nMüller, Söhne,b", "row 2, column C: found 'b' under no header"),
        ("from,to,forward\na,b,nan", "found 'nan'"),
        ('from,to\n"a,b\nc,d', "row 2: a quotation mark is never closed"),
        ("from,to\n", "no rows"),
        ('from,to\n"Acme,plant\nBolt,plant\n"Cog",plant', "runs over several rows"),
        ("from,to,cost\na,b,1.200 €", "could be 1.200 or 1200"),
        ("from,to\nCafé,Søn\nMüller,".encode() + b"\xe9", "line 3: it is not valid utf-8"),
        ("", "empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "binary"),
        (b"PK\x03\x04junk", "cannot be read as a workbook"),
    ],
)
def test_faults_are_located(read, content, message):
    with pytest.raises(rp.RippleError, match=message):
        read(content)


def _workbook(path, sheets):
    if path.suffix == ".xls":
        book = xlwt.Workbook()
        for name, rows in sheets.items():
            sheet = book.add_sheet(name)
            for r, row in enumerate(rows):
                for c, cell in enumerate(row):
                    sheet.write(r, c, cell)
        book.save(path)
        return path
    with pd.ExcelWriter(path, engine="odf" if path.suffix == ".ods" else "openpyxl") as writer:
        for name, rows in sheets.items():
            pd.DataFrame([dict(enumerate(row)) for row in rows]).to_excel(
                writer, sheet_name=name, header=False, index=False
            )
    return path


@pytest.mark.parametrize("ending", ["xlsx", "xls", "ods"])
def test_workbooks(tmp_path, ending):
    rows = [["Our network"], [], HEADER, *ROWS[:2], ["NA", 1001.0, 1, 3]]
    sheets = {"Read me": [["hello"]], "Net": rows, "Firms": [["Name", "Recovery"], [1001, 0.25]]}
    model = rp.load(_workbook(tmp_path / f"one.{ending}", sheets))
    assert model.to_dict()["links"] == EXPECTED
    assert model.firms.loc["1001", "recovery"] == 0.25
    two = _workbook(
        tmp_path / f"two.{ending}", {"Net": rows, "Old": [HEADER, [], ["a", "b", 7, 1]]}
    )
    with pytest.raises(rp.FileError, match=r"\['Net', 'Old'\]; choose with --sheet"):
        rp.load(two)
    with pytest.raises(rp.ModelError, match="sheet 'Old', row 3, column 'forward'"):
        rp.load(two, sheet="old")


def test_error_cells_in_a_workbook_are_noted(tmp_path):
    model = rp.load(_workbook(tmp_path / "a.xlsx", {"s": [HEADER, ["a", "b", "#N/A", 1]]}))
    assert model.to_dict()["links"] == [{"supplier": "a", "customer": "b", "cost": 1}]
    assert "C2" in model.notes[0]


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("g.graphml", nx.write_graphml),
        ("g.gml", nx.write_gml),
        (
            "g.json",
            lambda graph, path: path.write_text(
                json.dumps(nx.node_link_data(graph, edges="edges")), "utf-16"
            ),
        ),
        (
            "g.json",
            lambda graph, path: path.write_text(
                json.dumps(nx.node_link_data(graph, edges="links"))
            ),
        ),
    ],
)
def test_graphs_written_by_networkx(tmp_path, name, write):
    graph = nx.DiGraph([(s, c, {"forward": float(f), "cost": float(x)}) for s, c, f, x in ROWS])
    write(graph, tmp_path / name)
    links = rp.load(tmp_path / name).to_dict()["links"]
    assert sorted(links, key=str) == sorted(EXPECTED, key=str)


@pytest.mark.parametrize("ending", ["xlsx", "graphml", "gml", "json", "yaml"])
def test_convert_loses_nothing(cli, tmp_path, ending):
    def unordered(model):
        document = model.to_dict()
        return document | {"links": sorted(document.get("links", []), key=str)}

    for name in rp.examples():
        cli.text("convert", f"example:{name}", tmp_path / f"m.{ending}")
        assert unordered(rp.load(tmp_path / f"m.{ending}")) == unordered(rp.example(name))


def test_convert_to_csv_says_what_it_cannot_hold(cli, tmp_path):
    notes = cli.run("convert", "example:two_sources", "-o", tmp_path / "m.csv").stderr
    assert "cannot hold title, description, periods, states" in notes
    again = cli.json(
        "infer", tmp_path / "m.csv", "--firms", tmp_path / "m-firms.csv", "--periods", 12
    )
    assert again == cli.json("infer", "example:two_sources")


def test_formula_names_are_text_and_come_back(tmp_path):
    model = rp.Model()
    for name in ("=1+1", "+x", "@y", "-5", "'=z"):
        model.add_link(name, "plant", forward=0.5)
    for ending in ("csv", "xlsx"):
        rp.save(model, tmp_path / f"m.{ending}")
        assert rp.load(tmp_path / f"m.{ending}").links.equals(model.links)
    assert (tmp_path / "m.csv").read_text("utf-8-sig").splitlines()[1] == "'=1+1,plant,0.5"
    assert openpyxl.load_workbook(tmp_path / "m.xlsx")["links"]["A2"].data_type == "s"


def test_an_input_is_never_written_over(cli, tmp_path):
    links = tmp_path / "links.csv"
    links.write_text(text(), "utf-8")
    (tmp_path / "alias.csv").symlink_to(links)
    assert "is an input" in cli.error("convert", links, tmp_path / "alias.csv")
    assert "is an input" in cli.error("infer", links, "-o", links)
    assert links.read_text("utf-8") == text()


def test_a_failed_write_keeps_the_old_file(tmp_path):
    (tmp_path / "m.xlsx").write_text("old")
    model = rp.Model()
    model.add_link("x" * 40_000, "b")
    with pytest.raises(rp.FileError, match="too long"):
        rp.save(model, tmp_path / "m.xlsx")
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("m.xlsx", "old")]


def _zipped(name, content):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, content)
    return stream.getvalue()


LAUGHS = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40))
REPEATED = (
    '<table:table-row table:number-rows-repeated="9999999"><table:table-cell '
    'office:value-type="float" table:number-columns-repeated="9999">'
)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("m.yaml", LAUGHS, "aliases expand"),
        ("m.yaml", "a: &a [*a]", "no finished anchor"),
        ("m.yaml", "firms: " + "[" * 5000, "nest"),
        ("m.yaml", "a: " + "[" * 60 + "]" * 60, "nested"),
        ("m.yaml", "firms: !!python/object/apply:os.getcwd []", "tags are not read"),
        ("m.yaml", "periods: 1\nperiods: 2", "line 2: the key 'periods' is given twice"),
        ("m.yaml", "format: 3", "later version"),
        ("m.json", '{"firms":' + "[" * 200_000, "nested"),
        ("m.json", '{"periods": 1, "periods": 2}', "'periods' is given twice"),
        ("m.graphml", '<!DOCTYPE g [<!ENTITY a "b">]><graphml/>', "entities"),
        ("m.xlsx", lambda: _zipped("xl/sharedStrings.xml", bytes(60_000_000)), "unpacks to"),
        (
            "m.xlsx",
            lambda: _zipped("xl/worksheets/sheet1.xml", '<c r="XFD1048576"><v>1</v></c>'),
            "spans",
        ),
        ("m.ods", lambda: _zipped("content.xml", REPEATED), "spans"),
    ],
    ids=lambda value: str(value)[:20] if isinstance(value, str) else "zip",
)
def test_hostile_files_are_refused(read, name, content, message):
    with pytest.raises(rp.RippleError, match=message):
        read(content() if callable(content) else content, name)


def test_an_answer_that_cannot_fit_is_refused():
    links = pd.DataFrame({"from": range(20_000), "to": range(1, 20_001)})
    with pytest.raises(rp.TooLargeError, match="fewer periods"):
        rp.infer(rp.Model.from_tables(links, periods=10_000_000, forward=0.1, recovery=0.1))


def test_the_published_schema():
    published = json.loads((Path(__file__).parents[1] / "docs" / "model.schema.json").read_text())
    assert published == rp.schema()
    validator = jsonschema.Draft202012Validator(published)
    documents = [case["model"] for case in (cases("infer") | cases("robustness")).values()]
    for document in [
        *documents,
        random_model(0)[0],
        *(rp.example(n).to_dict() for n in rp.examples()),
    ]:
        validator.validate(document)
    assert not validator.is_valid({"links": [{"supplier": "a", "customer": "b", "forward": 2}]})
    assert not validator.is_valid({"firms": [{"name": "a", "recovry": 0.5}]})


@pytest.mark.parametrize(
    ("chain", "stages", "links"),
    [("03", 17, 18), ("10", 58, 176), ("24", 334, 1245), ("38", 2025, 16225)],
)
def test_willems_chains(public_data, chain, stages, links):
    folder = public_data / "willems"
    model = rp.load(folder / f"{chain}_links.csv", firms=folder / f"{chain}_stages.csv")
    assert (len(model.firms), len(model.links)) == (stages, links)
    if chain == "10":
        book = rp.load(folder / "MSOM-06-038-R2.xlsx", sheet="10_LL", firms_sheet="10_SD")
        assert book.links.equals(model.links)
        assert book.firms["stageCost"].tolist() == pytest.approx(model.firms["stageCost"].tolist())


def test_european_routes(public_data):
    model = rp.load(public_data / "routes_semicolon.csv", columns={"cost": "Distance Air"})
    assert (len(model.firms), len(model.links)) == (26, 86)
