"""Which engine answers, and when one refuses."""

import itertools
import tracemalloc

import pytest

import ripple_prob as rp
from benchmarks.hard_models import hard_case
from benchmarks.weekly_reports import weekly_reports
from ripple_prob.pgm.engines import chooser
from ripple_prob.pgm.engines.gibbs import rounds, schedule
from ripple_prob.pgm.engines.gibbs.past import forget_pasts
from tests.pgm.engines.models import DOWN, rare_pair, ring
from tests.reference import assert_within_errors


@pytest.mark.slow
def test_auto_is_exact_where_cheap_and_says_which():
    assert rp.infer(ring(8)).engine == "exact"
    wide = rp.Model(10, failure=0.1, recovery=0.4, forward=0.5)
    for i, j in itertools.combinations(range(40), 2):
        wide.add_link(i, j)
    result = rp.infer(wide)
    assert (result.engine, result.exact) == ("sampling", False)
    assert rp.infer(wide, seed=result.seed).marginals.equals(result.marginals)
    assert rp.check(wide).engine == "sampling"


@pytest.mark.slow
def test_a_wide_model_is_refused_before_allocating():
    model = rp.Model(10, failure=0.1, recovery=0.5, forward=0.3, backward=0.1)
    for pair in itertools.combinations(range(30), 2):
        model.add_link(*pair)
    rp.infer(rare_pair(0.1))  # so that imports are not traced
    tracemalloc.start()
    with pytest.raises(rp.TooLargeError, match="`engine='sampling'`"):
        rp.infer(model, engine="exact")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100e6


NO_ROOM_FOR_EXACT = {"memory": 1}


def test_likely_evidence_stays_with_the_particle_filter():
    result = rp.infer(ring(8), evidence={("c", 5): DOWN}, seed=1, **NO_ROOM_FOR_EXACT)
    assert result.engine == "sampling"


def test_surprising_evidence_goes_to_the_chains():
    model, evidence = hard_case("weak links", 0)
    assert rp.infer(model, evidence=evidence, seed=1, **NO_ROOM_FOR_EXACT).engine == "gibbs"
    assert rp.check(model, evidence=evidence, **NO_ROOM_FOR_EXACT).engine == "gibbs"


@pytest.mark.slow
@pytest.mark.parametrize("seed", [114, 126, 134])
def test_auto_finds_a_hazard_that_the_filter_misses(seed):
    """Of 150 simulated histories, the filter was far off on these three, and gave no warning."""
    model, evidence = hard_case("a rare, lasting hazard", seed)
    truth = rp.infer(model, evidence=evidence, engine="exact").marginals
    result = rp.infer(model, evidence=evidence, seed=seed, **NO_ROOM_FOR_EXACT)
    assert result.engine == "gibbs"
    assert_within_errors(result.marginals, result.stderr, truth)
    assert (result.marginals - truth).abs().max(axis=None) < 0.05


@pytest.mark.slow
def test_a_sound_filter_is_kept_where_the_chains_would_be_slow(monkeypatch):
    model, evidence = hard_case("weak links", 0)
    monkeypatch.setattr(chooser, "PATIENT_SECONDS", 0.01)
    assert rp.infer(model, evidence=evidence, seed=1, **NO_ROOM_FOR_EXACT).engine == "sampling"
    weeks = weekly_reports(300, seed=0)  # but never one that has collapsed
    assert rp.infer(weeks.model, evidence=weeks.evidence, **NO_ROOM_FOR_EXACT).engine == "gibbs"


@pytest.mark.slow
def test_a_slower_exact_answer_is_preferred_to_chains_that_disagree(monkeypatch):
    model, evidence = hard_case("weak links", 0)
    monkeypatch.setattr(chooser, "CHEAP_SECONDS", 0)
    assert rp.infer(model, evidence=evidence, seed=1).engine == "gibbs"
    monkeypatch.setattr(rounds, "HIGHEST_R_HAT", 0.5)
    monkeypatch.setattr(schedule.Schedule, "longer", lambda *_, **__: None)
    forget_pasts()
    assert rp.infer(model, evidence=evidence, seed=1).engine == "exact"
    forget_pasts()
