"""The flags that commands share, tried on `infer`."""

import json

import pytest

from tests.reference import cases

FIGURES = ["--periods", 6, "--forward", "30%", "--failure", 0.05, "--recovery", 0.5]


@pytest.fixture
def links(tmp_path):
    path = tmp_path / "links.csv"
    path.write_text('sourceStage,destinationStage\n007,"a@1=b, c"\n"a@1=b, c",[red]plant\x1b\n')
    return path


def test_infer_with_a_scenario_file(cli, tmp_path):
    case = cases("infer")["infer_3_do_evidence_service"]
    for name in ("model", "scenario"):
        (tmp_path / f"{name}.json").write_text(json.dumps(case[name]))
    answer = cli.json("infer", tmp_path / "model.json", "--scenario", tmp_path / "scenario.json")
    assert answer["teu"]["total"] == pytest.approx(case["expected"]["teu"]["total"])
    flags = cli.json(
        "infer",
        tmp_path / "model.json",
        *("--evidence", "S11@3=semi_disrupted|fully_disrupted", "--evidence", "007@1=operational"),
        *("--evidence", "S11@2=service:low", "--do", "S1@1..2=fully_disrupted"),
    )
    assert flags == answer


def test_sampled_json_has_its_errors_and_seed(cli, links):
    answer = cli.json(
        "infer", links, *FIGURES, "--engine", "sampling", "--samples", 1000, "--seed", 4
    )
    assert (answer["samples"], answer["effective_samples"], answer["seed"]) == (1000, 1000, 4)
    assert answer["stderr"].keys() == answer["marginals"].keys()
    assert "stderr" in answer["teu"]


def test_names_stay_text(cli, links):
    answer = cli.json(
        "infer", links, *FIGURES, "--do", "a@1=b, c@4..=disrupted", "--evidence", "007@1=0.2,0.8"
    )
    assert answer["marginals"]["a@1=b, c"][4:] == [[0, 1], [0, 1]]
    assert answer["marginals"]["007"][1][1] == pytest.approx(0.04 / (0.04 + 0.19))
    assert "[red]plant\\x1b" in cli.text("infer", links, *FIGURES)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (FIGURES[2:], "--periods"),
        (FIGURES[:6], "--recovery"),
        ([*FIGURES, "--do", "007=disrupted"], "expected FIRM@PERIOD=STATE"),
        ([*FIGURES, "--do", "007@2..999999999=disrupted"], "found 999999999"),
        ([*FIGURES, "--engine", "exakt"], "did you mean 'exact'"),
        ([*FIGURES, "--column", "supplier=sorceStage"], "did you mean 'sourceStage'"),
        ([*FIGURES, "--samples", 0], "samples: found 0"),
    ],
)
def test_failures_are_one_message(cli, links, arguments, message):
    error = cli.error("infer", links, *arguments)
    assert message in error
    assert error.count("\n") == 1


@pytest.mark.slow
def test_a_real_chain_fits_one_screen(cli, public_data):
    text = cli.text(
        "infer",
        public_data / "willems" / "38_links.csv",
        *FIGURES,
        *("--value", 100, "--do", "Part_0001@0..3=disrupted", "--samples", 512),
    )
    assert text.startswith("2,025 firms, 16,225 links, 6 periods (sampled")
    assert len(text.splitlines()) <= 24


def test_a_guessed_encoding_of_a_scenario_is_shown(cli, links, tmp_path):
    text = "name: Überschwemmung in München\ndo: [{firm: '007', period: 1, state: disrupted}]\n"
    (tmp_path / "flood.yaml").write_bytes(text.encode("cp1252"))
    run = cli.run("infer", links, *FIGURES, "--scenario", tmp_path / "flood.yaml")
    assert "it is not UTF-8" in run.stderr
    assert "save it as UTF-8" in run.stderr


def test_a_page_speaks_of_flags(cli, tmp_path):
    (tmp_path / "links.csv").write_bytes("supplier,customer\nMüller,Café\n".encode("cp1252"))
    cli.text("report", tmp_path / "links.csv", *FIGURES, "-o", tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "set --encoding" in page
    assert "`encoding=`" not in page
