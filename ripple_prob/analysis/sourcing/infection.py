"""The infected share at one site: three forms of the SIS curve, and its rates from case counts.

In the SIS (susceptible, infected, susceptible) model the share i moves by βi(1 - i) - δi, where β
is the rate of infection and δ that of recovery.

Hethcote (1989), Three basic epidemiological models.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from ripple_prob import checks
from ripple_prob.analysis.sourcing.results.infection import InfectionFit
from ripple_prob.checks import Array
from ripple_prob.errors import ModelError
from ripple_prob.model.sourcing import MOST_PERIODS, by_period, checked_series, sis_steps
from ripple_prob.pgm.posterior import Method

Rate: TypeAlias = float | Sequence[float] | Array | Mapping[int, float]
"""A number, one per period, or `{first period: rate}` for waves."""

Form: TypeAlias = Literal["discrete", "closed", "exponential"]

_DIGITS = 60  # the closed form cancels badly where β is near δ
_NO_GROWTH = 1e-30
_FEWEST_WORKERS = 1e-9
_FEWEST_STEPS = 3  # one for each rate, and one for the variance
# Each reported figure, as weights on (infection, recovery).
_CONTRASTS = {"infection_rate": (1, 0), "recovery_rate": (0, 1), "growth": (1, -1)}


def infection_curve(
    infected: float,
    infection_rate: Rate,
    recovery_rate: Rate,
    horizon: int,
    *,
    form: Form = "discrete",
) -> pd.Series:
    """The infected share in periods 0 to `horizon`, starting from the share `infected`.

    Parameters
    ----------
    infected
        The share in period 0.
    infection_rate, recovery_rate
        β and δ: a number, one per period, or `{first period: rate}` for waves.
    horizon
        The last period.
    form
        `discrete` steps, as in `source`; the `closed` solution in continuous time; or its first
        order, `exponential`, which holds while few are infected and can pass 1.

    Returns
    -------
    Series
        The share by period.

    Raises
    ------
    ModelError
        If a figure is out of range, or discrete steps take the share outside 0 to 1.

    References
    ----------
    Hethcote (1989), Three basic epidemiological models.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> rp.infection_curve(0.05, 0.6, 0.2, horizon=4, form="closed").round(3).tolist()
    [0.05, 0.072, 0.102, 0.141, 0.191]
    """
    periods = checks.whole(horizon, "horizon", 0, MOST_PERIODS) + 1
    initial = checks.number(infected, "infected", 0, 1)
    infection = by_period(checked_series(infection_rate, "infection_rate", periods), periods)
    recovery = by_period(checked_series(recovery_rate, "recovery_rate", periods), periods)
    curve = _CURVES[checks.one_of(form, "form", list(_CURVES))]
    shares = curve(initial, infection, recovery)
    return pd.Series(shares, dtype=float, name="infected").rename_axis("period")


def _discrete_curve(initial: float, infection: Array, recovery: Array) -> list[float]:
    return sis_steps([initial], infection, recovery, "the curve")


def _exponential_curve(initial: float, infection: Array, recovery: Array) -> list[float]:
    growth = infection[:-1] - recovery[:-1]
    return list(initial * np.exp(np.cumsum([0, *growth])))


def _closed_curve(initial: float, infection: Array, recovery: Array) -> list[float]:
    shares = [initial]
    for beta, delta in zip(infection[:-1], recovery[:-1], strict=True):
        shares.append(_closed_step(shares[-1], beta, growth=beta - delta))
    return shares


_CURVES = {"discrete": _discrete_curve, "closed": _closed_curve, "exponential": _exponential_curve}


def _closed_step(share: float, infection: float, growth: float) -> float:
    """The share after one period in continuous time."""
    import mpmath

    if share == 0:
        return 0.0
    general, without_growth = _closed_solutions()
    solution = without_growth if abs(growth) < _NO_GROWTH else general
    with mpmath.workdps(_DIGITS):
        return float(solution(mpmath.mpf(share), mpmath.mpf(infection), mpmath.mpf(growth)))


@cache
def _closed_solutions() -> tuple[Callable[..., float], Callable[..., float]]:
    """i(1) as a function of i(0), β and the growth r = β - δ; and its limit as r goes to 0.

    i' = βi(1 - i) - δi is a Bernoulli equation, so it is linear in v = 1/i.
    """
    import sympy

    time, initial, beta, growth = sympy.symbols("t i0 beta r")
    inverse = sympy.Function("v")
    equation = sympy.Eq(inverse(time).diff(time), beta - growth * inverse(time))
    solution = sympy.dsolve(equation, ics={inverse(0): 1 / initial}).rhs
    general = 1 / solution.subs(time, 1)
    without_growth = sympy.limit(general, growth, 0)
    arguments = [initial, beta, growth]
    return (
        sympy.lambdify(arguments, general, "mpmath"),
        sympy.lambdify(arguments, without_growth, "mpmath"),
    )


class _WaveFit(NamedTuple):
    """The `rates` (infection, recovery) of one wave, and their `covariance`."""

    rates: Array
    covariance: Array

    def figures(self) -> dict[str, float]:
        """Both rates and the growth, each followed by its standard error."""
        figures = {}
        for name, contrast in _CONTRASTS.items():
            weights = np.array(contrast)
            figures[name] = weights @ self.rates
            figures[f"{name}_stderr"] = np.sqrt(abs(weights @ self.covariance @ weights))
        return figures

    def continued(self, share: float, steps: int) -> Array:
        """The shares that follow this one under the fitted rates."""
        infection, recovery = self.rates
        shares = np.empty(steps)
        for step in range(steps):
            growth = infection * (1 - share) - recovery
            share = np.clip(share * (1 + growth), 0, 1)
            shares[step] = share
        return shares


def fit_infection(
    counts: Sequence[float], workers: float, *, waves: Sequence[int] = ()
) -> InfectionFit:
    """Fit the discrete step to the number of workers who are ill in each period.

    The fit is weighted, non-negative least squares on the steps from each count to the next.

    Parameters
    ----------
    counts
        How many are ill in each period, which is not the number of new cases.
    workers
        The size of the workforce.
    waves
        The periods from which new rates hold.

    Returns
    -------
    InfectionFit
        Each wave's rates with their standard errors, and the fitted curve.

    Raises
    ------
    ModelError
        If a count is out of range, or a wave has too few counts to tell the two rates apart.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> fit = rp.fit_infection([4, 6, 8, 12, 16, 22, 29, 37, 46, 55, 63, 70], workers=200)
    >>> fit.rates.loc[0, ["growth", "growth_stderr"]].round(2).tolist()
    [0.44, 0.02]
    """
    workers = checks.number(workers, "workers", _FEWEST_WORKERS)
    observed = checks.finite_array(counts, "counts", [1])
    out_of_range = (observed < 0) | (observed > workers)
    checks.reject_entries(observed, out_of_range, "counts", f"0 to {workers:g} workers")
    last = len(observed) - 1
    later_starts = [checks.whole(start, "waves", 0, last) for start in np.ravel(waves)]
    starts = sorted({0, *later_starts})

    shares = observed / workers
    fitted = observed.copy()
    rows = []
    for start, end in itertools.pairwise([*starts, last]):
        fit = _fit_wave(shares[start : end + 1], start)
        fitted[start + 1 : end + 1] = fit.continued(shares[start], end - start) * workers
        rows.append(fit.figures())
    rates = pd.DataFrame(rows, index=pd.Index(starts, name="period"))
    return InfectionFit(
        method=Method("least_squares").warned(*_vague_wave_warnings(rates)),
        rates=rates,
        counts=pd.DataFrame({"observed": observed, "fitted": fitted}).rename_axis("period"),
    )


def _fit_wave(shares: Array, start: int) -> _WaveFit:
    """Regress each step on i(1 - i) and -i, for the wave that begins in period `start`."""
    from scipy.optimize import nnls

    anyone_ill = shares[:-1] > 0
    before = shares[:-1][anyone_ill]
    steps = np.diff(shares)[anyone_ill]
    if len(steps) < _FEWEST_STEPS or np.ptp(before) == 0:
        raise ModelError(
            f"counts from period {start}: expected at least four, above 0 and "
            "not all equal, to tell infection from recovery"
        )
    # The variance of a step grows with the number who are ill, so both sides are divided by √i.
    spread = np.sqrt(before)
    design = np.column_stack([(1 - before) * spread, -spread])
    rates, residual_norm = nnls(design, steps / spread)
    variance = residual_norm**2 / (len(steps) - len(rates))
    return _WaveFit(rates=rates, covariance=variance * np.linalg.pinv(design.T @ design))


def _vague_wave_warnings(rates: pd.DataFrame) -> list[str]:
    """A warning for each wave whose infection rate is within two standard errors of zero."""
    vague = rates["infection_rate"] < 2 * rates["infection_rate_stderr"]
    return [
        f"from period {start}, the counts hardly tell infection from recovery; rely on the growth"
        for start in rates.index[vague]
    ]
