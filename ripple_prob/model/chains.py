"""Markov generators, in numbers or symbols, as transition tables.

The formulas are derived with sympy once for each number of states and then evaluated as arrays.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import numpy as np
import sympy
from sympy.codegen.cfunctions import expm1

from ripple_prob import checks
from ripple_prob.checks import Array
from ripple_prob.errors import ModelError, shown
from ripple_prob.model.fields import DISCRETIZATIONS, generator_rates

_SERIES_TERMS = 20


class MarkovChain:
    """A continuous-time Markov chain, given by its rates.

    Parameters
    ----------
    rates
        A square matrix of numbers, sympy expressions, or names for symbols. Its diagonal is 0,
        or minus the rest of the row.

    Examples
    --------
    >>> chain = MarkovChain([[0, "lambda"], ["mu", 0]])
    >>> chain.stationary()
    Matrix([[mu/(lambda + mu), lambda/(lambda + mu)]])
    >>> chain.subs({"lambda": 0.1, "mu": 0.4}).transition().round(3).tolist()
    [[0.921, 0.079], [0.315, 0.685]]
    """

    def __init__(self, rates: Any) -> None:
        rows = rates.tolist() if hasattr(rates, "tolist") else rates
        try:
            given = sympy.Matrix([[_expression(entry) for entry in row] for row in rows])
        except (TypeError, ValueError):
            raise ModelError(
                f"rates: found {shown(rates)}, expected a square matrix of numbers or symbols"
            ) from None
        checks.has_shape(np.empty(given.shape), (given.rows,) * 2, "rates", "a square matrix")
        self.generator = _with_diagonal(given)
        if not given.free_symbols:
            generator_rates(np.array(given, dtype=float), "rates")
            return
        negative = np.array(given.applyfunc(lambda rate: int(bool(rate.is_negative))), dtype=bool)
        np.fill_diagonal(negative, False)
        checks.reject_entries(np.array(given), negative, "rates", "a rate of 0 or more")
        unbalanced = [
            given[i, i] != 0 and sympy.simplify(given[i, i] - self.generator[i, i]) != 0
            for i in range(given.rows)
        ]
        expected = "0, or minus the sum of the row's rates"
        checks.reject_entries(np.array(given), np.diag(unbalanced), "rates", expected)

    def __repr__(self) -> str:
        return f"MarkovChain({self.generator.tolist()})"

    def _repr_latex_(self) -> str:
        return f"$Q = {sympy.latex(self.generator)}$"

    def subs(self, values: Mapping[Any, Any]) -> MarkovChain:
        """The chain with symbols, given by name or as sympy symbols, replaced by values."""
        by_name = {str(symbol): value for symbol, value in values.items()}
        symbols = self.generator.free_symbols
        for name in by_name:
            checks.one_of(name, "symbol", sorted(map(str, symbols)))
        chosen = {s: _expression(by_name[str(s)]) for s in symbols if str(s) in by_name}
        return MarkovChain(self.generator.subs(chosen))

    def transition(self, step: Any = 1, discretization: str = "exact") -> Any:
        """The table for one period: an array, or a sympy matrix if anything is a symbol.

        `exact` is the matrix exponential, `first_order` is I + Q * step, and `single_jump`
        allows at most one move in a period.
        """
        checks.one_of(discretization, "discretization", DISCRETIZATIONS)
        length = _expression(step)
        if self.generator.free_symbols or length.free_symbols:
            return _formula(self.generator, length, discretization, _dwell)
        rates = np.array(self.generator, dtype=float)[None]
        table = transition_tables(rates, checks.number(float(length), "step", 0), discretization)
        require_small_step(table[0], "rates")
        return table[0]

    def stationary(self) -> Any:
        """The long-run distribution: an array, or a sympy row if any rate is a symbol."""
        exact = self.generator.applyfunc(lambda q: sympy.Rational(q) if q.is_Float else q)
        minors = [
            sympy.expand((-_with_diagonal(exact)).minor(state, state, method="berkowitz"))
            for state in range(exact.rows)
        ]
        if sum(minors) == 0:
            raise ModelError(
                "rates: the chain has several closed sets of states, so its long run depends on "
                "where it starts and there is no single stationary distribution"
            )
        shares = sympy.Matrix([minors]) / sum(minors)
        return shares if shares.free_symbols else np.array(shares, dtype=float)[0]

    def derivative(self, symbol: Any, step: Any = 1, discretization: str = "exact") -> Any:
        """The derivative of the transition table with respect to one symbol."""
        table = sympy.Matrix(self.transition(step, discretization))
        symbols = {str(free): free for free in table.free_symbols}
        return table.diff(symbols[checks.one_of(str(symbol), "symbol", sorted(symbols))])

    def latex(self, what: str = "transition", step: Any = 1, discretization: str = "exact") -> str:
        """The `transition` table, `stationary` distribution or `generator` as LaTeX."""
        makers: dict[str, Callable[[], Any]] = {
            "transition": lambda: self.transition(step, discretization),
            "stationary": lambda: [list(self.stationary())],
            "generator": lambda: self.generator,
        }
        return str(
            sympy.latex(sympy.Matrix(makers[checks.one_of(what, "formula", list(makers))]()))
        )


def transition_tables(rates: Array, step: float, discretization: str) -> Array:
    """[chain, state, state] tables from [chain, state, state] rates; diagonals are ignored."""
    size = rates.shape[-1]
    if discretization == "exact" and size > 2:
        return _uniformised(rates * (1 - np.eye(size)) * step)
    with np.errstate(divide="ignore", invalid="ignore"):  # in the branch that a zero rate skips
        entries = _evaluator(size, discretization)(step, *rates.reshape(len(rates), -1).T)
    tables = np.stack([np.broadcast_to(entry, len(rates)) for entry in entries], axis=1)
    tables = np.where(np.abs(tables + 5e-16) <= 5e-16, 0.0, tables)  # rounding just below zero
    return tables.reshape(rates.shape)


def require_small_step(table: Array, place: str) -> None:
    for state in np.flatnonzero(np.diag(table) < 0):
        raise ModelError(
            f"{place}, row {state + 1}: first_order gives {shown(table[state, state])} for staying "
            "in this state, expected 0 or more; use a shorter step or the exact discretization"
        )


def _expression(value: Any) -> Any:
    """A number, an expression, or a symbol with this name. Text is never evaluated."""
    return (
        sympy.Symbol(value, nonnegative=True)
        if isinstance(value, str)
        else sympy.sympify(value, strict=True)
    )


def _with_diagonal(rates: Any) -> Any:
    moves = rates - sympy.diag(*rates.diagonal())
    return moves - sympy.diag(*(sum(moves.row(state)) for state in range(moves.rows)))


def _dwell(rate: Any, step: Any) -> Any:
    """The expected time, within one step, until the first move at this rate."""
    return step if rate == 0 else (1 - sympy.exp(-rate * step)) / rate


def _stable_dwell(rate: Any, step: Any) -> Any:
    """`_dwell` in a form that stays accurate for a tiny rate and defined for a zero one."""
    return sympy.Piecewise((-expm1(-rate * step) / rate, rate > 0), (step, True))


def _formula(generator: Any, step: Any, discretization: str, dwell: Callable[..., Any]) -> Any:
    size = generator.rows
    if discretization == "first_order":
        return sympy.eye(size) + generator * step
    if discretization == "single_jump":
        return sympy.Matrix(
            size,
            size,
            lambda i, j: (
                sympy.exp(generator[i, i] * step)
                if i == j
                else generator[i, j] * dwell(-generator[i, i], step)
            ),
        )
    if size == 2:
        total = -generator.trace()
        mixing = generator + total * sympy.eye(2)
        return sympy.exp(-total * step) * sympy.eye(2) + mixing * dwell(total, step)
    return _exponential(generator, step)


def _exponential(generator: Any, step: Any) -> Any:
    """exp(Q * step) as the polynomial in Q that interpolates exp at its eigenvalues."""
    x = sympy.Dummy()
    generator = _with_diagonal(generator.applyfunc(lambda q: sympy.nsimplify(q, rational=True)))
    characteristic = generator.charpoly(x)
    roots = sympy.roots(characteristic.as_expr(), characteristic.gen, quartics=False)
    if sum(roots.values()) < generator.rows:
        raise ModelError(
            "rates: the exact table of this chain has no practical closed form; give numbers, "
            "or use the single_jump or first_order discretization"
        )
    nodes = [root for root in sorted(roots, key=sympy.count_ops) for _ in range(roots[root])]

    @cache
    def divided(first: int, last: int) -> Any:
        if nodes[first] == nodes[last]:
            order = last - first
            return step**order * sympy.exp(nodes[first] * step) / math.factorial(order)
        return (divided(first + 1, last) - divided(first, last - 1)) / (nodes[last] - nodes[first])

    table, product = sympy.zeros(generator.rows), sympy.eye(generator.rows)
    for last, node in enumerate(nodes):
        table += divided(0, last) * product
        product = product * (generator - node * sympy.eye(generator.rows))
    return table


@cache
def _evaluator(size: int, discretization: str) -> Callable[..., list[Any]]:
    step, rates = sympy.Symbol("step"), sympy.Matrix(size, size, sympy.symbols(f"q:{size * size}"))
    table = _formula(_with_diagonal(rates), step, discretization, _stable_dwell)
    evaluate: Callable[..., list[Any]] = sympy.lambdify([step, *rates], list(table), "numpy")
    return evaluate


def _uniformised(moves: Array) -> Array:
    """The matrix exponential by uniformisation and squaring.

    From three states on, the closed form cancels badly near repeated eigenvalues. Here every
    term is non-negative, so even a tiny entry keeps its relative accuracy.
    """
    identity, leaving = np.eye(moves.shape[-1]), moves.sum(axis=-1)
    fastest = leaving.max(axis=-1, keepdims=True)
    halvings = max(0, math.ceil(math.log2(max(fastest.max(), 1e-300))) + 1)
    shifted = np.ldexp(moves + identity * (fastest - leaving)[..., None], -halvings)
    tables = term = np.broadcast_to(identity, moves.shape)
    for order in range(1, _SERIES_TERMS + moves.shape[-1]):
        term = term @ shifted / order
        tables = tables + term
    for _ in range(halvings):
        tables = tables / tables.sum(axis=-1, keepdims=True)
        tables = tables @ tables
    return np.asarray(tables / tables.sum(axis=-1, keepdims=True))
