"""Planned matrix products against `einsum`, and plans that are kept by structure."""

import numpy as np
import pytest

import ripple_prob as rp
from benchmarks.harness import random_links
from ripple_prob.pgm.decomposition import DiscreteFactor
from ripple_prob.pgm.engines.exact.contraction import Contraction, Workspace
from ripple_prob.pgm.engines.exact.planning import forget_plans
from ripple_prob.pgm.engines.exact.schedule import schedule
from ripple_prob.pgm.scaled import Scaled
from tests.seeds import seeds


def random_map(seed, width):
    """Each outgoing node reads its incoming twin, one other, and perhaps the node before it."""
    generator = np.random.default_rng(seed)
    sizes = dict.fromkeys(range(2 * width), 2) | {0: 3, width + 1: 3, 2: 1}
    factors = []
    for node in generator.permutation(width).tolist():
        parents = {node, (node + int(generator.integers(3))) % width}
        if factors and generator.random() < 0.3:
            parents.add(factors[-1].child)
        scope = (*parents, width + node)
        factors.append(DiscreteFactor(scope, generator.random([sizes[at] for at in scope])))
    return factors, tuple(range(width)), tuple(range(width, 2 * width)), sizes


def by_einsum(factors, message, given, wanted):
    for position, (scope, table) in enumerate(factors):
        needed = set(wanted).union(*(later.scope for later in factors[position + 1 :]))
        kept = sorted({*given, *scope} & needed)
        message = np.einsum(message, [*given, ...], table, scope, [*kept, ...])
        given = kept
    return message


@pytest.mark.parametrize(("width", "riding"), [(4, ()), (9, (3,)), (9, ()), (14, ())])
@pytest.mark.parametrize("seed", seeds(4))
def test_both_directions_match_einsum(seed, width, riding):
    factors, incoming, outgoing, sizes = random_map(seed, width)
    contraction = Contraction(factors, incoming, outgoing, sizes, uses=50)
    workspace = Workspace()
    message = np.random.default_rng(seed).random([*(sizes[node] for node in incoming), *riding])
    there = contraction.forward(message, workspace)
    back = contraction.backward(there, workspace)
    contraction.forward(2 * message, workspace)  # must overwrite neither answer
    np.testing.assert_allclose(there, by_einsum(factors, message, incoming, outgoing), rtol=1e-12)
    np.testing.assert_allclose(
        back, by_einsum(factors[::-1], there, outgoing, incoming), rtol=1e-12
    )
    if width < 10:
        scaled = contraction.backward(contraction.forward(Scaled(message)))
        np.testing.assert_allclose(scaled.in_units_of(0), back, rtol=1e-12)


def test_factors_whose_product_would_underflow_stay_apart():
    factors = [DiscreteFactor((node,), np.array([1.0, 1e-150])) for node in range(4)]
    contraction = Contraction(factors, (), (0, 1, 2, 3), dict.fromkeys(range(4), 2), uses=1)
    least = contraction.forward(Scaled(np.ones(())))[1, 1, 1, 1]
    assert np.log10(least.mantissa) + least.exponent * np.log10(2) == pytest.approx(-600)


def test_a_kept_plan_holds_no_numbers():
    def marginals(forward):
        figures = {"failure": 0.1, "recovery": 0.5, "forward": forward}
        model = rp.Model.from_tables(random_links(5, 6), periods=9, **figures)
        return rp.infer(model, evidence={("1", 8): 1}, engine="exact").marginals

    forget_plans()
    afresh = marginals(0.6)
    forget_plans()
    assert not marginals(0.2).equals(afresh)
    planned = schedule.cache_info().misses
    assert marginals(0.6).equals(afresh)
    assert schedule.cache_info().misses == planned
