"""Which engine answers, and when one refuses."""

import itertools
import tracemalloc

import pytest

import ripple_prob as rp
from tests.pgm.engines.models import rare_pair, ring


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
    with pytest.raises(rp.TooLargeError, match=r"engine\W+sampling"):
        rp.infer(model, engine="exact")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100e6
