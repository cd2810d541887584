"""Traced slopes against exact ones, and the worth of a flip against drawing its history again."""

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest

import ripple_prob as rp
from ripple_prob.model.case import Case
from ripple_prob.pgm.engines.particle import gradient
from ripple_prob.pgm.engines.particle.tracing import slopes, tracer
from ripple_prob.pgm.engines.particle.tracing.tracer import Course, Tracer
from ripple_prob.pgm.questions import Gradient
from tests.analysis.ripple.helpers import OBSERVED_PAST, SEEN
from tests.reference import assert_within_errors, random_model
from tests.seeds import seeds

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def always_traced(monkeypatch):
    monkeypatch.setattr(gradient, "LEAST_TRACED", 0)
    monkeypatch.setattr(gradient, "MOST_REPLAYED", 0)


def against_exact(model, seed, engine="sampling", **question):
    """The sampled result, once it has been found to agree with the exact one."""
    exact = rp.sensitivity(model, engine="exact", **question).parameters
    result = rp.sensitivity(model, engine=engine, seed=seed, **question)
    sampled = result.parameters.loc[exact.index]
    errors = sampled["derivative_stderr"] + 1e-6
    assert_within_errors(sampled["derivative"], errors, exact["derivative"])
    return result


def tangled(states, seed, failure=0.1, periods=7):
    """Loops, a hub with more sources than are drawn at once, second sources and buffers."""
    generator = np.random.default_rng(seed)
    model = rp.Model(periods=periods, states=states, failure=failure, recovery=0.4)
    for firm in range(20):
        model.add_firm(f"f{firm}", value=int(generator.integers(1, 100)))
    for supplier in range(1, 20):
        model.add_link(f"f{supplier}", "f0", forward=0.2)
        for customer in generator.choice(np.arange(1, 20), 3, replace=False):
            if customer != supplier:
                model.add_link(
                    f"f{supplier}",
                    f"f{customer}",
                    forward=float(generator.choice([0.3, 1])),
                    buffer=int(generator.random() < 0.3),
                    part=f"part {supplier % 4}",
                )
    return model


def traced(case, seed, held=None):
    """The board of one history, in which one cell may be held in a state."""
    question = Gradient(case.network, case.query, case.objective.over(case.network), [])
    run = Tracer(Course.of(question), room=4)
    if held:
        run._board.held[held[0]] = held[1]
    run.add(np.zeros((0, len(case.network))), np.uint64(seed), share=1.0)
    return run._board


def total(board):
    return board.values[np.arange(len(board.sizes)), board.states[board.padding :]].sum()


@pytest.mark.parametrize("failure", [0.05, 0.8])  # with 0.8, being up makes being down likelier
@pytest.mark.parametrize("states", [["up", "down"], ["up", "slow", "down"]])
def test_a_flip_is_worth_what_it_changes_in_the_history(states, failure):
    case = Case(tangled(states, seed=1, failure=failure))
    board = traced(case, seed=2)
    differences = []
    for period in range(case.periods):
        for variable in case.network.slice_at(period).order:
            actual = board.states[board.padding + period, variable]
            for state in set(range(len(states))) - {actual}:
                again = traced(case, seed=2, held=((period, variable), state))
                differences.append(total(again) - total(board))
    np.testing.assert_allclose(board.worth, differences, atol=1e-9)


@pytest.mark.parametrize("seed", seeds(24))
def test_random_models(seed):
    document, scenario = random_model(seed)
    scenario["evidence"] = []
    against_exact(rp.Model.from_dict(document), seed, scenario=scenario)


@pytest.mark.parametrize("engine", ["sampling", "gibbs"])
def test_after_evidence(engine):
    against_exact(rp.load(OBSERVED_PAST), 1, engine, evidence=SEEN)


@pytest.mark.parametrize(
    "question", [{}, {"from_period": 3}, {"target": "plant"}, {"outages": "chip_a@1..3"}]
)
def test_second_sources_and_buffers(question):
    against_exact(rp.example("two_sources"), 1, **question)


def test_links_that_always_push_and_figures_that_change(monkeypatch):
    monkeypatch.setattr(tracer, "_CELLS_PER_CALL", 1)
    model = rp.Model(periods=8, failure=0.15, recovery=0.5, forward=1, value=10)
    for supplier, customer in ["ab", "ac", "bd", "cd"]:
        model.add_link(supplier, customer)
    model.add_change(4, firm="a", failure=0.4)
    against_exact(model, 1)


def test_long_lists_are_thinned_and_the_result_says_so(monkeypatch):
    monkeypatch.setattr(slopes, "_WORK_PER_CELL", 0.5)
    result = against_exact(rp.example("two_sources"), 1)
    assert any("which widens their errors" in note for note in result.method.notes)


def test_long_lists_in_a_small_model_are_replayed(monkeypatch):
    monkeypatch.setattr(slopes, "_WORK_PER_CELL", 0.5)
    monkeypatch.setattr(gradient, "MOST_REPLAYED", 100)
    result = against_exact(rp.example("two_sources"), 1)
    assert not any("widens" in note for note in result.method.notes)


def test_errors_are_as_wide_as_they_say():
    model = rp.example("two_sources")
    exact = rp.sensitivity(model, engine="exact").parameters["derivative"]
    scores = []
    for seed in range(20):
        table = rp.sensitivity(model, engine="sampling", seed=seed).parameters
        scores.append((table["derivative"] - exact) / table["derivative_stderr"])
    assert 0.7 < np.sqrt(np.mean(np.square(scores))) < 1.2


def test_a_firm_that_never_happened_to_fail_has_honest_errors():
    model = rp.Model(periods=12, failure=0.01, recovery=0.5, forward=0.9)
    model.add_firm("mine", failure=1e-4, value=1)
    for shop in range(7):
        model.add_firm(f"shop {shop}", value=100)
        model.add_link("mine", f"shop {shop}")
    exact = rp.sensitivity(model, engine="exact").parameters.loc["mine: recovery", "derivative"]
    for seed in range(10):
        table = rp.sensitivity(model, engine="sampling", samples=4096, seed=seed).parameters
        row = table.loc["mine: recovery"]
        assert abs(row["derivative"] - exact) < 3 * row["derivative_stderr"]


def test_one_seed_gives_one_answer_on_any_workers():
    model = tangled(["up", "down"], seed=1)
    run = {"engine": "sampling", "seed": 1, "samples": 1024}
    alone = rp.sensitivity(model, threads=1, **run).parameters
    assert alone.equals(rp.sensitivity(model, threads=2, **run).parameters)
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        assert alone.equals(rp.sensitivity(model, executor=pool, **run).parameters)
