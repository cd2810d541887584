"""The generator Q of a continuous-time Markov chain, as the transition table of one period.

The formulas are derived with sympy once for each number of states and then evaluated as arrays.

References
----------
Jensen (1953), *Markoff chains as an aid in the study of Markoff processes*: uniformisation.

Moler and Van Loan (2003), *Nineteen dubious ways to compute the exponential of a matrix,
twenty-five years later*: scaling and squaring, and Newton interpolation.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.errors import ModelError, shown
from ripple_prob.model.fields import Discretization

if TYPE_CHECKING:
    import sympy

_SERIES_TERMS = 20
_ROUNDING = 1e-15
_TINY = 1e-300

_HoldingTime: TypeAlias = "Callable[[sympy.Expr, sympy.Expr], sympy.Expr]"


def transition_tables(rates: Array, step: float, discretization: Discretization) -> Array:
    """[chain, state, state] tables from [chain, state, state] rates; diagonals are ignored."""
    chains, size, _ = rates.shape
    if discretization == "exact" and size > 2:
        return _uniformised(rates * (1 - np.eye(size)) * step)
    rates_by_entry = rates.reshape(chains, -1).T
    with np.errstate(divide="ignore", invalid="ignore"):  # in the branch that a zero rate skips
        entries = _evaluator(size, discretization)(step, *rates_by_entry)
    tables = np.stack([np.broadcast_to(entry, chains) for entry in entries], axis=1)
    rounded_below_zero = (tables >= -_ROUNDING) & (tables <= 0)
    return np.where(rounded_below_zero, 0.0, tables).reshape(rates.shape)


def transition_formula(
    generator: sympy.Matrix, step: sympy.Expr, discretization: Discretization
) -> sympy.Matrix:
    """The table in symbols, in the form that is easiest to read."""
    return _FORMULAS[discretization](generator, step, _holding_time)


def require_small_step(table: Array, place: str) -> None:
    """Fail if a table has a negative chance of staying, as `first_order` can give."""
    negative = np.flatnonzero(np.diag(table) < 0)
    if len(negative):
        state = negative[0]
        raise ModelError(
            f"{place}, row {state + 1}: first_order gives {shown(table[state, state])} for staying "
            "in this state, expected 0 or more; use a shorter step or the exact discretization"
        )


def with_diagonal(rates: sympy.Matrix) -> sympy.Matrix:
    """The generator of these rates: each diagonal entry is minus the rest of its row."""
    import sympy

    moves = rates - sympy.diag(*rates.diagonal())
    leaving = [sum(moves.row(state)) for state in range(moves.rows)]
    return moves - sympy.diag(*leaving)


def _holding_time(rate: sympy.Expr, step: sympy.Expr) -> sympy.Expr:
    """The expected time, within one step, until the first move at this rate."""
    import sympy

    return step if rate == 0 else (1 - sympy.exp(-rate * step)) / rate


def _stable_holding_time(rate: sympy.Expr, step: sympy.Expr) -> sympy.Expr:
    """`_holding_time` in a form that stays accurate for a tiny rate and defined for a zero one."""
    import sympy
    from sympy.codegen.cfunctions import expm1

    return sympy.Piecewise((-expm1(-rate * step) / rate, rate > 0), (step, True))


def _first_order(generator: sympy.Matrix, step: sympy.Expr, _: _HoldingTime) -> sympy.Matrix:
    import sympy

    return sympy.eye(generator.rows) + generator * step


def _single_jump(generator: sympy.Matrix, step: sympy.Expr, holding: _HoldingTime) -> sympy.Matrix:
    import sympy

    def entry(state: int, next_state: int) -> sympy.Expr:
        leaving = -generator[state, state]
        if next_state == state:
            return sympy.exp(generator[state, state] * step)
        return generator[state, next_state] * holding(leaving, step)

    return sympy.Matrix(generator.rows, generator.rows, entry)


def _exact(generator: sympy.Matrix, step: sympy.Expr, holding: _HoldingTime) -> sympy.Matrix:
    import sympy

    if generator.rows != 2:
        return _newton_exponential(generator, step)
    total = -generator.trace()
    mixing = generator + total * sympy.eye(2)
    return sympy.exp(-total * step) * sympy.eye(2) + mixing * holding(total, step)


_FORMULAS = {"exact": _exact, "first_order": _first_order, "single_jump": _single_jump}


def _newton_exponential(generator: sympy.Matrix, step: sympy.Expr) -> sympy.Matrix:
    """exp(Q * step) as the polynomial in Q that interpolates exp at its eigenvalues."""
    import sympy

    rational = generator.applyfunc(lambda rate: sympy.nsimplify(rate, rational=True))
    generator = with_diagonal(rational)
    nodes = _eigenvalues(generator)

    @cache
    def divided_difference(first: int, last: int) -> sympy.Expr:
        if nodes[first] == nodes[last]:
            order = last - first
            return step**order * sympy.exp(nodes[first] * step) / math.factorial(order)
        rise = divided_difference(first + 1, last) - divided_difference(first, last - 1)
        return rise / (nodes[last] - nodes[first])

    identity = sympy.eye(generator.rows)
    table = sympy.zeros(generator.rows)
    basis = identity
    for last, node in enumerate(nodes):
        table += divided_difference(0, last) * basis
        basis = basis * (generator - node * identity)
    return table


def _eigenvalues(generator: sympy.Matrix) -> list[sympy.Expr]:
    """Each as often as it is a root, the simplest first."""
    import sympy

    characteristic = generator.charpoly(sympy.Dummy())
    multiplicities = sympy.roots(characteristic.as_expr(), characteristic.gen, quartics=False)
    if sum(multiplicities.values()) < generator.rows:
        raise ModelError(
            "rates: the exact table of this chain has no practical closed form; give numbers, "
            "or use the single_jump or first_order discretization"
        )
    eigenvalues = []
    for root in sorted(multiplicities, key=sympy.count_ops):
        eigenvalues += [root] * multiplicities[root]
    return eigenvalues


@cache
def _evaluator(size: int, discretization: Discretization) -> Callable[..., list[Any]]:
    """A NumPy function from the step and each rate, row by row, to each entry of the table."""
    import sympy

    step = sympy.Symbol("step")
    rates = sympy.Matrix(size, size, sympy.symbols(f"q:{size * size}"))
    table = _FORMULAS[discretization](with_diagonal(rates), step, _stable_holding_time)
    evaluate: Callable[..., list[Any]] = sympy.lambdify([step, *rates], list(table), "numpy")
    return evaluate


def _uniformised(moves: Array) -> Array:
    """The matrix exponential of [chain, state, state] rates, by uniformisation and squaring.

    From three states on, the closed form cancels badly near repeated eigenvalues. Here every
    term is non-negative, so even a tiny entry keeps its relative accuracy.
    """
    size = moves.shape[-1]
    identity = np.eye(size)
    leaving = moves.sum(axis=-1)
    fastest = leaving.max(axis=-1, keepdims=True)
    uniform = moves + identity * (fastest - leaving)[..., None]

    # Halve the step until no rate is above 1/2, so that the series converges quickly.
    halvings = max(0, math.ceil(math.log2(max(fastest.max(), _TINY))) + 1)
    scaled = np.ldexp(uniform, -halvings)
    term = np.broadcast_to(identity, moves.shape)
    tables = term
    for order in range(1, _SERIES_TERMS + size):
        term = term @ scaled / order
        tables = tables + term

    # Scaling the rows to 1 stands for the factor exp(-fastest).
    for _ in range(halvings):
        tables = tables / tables.sum(axis=-1, keepdims=True)
        tables = tables @ tables
    return np.asarray(tables / tables.sum(axis=-1, keepdims=True))
