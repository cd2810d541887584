"""Every format that holds a model holds its ranges, and the others say that they do not."""

import json
import warnings

import networkx as nx
import pytest
import yaml

import ripple_prob as rp
from ripple_prob.model.parameters import Parameters
from ripple_prob.model.unknowns import Unknowns
from tests.ranged import EVERYWHERE, at_means, unknowns_of


@pytest.fixture
def model():
    return rp.Model.from_dict(yaml.safe_load(EVERYWHERE))


def through_tables(model, path, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rp.RippleWarning)
        rp.save(model, path)
    return rp.load(path, firms=path.with_stem(f"{path.stem}-firms"), **options)


@pytest.mark.parametrize("ending", ["yaml", "json", "xlsx", "graphml", "gml", "gexf"])
def test_a_saved_model_has_the_same_unknowns(model, tmp_path, ending):
    rp.save(model, tmp_path / f"m.{ending}")
    loaded = rp.load(tmp_path / f"m.{ending}")
    assert loaded == model
    assert unknowns_of(loaded, loaded.scenarios) == unknowns_of(model, model.scenarios)
    assert json.dumps(loaded.to_dict()).count("..") == EVERYWHERE.count("..")


@pytest.mark.parametrize("ending", ["csv", "tsv"])
def test_a_default_stays_one_unknown_in_a_table(model, tmp_path, ending):
    model.changes = []  # a table cannot hold them
    loaded = through_tables(model, tmp_path / f"m.{ending}", period_length="week")
    assert len(Unknowns(loaded)) == len(Unknowns(model))
    assert unknowns_of(loaded) == unknowns_of(Parameters(model).with_defaults_written_out())
    assert (loaded.links["forward"] == "0.25..0.75 as default forward").sum() == 4


def test_a_default_matrix_and_mean_time_come_back_from_a_table_unasked(tmp_path):
    model = rp.Model(forward=[[1, 0], [0.5, "0.25..0.75"]], recovery_time="1.125..2.375")
    model.add_link("a", "b", cost="1e-7..1e20")
    model.add_link("b", "c")
    loaded = through_tables(model, tmp_path / "m.csv")
    assert len(Unknowns(loaded)) == 3
    assert unknowns_of(loaded) == unknowns_of(Parameters(model).with_defaults_written_out())


def test_networkx_keeps_ranges_both_ways(model):
    assert rp.Model.from_networkx(model.to_networkx()) == model
    graph = nx.MultiDiGraph()
    graph.add_edge("a", "b", forward=rp.Range(0.3, 0.9), lag="1..3")
    graph.add_edge("a", "b", forward="30..90%", lag="1 .. 3")
    assert rp.Model.from_networkx(graph).to_dict()["links"] == [
        {"supplier": "a", "customer": "b", "forward": "0.3..0.9", "lag": "1..3"}
    ]


def write_node_link(graph, path):
    path.write_text(json.dumps(nx.node_link_data(graph, edges="links")))


WRITERS = {
    "graphml": nx.write_graphml,
    "gml": nx.write_gml,
    "gexf": nx.write_gexf,
    "json": write_node_link,
    "net": nx.write_pajek,
}


@pytest.mark.parametrize("ending", WRITERS)
def test_another_programs_graph_may_have_ranges(tmp_path, ending):
    graph = nx.DiGraph()
    graph.add_node("a", recovery="20..40% as port")
    graph.add_edge("a", "b", forward="[[1, 0], [0.5, 0.25..0.75]]", lead_time_days="7..21")
    WRITERS[ending](graph, tmp_path / f"g.{ending}")
    loaded = rp.load(tmp_path / f"g.{ending}", period_length="week")
    assert unknowns_of(loaded) == [
        [("forward", "a → b", (1, 1), (0.25, 0.75))],
        [("lag", "a → b", (), (1, 3))],
        [("recovery", "a", (), (0.2, 0.4))],
    ]


SMALL = (
    "{periods: 2, defaults: {recovery: 0.5}, links: [{supplier: a, customer: b, forward: 0..1}]}"
)


@pytest.mark.parametrize("ending", ["bif", "xmlbif", "net", "xdsl", "uai"])
def test_a_bayesian_network_has_the_means_and_says_so(tmp_path, ending):
    texts, said = [], []
    for text in (SMALL, at_means(SMALL)):
        with pytest.warns(rp.RippleWarning) as caught:
            rp.save(rp.Model.from_dict(yaml.safe_load(text)), tmp_path / f"m.{ending}")
        texts.append((tmp_path / f"m.{ending}").read_text())
        said.append(any("as its mean" in str(warning.message) for warning in caught))
    assert texts[0] == texts[1]
    assert said == [True, False]


@pytest.mark.slow
def test_an_export_to_pgmpy_says_that_it_has_the_means():
    with pytest.warns(rp.RippleWarning, match="as its mean"):
        rp.to_pgmpy(rp.Model.from_dict(yaml.safe_load(SMALL)))


def test_turning_links_round_keeps_their_ranges(model, tmp_path):
    rp.save(model, tmp_path / "m.yaml")
    rp.save(rp.load(tmp_path / "m.yaml", reverse=True), tmp_path / "turned.yaml")
    assert rp.load(tmp_path / "turned.yaml", reverse=True) == model
