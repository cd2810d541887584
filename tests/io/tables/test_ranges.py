"""Ranges in the cells of tables."""

import pandas as pd
import pytest
import xlsxwriter

import ripple_prob as rp
from ripple_prob.model.unknowns import Unknowns

WEEKLY = {"period_length": "week"}


@pytest.fixture
def load(tmp_path):
    def loaded(*links, firms=(), **options):
        paths = [tmp_path / f"table{number}.csv" for number in range(len(links) + len(firms))]
        for path, text in zip(paths, [*links, *firms], strict=True):
            path.write_text(text, encoding="utf-8")
        return rp.load(paths[: len(links)], firms=paths[len(links) :] or None, **options)

    return loaded


def column_of(header, cells, separator=";"):
    rows = [f"s{row}{separator}c{row}{separator}{cell}" for row, cell in enumerate(cells)]
    return "\n".join([separator.join(["supplier", "customer", header]), *rows]) + "\n"


def stated(model, field):
    document = model.to_dict()
    return [entry[field] for entry in document["firms"] + document["links"] if field in entry]


@pytest.mark.parametrize(
    ("header", "cells", "field", "expected"),
    [
        ("forward", ["0.3..0.9", "0.6", "0.4 .. 0.8"], "forward", ["0.3..0.9", 0.6, "0.4..0.8"]),
        ("forward", ["0,3..0,5..0,9", "0,125", "n/a"], "forward", ["0.3..0.5..0.9", 0.125]),
        ("forward", ["0..1", "0.125"], "forward", ["0..1", 0.125]),
        ("forward", ["30..90%", "7 %..12,5 %"], "forward", ["0.3..0.9", "0.07..0.125"]),
        ("forward", ["0.5..0.5"], "forward", [0.5]),
        ("forward", ["0.1..0.2 as Port of Ys"], "forward", ["0.1..0.2 as Port of Ys"]),
        ("Recovery (%)", ["0.5..40", "50"], "recovery", ["0.005..0.4", 0.5]),
        ("cost", ["1.200,50..2.000 €", "1.500"], "cost", ["1200.5..2000", 1500]),
        ("cost", ["$1,200.50..$2,000", "1,500"], "cost", ["1200.5..2000", 1500]),
        ("Lead time (days)", ["7..21", "10", "2..3w"], "lag", ["1..3", 1, "2..3"]),
        ("Lead time (working days)", ["5..10"], "lag", ["1..2"]),
        ("Lead time", ["7d..3 weeks as sea"], "lag", ["1..3 as sea"]),
        ("Stock cover", ["1,5..3 weeks as sea"], "buffer", ["1.5..3 as sea"]),
        ("TTR (days)", ["14..28..70"], "recovery_time", ["2..4..10"]),
        (
            "Revenue per day",
            ["$1..2M", "500k..1M"],
            "value",
            ["7000000..14000000", "3500000..7000000"],
        ),
        (
            "Revenue per week (000s)",
            ["10,000..20,000", "1.5"],
            "value",
            ["10000000..20000000", 1500],
        ),
        ("Revenue per week", ["-5..5"], "value", ["-5..5"]),
        (
            "forward",
            ["[[1, 0], [0.5, 0.25..0.75 as x]]", "0..1"],
            "forward",
            [[[1, 0], [0.5, "0.25..0.75 as x"]], "0..1"],
        ),
    ],
)
def test_a_range_has_the_notation_of_its_column(load, header, cells, field, expected):
    assert stated(load(column_of(header, cells), **WEEKLY), field) == expected


def test_a_table_gives_what_a_model_file_gives(load):
    model = load(column_of("lag", ["10..20d", "1d..3d"]), **WEEKLY)
    typed = rp.Model(**WEEKLY)
    typed.add_link("s0", "c0", lag="10..20d")
    typed.add_link("s1", "c1", lag="1d..3d")
    assert model == typed
    assert model.link_columns.numbers("lag").tolist() == [2, 1]
    assert any("a range is rounded to whole periods (rows 2, 3)" in note for note in model.notes)


def test_a_range_shows_the_decimal_mark_for_other_columns(load):
    assert stated(load("from;to;forward;cost\na;b;0,3..0,9;1.250\n"), "cost") == [1250]
    assert stated(load("from,to,lag,cost\na,b,1..3,1.250\n"), "cost") == [1.25]


def test_ranges_stand_under_a_title_and_a_row_of_units(load):
    text = "Guesses\nVendor,Plant,Lead time,TTR\n,,days,weeks\na,b,7..14,2..6\nTotal,,7..14,\n"
    model = load(text, **WEEKLY)
    assert list(model.names) == ["a", "b"]
    assert (stated(model, "lag"), stated(model, "recovery_time")) == (["1..2"], ["2..6"])


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        *[("forward", cell) for cell in ["0.3-0.9", "0.3…0.9", "0.3...0.9", "30% \u2013 90%"]],
        *[("forward", cell) for cell in ["0.3..", "0.3..90%", "0..0.1..0.2..0.3"]],
        *[("lag", cell) for cell in ["2 to 6", "2-6 weeks", "between 2 and 6", "2w..6"]],
        ("Revenue per week", "$100-$200"),
    ],
)
def test_a_misspelt_range_is_the_only_fault_and_is_shown_the_way(load, header, cell):
    with pytest.raises(rp.ModelError) as caught:
        load(column_of(header, ["1", cell, "1.0"]), **WEEKLY)
    assert f"row 3, column {header!r}: found {cell!r}" in str(caught.value)
    assert "two dots, such as 0.3..0.9" in str(caught.value)
    assert str(caught.value).count("found") == 1


@pytest.mark.parametrize(
    ("header", "cell", "message"),
    [
        ("forward", "0.9..0.3", r"found '0.9..0.3', expected least..most"),
        ("forward", "30..90", "found 30, .*write a percentage as 30%"),
        ("forward", "0.5..1.5", "found 1.5, expected a number from 0 to 1"),
        ("cost", "1,200..1,500", "found '1,200', which could be 1.200 or 1200"),
        ("cost", "1..1e999", "found inf"),
        ("lag", "2..6w", "does not say how long a period is"),
    ],
)
def test_a_wrong_range_names_its_cell(load, header, cell, message):
    with pytest.raises(rp.ModelError, match=f"row 3, column '{header}': .*{message}"):
        load(column_of(header, ["1", cell]))


def test_a_plain_lag_beside_a_range_must_still_be_whole(load):
    with pytest.raises(rp.ModelError, match=r"row 3.*expected a whole number"):
        load(column_of("lag", ["1..2", "1.5"]))


def test_other_columns_keep_their_dots(load):
    model = load("from,to,part,bin\n1..2,b,3..4,5..6\n")
    assert model.to_dict()["links"] == [
        {"supplier": "1..2", "customer": "b", "part": "3..4", "attributes": {"bin": "5..6"}}
    ]


@pytest.mark.parametrize("decimal", [None, ","])
def test_range_objects_in_a_data_frame_stay_apart_from_their_mean(decimal):
    cells = [0.6, rp.Range(0.3, 0.9), rp.Range(0.4, 0.8, name="x"), None]
    links = pd.DataFrame({"from": list("abcd"), "to": "e"})
    links["forward"] = pd.Series(cells, dtype=object)
    links["cost"] = pd.Series([rp.Range(1.125, 2.375), 2, None, None], dtype=object)
    model = rp.Model.from_tables(links, decimal=decimal)
    assert stated(model, "forward") == [0.6, "0.3..0.9", "0.4..0.8 as x"]
    assert stated(model, "cost") == ["1.125..2.375", 2]
    assert links["forward"].tolist() == cells
    assert rp.Model.from_tables(model.links) == model


@pytest.mark.parametrize(
    ("text", "field", "expected"),
    [
        (
            "Company,Supplier 1,Lead time (days) 1,Supplier 2,Lead time (days) 2\nc,a,7..14,b,21\n",
            "lag",
            ["1..2", 3],
        ),
        ("Level,Part,Weeks of cover\n0,kettle,\n1,base,1..3\n2,coil,2\n", "buffer", ["1..3", 2]),
        (
            "Vendor,Material,TTR (weeks)\nNova,coil,2..8\nLark,coil,4\n",
            "recovery_time",
            ["2..8", 4],
        ),
        (
            "Plant,Tier 1,Tier 1 TTR (weeks),Tier 2\np,a,2..4,x\np,a,2..4,y\n",
            "recovery_time",
            ["2..4"],
        ),
    ],
)
def test_every_layout_takes_ranges(load, text, field, expected):
    assert stated(load(text, **WEEKLY), field) == expected


def test_a_wrong_range_in_a_layout_names_the_column_of_the_file(load):
    text = "Company,Supplier 1,Lag 1,Supplier 2,Lag 2\nc,a,1..2,b,-1..2\n"
    with pytest.raises(rp.ModelError, match="row 2, column 'Lag 2': found -1"):
        load(text, **WEEKLY)


def test_a_matrix_of_volumes_refuses_a_range(load):
    with pytest.raises(rp.ModelError, match=r"row 2, column .*'1..2', .*no range can stand here"):
        load(",a,b,c\na,,1..2,3..4\nb,,,5..6\nc,,,\n", layout="matrix")


LINK = "from,to,forward\n"
OF_FIRM = "name,recovery\n"
ON_LINKS = "supplier,customer,recovery\n"
WAYS_TO_SAY_IT_TWICE = {
    "two rows": lambda one, other: ([f"{LINK}a,b,{one}\na,b,{other}\n"], []),
    "two tables": lambda one, other: ([f"{LINK}a,b,{one}\n", f"{LINK}a,b,{other}\n"], []),
    "two links": lambda one, other: ([f"{ON_LINKS}a,b,{one}\na,c,{other}\n"], []),
    "a firm twice": lambda one, other: ([f"{LINK}a,b,\n"], [f"{OF_FIRM}a,{one}\na,{other}\n"]),
    "two of firms": lambda one, other: (
        [f"{LINK}a,b,\n"],
        [f"{OF_FIRM}a,{one}\n", f"{OF_FIRM}a,{other}\n"],
    ),
}


@pytest.mark.parametrize("way", WAYS_TO_SAY_IT_TWICE)
@pytest.mark.parametrize("first", ["", "30..90%"])
def test_a_range_that_is_said_twice_is_one_unknown(load, way, first):
    links, firms = WAYS_TO_SAY_IT_TWICE[way](first, "0.3..0.9")
    model = load(*links, firms=firms, **WEEKLY)
    assert [str(use.guess) for use in Unknowns(model).uses] == ["0.3..0.9"]


@pytest.mark.parametrize("way", WAYS_TO_SAY_IT_TWICE)
@pytest.mark.parametrize("first", ["0.6", "0.4..0.8", "0.3..0.9 as x"])
def test_an_equal_mean_is_no_agreement(load, way, first):
    links, firms = WAYS_TO_SAY_IT_TWICE[way](first, "0.3..0.9")
    with pytest.raises(rp.ModelError, match=r"0\.3\.\.0\.9.*expected one value"):
        load(*links, firms=firms, **WEEKLY)


def test_the_table_of_firms_overrules_a_range_on_links_with_a_note(load):
    model = load(f"{ON_LINKS}a,b,0.3..0.9\nb,c,0.1..0.2\n", firms=[f"{OF_FIRM}a,0.6\n"], **WEEKLY)
    assert stated(model, "recovery") == [0.6, "0.1..0.2"]
    assert any("overrules it for ['a']" in note for note in model.notes)


def test_tables_that_join_a_model_leave_it_its_ranges(tmp_path):
    (tmp_path / "m.yaml").write_text("links: [{supplier: a, customer: b, forward: 0.1..0.3}]")
    (tmp_path / "more.csv").write_text(f"{LINK}b,c,0.5\n")
    model = rp.load(tmp_path / "m.yaml", links=tmp_path / "more.csv")
    assert stated(model, "forward") == ["0.1..0.3", 0.5]


def test_a_merged_revenue_is_split_and_stays_one_unknown(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "book.xlsx") as book:
        sheet = book.add_worksheet()
        rows = [
            ["Vendor", "Plant", "forward", "Revenue per week"],
            ["a", "p", 0.5],
            ["a", "q", "0..1"],
        ]
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)
        sheet.merge_range("D2:D3", "100..300")
    model = rp.load(tmp_path / "book.xlsx", **WEEKLY)
    assert stated(model, "value") == ["50..150 as Revenue per week in row 2"] * 2
    assert stated(model, "forward") == [0.5, "0..1"]


@pytest.mark.parametrize("cell", ["40..60", rp.Range(40, 60)])
@pytest.mark.parametrize("name", ["share", "volume", "capacity"])
@pytest.mark.parametrize("in_table", [True, False])
def test_a_range_in_a_weight_or_capacity_is_refused_by_what_uses_it(name, cell, in_table):
    settings = {"periods": 3, "rule": "stock", "recovery": 0.5, "initial": 0.5, "value": 1}
    if in_table:
        links = pd.DataFrame({"from": ["a"], "to": "b", name: pd.Series([cell], dtype=object)})
        model = rp.Model.from_tables(links, **settings)
    else:
        model = rp.Model(**settings)
        model.add_link("a", "b", **{name: cell})
    model.update_firm("a", supply=5)
    model.update_firm("b", demand=5)
    analysis = rp.robustness if name == "capacity" else rp.infer
    with pytest.raises(rp.ModelError, match=rf"{name}: found '?40\.\.60'?, .*no range can stand"):
        analysis(model)
