import numpy as np
import pytest
import sympy
from scipy.linalg import expm, null_space

import ripple_prob as rp

HOSSEINI = [[0, 0.11, 0.07], [0.54, 0, 0], [0.27, 0.41, 0]]
SYMBOLIC = [[0, "l2", "l1"], ["m3", 0, 0], ["m1", "m2", 0]]
VALUES = {"l1": 0.07, "l2": 0.11, "m1": 0.27, "m2": 0.41, "m3": 0.54}


def generator(rates):
    return np.array(rates) - np.diag(np.sum(rates, axis=1))


def evaluated(formula, values):
    numbers = {symbol: values[str(symbol)] for symbol in formula.free_symbols}
    return np.array(formula.subs(numbers), dtype=complex)


@pytest.mark.parametrize(
    "rates",
    [
        HOSSEINI,
        [[0, 0.3], [0.7, 0]],
        [[0, 0], [0, 0]],
        [[0, 2], [0, 0]],
        [[0, 1, 0], [0, 0, 1], [0, 0, 0]],  # a repeated eigenvalue with one eigenvector
        [[0, 1, 0], [0, 0, 1], [1, 0, 0]],  # complex eigenvalues
        np.zeros((3, 3)),
        [[0, 900, 1, 0], [3, 0, 0, 0], [0, 0, 0, 1e-3], [5, 0, 0, 0]],
    ],
)
def test_exact_is_the_matrix_exponential(rates):
    np.testing.assert_allclose(
        rp.MarkovChain(rates).transition(0.7), expm(0.7 * generator(rates)), atol=1e-12
    )


@pytest.mark.parametrize("method", ["exact", "first_order", "single_jump"])
@pytest.mark.parametrize("size", [2, 3])
def test_tiny_and_zero_rates_survive(method, size):
    rates = np.zeros((size, size))
    rates[0, -1] = 1e-18
    table = rp.MarkovChain(rates).transition(discretization=method)
    np.testing.assert_allclose(table, np.eye(size) + rates, rtol=1e-12)


def test_figures_of_hosseini_2020():
    chain = rp.MarkovChain(HOSSEINI)
    jump = [[0.835270, 0.100668, 0.064062], [0.417252, 0.582748, 0], [0.195902, 0.297481, 0.506617]]
    np.testing.assert_allclose(chain.transition(discretization="single_jump"), jump, atol=1e-6)
    np.testing.assert_allclose(
        chain.transition(0.5, "first_order"), np.eye(3) + generator(HOSSEINI) / 2
    )
    kernel = null_space(generator(HOSSEINI).T)[:, 0]
    np.testing.assert_allclose(chain.stationary(), kernel / kernel.sum())


@pytest.mark.parametrize(
    "method", [pytest.param("exact", marks=pytest.mark.slow), "first_order", "single_jump"]
)
def test_formulas_agree_with_numbers(method):
    chain = rp.MarkovChain(SYMBOLIC)
    table = evaluated(chain.transition("h", method), VALUES | {"h": 0.5})
    np.testing.assert_allclose(table, chain.subs(VALUES).transition(0.5, method), atol=1e-12)
    np.testing.assert_allclose(
        evaluated(chain.stationary(), VALUES)[0], chain.subs(VALUES).stationary()
    )
    assert "l_{1}" in chain.latex(discretization=method)


@pytest.mark.slow
def test_symbolic_repeated_eigenvalue_and_derivative():
    chain = rp.MarkovChain([[0, "a", 0], [0, 0, "a"], [0, 0, 0]])
    (a,) = chain.generator.free_symbols
    assert sympy.simplify(chain.transition()[0, 1] - a * sympy.exp(-a)) == 0
    assert sympy.simplify(chain.derivative("a")[0, 0] + sympy.exp(-a)) == 0


def test_refusals():
    with pytest.raises(rp.ModelError, match=r"row 2: first_order gives -0\.08"):
        rp.MarkovChain(HOSSEINI).transition(2, "first_order")
    with pytest.raises(rp.ModelError, match="no single stationary"):
        rp.MarkovChain([[0, 0], [0, 0]]).stationary()
