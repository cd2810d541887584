"""A part's push is drawn once; files of format 1 keep a draw for each source."""

import numpy as np
import pytest

import ripple_prob as rp
from ripple_prob.model.case import Case
from ripple_prob.model.compile import with_weaker_links
from tests.paths import ADVICE

DEAD = ADVICE / "dead_source.yaml"


def both_down(first=0.5, second=0.3, **settings):
    model = rp.Model(2, recovery=0, **settings)
    for name, forward in (("a", first), ("b", second)):
        model.add_firm(name, initial=1)
        model.add_link(name, "plant", forward=forward, part="x")
    return model


def risk(model):
    return rp.infer(model).marginals.loc[("plant", 1), "disrupted"]


@pytest.mark.parametrize("engine", ["exact", pytest.param("sampling", marks=pytest.mark.slow)])
def test_a_dead_source_is_worth_nothing(cli, engine):
    answer = cli.json("mitigate", DEAD, "--engine", engine, "--seed", 1)
    assert answer["chosen"] == []
    assert answer["options"][0]["gain"] == 0


def test_each_rule_by_hand():
    assert risk(both_down()) == pytest.approx(0.5)
    assert risk(both_down(second_sources="separate_draws")) == pytest.approx(0.5 * 0.3)
    assert risk(both_down(second=[[1, 0], [0.7, 0.3]])) == pytest.approx(0.5 * 0.3)
    changed = both_down()
    changed.add_change(1, supplier="b", forward=0.9)
    assert risk(changed) == pytest.approx(0.9)


@pytest.mark.parametrize("ending", ["yaml", "json", "xlsx", "graphml", "gml"])
@pytest.mark.parametrize(
    ("setting", "chance"),
    [
        ({"format": 1}, 0.15),
        ({"format": 2}, 0.5),
        ({"format": 2, "second_sources": "separate_draws"}, 0.15),
        ({"format": 1, "second_sources": "one_draw"}, 0.5),
    ],
)
def test_the_rule_survives_saving(tmp_path, ending, setting, chance):
    model = rp.Model.from_dict(both_down().to_dict() | setting)
    rp.save(model, tmp_path / f"model.{ending}")
    assert risk(model) == risk(rp.load(tmp_path / f"model.{ending}")) == pytest.approx(chance)


def test_notes_only_where_the_rule_matters(cli, tmp_path):
    def notes(model, **setting):
        return " ".join(rp.Model.from_dict(model.to_dict() | setting).notes)

    assert "largest" in notes(both_down())
    assert notes(both_down(0.5, 0.5)) == ""
    assert "always down" in notes(both_down(0.5, 0.5), format=1)
    assert notes(both_down(1, 1), format=1) == ""
    (tmp_path / "old.yaml").write_text("format: 1\n" + DEAD.read_text())
    old = cli.json("mitigate", tmp_path / "old.yaml")
    assert old["gain"] > 0
    assert "always down" in old["notes"][0]
    assert cli.json("mitigate", tmp_path / "old.yaml", "--second-sources", "one_draw")["gain"] == 0
    with pytest.warns(rp.RippleWarning) as caught:
        rp.save(both_down(second_sources="separate_draws"), tmp_path / "links.csv")
    assert any("second_sources" in str(warning.message) for warning in caught)


def test_a_part_has_one_figure():
    model = both_down(0.3, 0.5)
    model.update_firm("plant", value=10)
    table = rp.sensitivity(model).parameters
    assert table["derivative"].to_dict() == {"b → plant: forward": pytest.approx(-10)}
    assert rp.sensitivity(both_down(0.5, 0.5)).parameters.index[0] == "a or b → plant: forward"


@pytest.mark.parametrize(("covered", "chance"), [([1, 1], 0.1), ([1, 0], 0.3), ([0, 1], 0.5)])
def test_weakening_links_weakens_their_part_once(covered, chance):
    case = Case(both_down())
    network = with_weaker_links(case.parameters, case.network, np.array(covered, bool), 0.8)
    assert rp.pgm.infer(network).marginal("plant").iloc[1, 1] == pytest.approx(chance)
