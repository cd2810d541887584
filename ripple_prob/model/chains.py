"""A continuous-time Markov chain, in numbers or in symbols."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Literal, TypeAlias

import numpy as np
import sympy

from ripple_prob import checks
from ripple_prob.checks import Array
from ripple_prob.errors import ModelError, shown
from ripple_prob.model.discretization import (
    require_small_step,
    transition_formula,
    transition_tables,
    with_diagonal,
)
from ripple_prob.model.fields import DISCRETIZATIONS, Discretization, generator_rates

Quantity: TypeAlias = float | str | sympy.Expr
"""A number, the name of a symbol, or a sympy expression."""


class MarkovChain:
    """A continuous-time Markov chain, given by its rates.

    Parameters
    ----------
    rates
        A square matrix of numbers, sympy expressions, or names for symbols. Its diagonal is 0,
        or minus the rest of the row.

    Attributes
    ----------
    generator
        The sympy matrix Q, whose rows sum to 0.

    Raises
    ------
    ModelError
        If the matrix is not square, a rate is negative, or the diagonal is anything else.

    References
    ----------
    Hosseini, Ivanov and Dolgui (2020), *Ripple effect modelling of supplier disruption:
    integrated Markov chain and dynamic Bayesian network approach*.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> chain = rp.MarkovChain([[0, "lambda"], ["mu", 0]])
    >>> chain.stationary()
    Matrix([[mu/(lambda + mu), lambda/(lambda + mu)]])
    >>> chain.subs({"lambda": 0.1, "mu": 0.4}).transition().round(3).tolist()
    [[0.921, 0.079], [0.315, 0.685]]
    """

    def __init__(self, rates: Sequence[Sequence[Quantity]] | Array | sympy.Matrix) -> None:
        given = _square_matrix(rates)
        self.generator = with_diagonal(given)
        if given.free_symbols:
            _check_symbolic_rates(given, self.generator)
        else:
            generator_rates(np.array(given, dtype=float), "rates")

    def __repr__(self) -> str:
        return f"MarkovChain({self.generator.tolist()})"

    def _repr_latex_(self) -> str:
        return f"$Q = {sympy.latex(self.generator)}$"

    def subs(self, values: Mapping[str | sympy.Symbol, Quantity]) -> MarkovChain:
        """The chain with symbols, given by name or as sympy symbols, replaced by values.

        Parameters
        ----------
        values
            For some or all of the chain's symbols.

        Returns
        -------
        MarkovChain
        """
        by_name = {str(symbol): value for symbol, value in values.items()}
        symbols = self.generator.free_symbols
        for name in by_name:
            checks.one_of(name, "symbol", sorted(map(str, symbols)))
        replacements = {
            symbol: _expression(by_name[str(symbol)])
            for symbol in symbols
            if str(symbol) in by_name
        }
        return MarkovChain(self.generator.subs(replacements))

    def transition(
        self, step: Quantity = 1, discretization: Discretization = "exact"
    ) -> Array | sympy.Matrix:
        """The table for one period: an array, or a sympy matrix if anything is a symbol.

        Parameters
        ----------
        step
            The length of a period, in the time unit of the rates.
        discretization
            `exact` is the matrix exponential, `first_order` is I + Q * step, and `single_jump`
            allows at most one move in a period.

        Returns
        -------
        numpy.ndarray or sympy.Matrix
            [state, next state].

        Raises
        ------
        ModelError
            If `first_order` gives a negative entry, or `exact` has no practical closed form.
        """
        checks.one_of(discretization, "discretization", DISCRETIZATIONS)
        length = _expression(step)
        if self.generator.free_symbols or length.free_symbols:
            return transition_formula(self.generator, length, discretization)
        rates = np.array(self.generator, dtype=float)
        duration = checks.number(float(length), "step", 0)
        (table,) = transition_tables(rates[None], duration, discretization)
        require_small_step(table, "rates")
        return table

    def stationary(self) -> Array | sympy.Matrix:
        """The long-run distribution: an array, or a sympy row if any rate is a symbol.

        Returns
        -------
        numpy.ndarray or sympy.Matrix
            The share of time in each state.

        Raises
        ------
        ModelError
            If the long run depends on where the chain starts.
        """
        # By the Markov chain tree theorem, the shares go as the principal minors of -Q.
        laplacian = -with_diagonal(self.generator.applyfunc(_without_rounding))
        minors = [
            sympy.expand(laplacian.minor(state, state, method="berkowitz"))
            for state in range(laplacian.rows)
        ]
        if sum(minors) == 0:
            raise ModelError(
                "rates: the chain has several closed sets of states, so its long run depends on "
                "where it starts and there is no single stationary distribution"
            )
        shares = sympy.Matrix([minors]) / sum(minors)
        return shares if shares.free_symbols else np.array(shares, dtype=float)[0]

    def derivative(
        self,
        symbol: str | sympy.Symbol,
        step: Quantity = 1,
        discretization: Discretization = "exact",
    ) -> sympy.Matrix:
        """The derivative of the transition table with respect to one symbol.

        Parameters
        ----------
        symbol
            One of the rates' symbols, or the step's.
        step, discretization
            As in `transition`.

        Returns
        -------
        sympy.Matrix
            [state, next state].
        """
        table = sympy.Matrix(self.transition(step, discretization))
        symbols = {str(free): free for free in table.free_symbols}
        name = checks.one_of(str(symbol), "symbol", sorted(symbols))
        return table.diff(symbols[name])

    def latex(
        self,
        what: Literal["transition", "stationary", "generator"] = "transition",
        step: Quantity = 1,
        discretization: Discretization = "exact",
    ) -> str:
        """The `transition` table, `stationary` distribution or `generator` as LaTeX.

        Parameters
        ----------
        what
            Which of the three.
        step, discretization
            As in `transition`.

        Returns
        -------
        str
            A matrix, without dollar signs.
        """
        formulas = {
            "transition": lambda: self.transition(step, discretization),
            "stationary": lambda: [list(self.stationary())],
            "generator": lambda: self.generator,
        }
        checks.one_of(what, "formula", list(formulas))
        matrix = sympy.Matrix(formulas[what]())
        return str(sympy.latex(matrix))


def _expression(value: Quantity) -> sympy.Expr:
    """A number, an expression, or a symbol with this name. Text is never evaluated."""
    if isinstance(value, str):
        return sympy.Symbol(value, nonnegative=True)
    return sympy.sympify(value, strict=True)


def _without_rounding(rate: sympy.Expr) -> sympy.Expr:
    return sympy.Rational(rate) if rate.is_Float else rate


def _square_matrix(rates: Sequence[Sequence[Quantity]] | Array | sympy.Matrix) -> sympy.Matrix:
    rows = rates.tolist() if hasattr(rates, "tolist") else rates
    try:
        matrix = sympy.Matrix([list(map(_expression, row)) for row in rows])
    except (TypeError, ValueError):
        raise ModelError(
            f"rates: found {shown(rates)}, expected a square matrix of numbers or symbols"
        ) from None
    checks.has_shape(np.empty(matrix.shape), (matrix.rows, matrix.rows), "rates", "a square matrix")
    return matrix


def _check_symbolic_rates(given: sympy.Matrix, generator: sympy.Matrix) -> None:
    """What `generator_rates` checks of numbers, as far as sympy can tell it of expressions."""
    entries = np.array(given)
    negative = np.array([bool(rate.is_negative) for rate in given]).reshape(given.shape)
    np.fill_diagonal(negative, False)
    checks.reject_entries(entries, negative, "rates", "a rate of 0 or more")
    unbalanced = [
        written != 0 and sympy.simplify(written - implied) != 0
        for written, implied in zip(given.diagonal(), generator.diagonal(), strict=True)
    ]
    expected = "0, or minus the sum of the row's rates"
    checks.reject_entries(entries, np.diag(unbalanced), "rates", expected)
