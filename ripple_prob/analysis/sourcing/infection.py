"""The infected share at one site: three forms of the SIS curve, and its rates from case counts."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ripple_prob import checks
from ripple_prob.analysis.result import Result, Shown, Summary
from ripple_prob.checks import Array
from ripple_prob.errors import ModelError
from ripple_prob.model.sourcing import MOST_PERIODS, by_period, checked_series, sis_steps
from ripple_prob.pgm.posterior import Method

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


def infection_curve(
    infected: float,
    infection_rate: Any,
    recovery_rate: Any,
    horizon: int,
    *,
    form: str = "discrete",
) -> pd.Series:
    """The infected share in periods 0 to `horizon`, starting from the share `infected`.

    `form` is `discrete`, `closed` (continuous time) or `exponential` (its first order, which holds
    while few are infected, and can pass 1). A rate is a number, one per period, or
    `{first period: rate}` for waves.
    """
    periods, shares = (
        checks.whole(horizon, "horizon", 0, MOST_PERIODS) + 1,
        [checks.number(infected, "infected", 0, 1)],
    )
    rates = {"infection_rate": infection_rate, "recovery_rate": recovery_rate}
    beta, delta = (
        by_period(checked_series(v, name, periods), periods) for name, v in rates.items()
    )
    if checks.one_of(form, "form", ("discrete", "closed", "exponential")) == "discrete":
        shares = sis_steps(shares, beta, delta, "the curve")
    elif form == "exponential":
        shares = shares[0] * np.exp(np.cumsum([0, *(beta - delta)[:-1]]))
    else:
        for period in range(periods - 1):
            shares.append(_closed_step()(shares[-1], beta[period], delta[period]))
    return pd.Series(shares, dtype=float, name="infected").rename_axis("period")


@cache
def _closed_step() -> Callable[[float, float, float], float]:
    """One period of i' = βi(1 - i) - δi, which is linear in 1/i."""
    import mpmath
    import sympy

    time, start, beta, growth = sympy.symbols("t i0 beta r")
    inverse = sympy.Function("v")
    equation = sympy.Eq(inverse(time).diff(time), beta - growth * inverse(time))
    curve = 1 / sympy.dsolve(equation, ics={inverse(0): 1 / start}).rhs.subs(time, 1)
    general, balanced = (
        sympy.lambdify([start, beta, growth], e, "mpmath")
        for e in (curve, sympy.limit(curve, growth, 0))
    )

    def step(share: float, infection: float, recovery: float) -> float:
        with mpmath.workdps(60):  # the general form cancels badly where β is near δ
            form = balanced if abs(infection - recovery) < 1e-30 else general
            return (
                float(form(*map(mpmath.mpf, (share, infection, infection - recovery))))
                if share
                else 0
            )

    return step


@dataclass(frozen=True, eq=False, repr=False)
class InfectionFit(Result):
    """The answer of `fit_infection`.

    Attributes
    ----------
    rates
        By the first period of each wave: `infection_rate`, `recovery_rate` and their difference,
        `growth`, with standard errors.
    counts
        The `observed` cases, and the `fitted` curve from each wave's first count.
    """

    rates: pd.DataFrame
    counts: pd.DataFrame

    def summary(self, top: int = 10) -> Summary:
        return [
            f"Least squares on {len(self.counts)} counts (± is one standard error)",
            Shown.of("Rates", self.rates, top),
        ]

    def plot(self) -> Figure:
        from ripple_prob import charts

        return charts.lines(self.counts, "Cases", "workers infected")


def fit_infection(
    counts: Sequence[float], workers: float, *, waves: Sequence[int] = ()
) -> InfectionFit:
    """Fit the discrete step to the number of workers who are ill in each period.

    `waves` are the periods from which new rates hold.
    """
    from scipy.optimize import nnls

    workers, cases = (
        checks.number(workers, "workers", 1e-9),
        checks.finite_array(counts, "counts", [1]),
    )
    checks.reject_entries(
        cases, (cases < 0) | (cases > workers), "counts", f"0 to {workers:g} workers"
    )
    starts = sorted(
        {0, *(checks.whole(start, "waves", 0, len(cases) - 1) for start in np.ravel(waves))}
    )
    shares, fitted, rows, method = cases / workers, cases.copy(), [], Method("least_squares")
    for start, stop in zip(starts, [*starts[1:], len(cases) - 1], strict=True):
        before, change = shares[start:stop], np.diff(shares[start : stop + 1])
        before, change = before[before > 0], change[before > 0]
        # The variance of a step grows with the number who are ill.
        design: Array = (
            np.column_stack([1 - before, -np.ones_like(before)]) * np.sqrt(before)[:, None]
        )
        if len(before) < 3 or np.ptp(before) == 0:
            raise ModelError(
                f"counts from period {start}: expected at least four, above 0 and "
                f"not all equal, to tell infection from recovery"
            )
        rates, residual = nnls(design, change / np.sqrt(before))
        covariance = residual**2 / (len(before) - 2) * np.linalg.pinv(design.T @ design)
        contrasts = np.array([[1, 0], [0, 1], [1, -1]])
        errors = np.sqrt(np.abs(np.diag(contrasts @ covariance @ contrasts.T)))
        rows.append(np.column_stack([contrasts @ rates, errors]).ravel())
        if errors[0] > rates[0] / 2:
            method = method.warned(
                f"from period {start}, the counts hardly tell infection "
                f"from recovery; rely on the growth"
            )
        share = shares[start]
        for period in range(start + 1, stop + 1):
            share = np.clip(share * (1 + rates @ [1 - share, -1]), 0, 1)
            fitted[period] = share * workers
    names = [
        name + end
        for name in ("infection_rate", "recovery_rate", "growth")
        for end in ("", "_stderr")
    ]
    table = pd.DataFrame({"observed": cases, "fitted": fitted}).rename_axis("period")
    return InfectionFit(method, pd.DataFrame(rows, pd.Index(starts, name="period"), names), table)
