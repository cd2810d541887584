"""Ordinary least squares on standardised regressors, through statsmodels."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from ripple_prob.checks import Array

if TYPE_CHECKING:
    from statsmodels.regression.linear_model import RegressionResults

_COEFFICIENT_COLUMNS = ["term", "estimate", "estimate_stderr", "p_value", "vif", "sampling_error"]
_FIT_COLUMNS = [
    "observations",
    "adjusted_r2",
    "f_statistic",
    "forward_vs_backward_f",
    "forward_vs_backward_p",
]
_LEAST_RANGE = 1e-12  # of an outcome that varies
_LEAST_PIVOT = 1e-8  # of a regressor that adds something to those before it


class Replicates(NamedTuple):
    """The runs behind an outcome that has a row per setting and firm.

    `basis` [firm, vector] is orthonormal, and spans all that the regressors can tell of the firms
    in one setting. So each run is kept as no more than its `coordinates` [setting, vector, run].
    """

    basis: Array
    coordinates: Array

    def errors(self, design: Array) -> Array:
        """The coefficients' sampling errors, which allow for the firms of a run moving together."""
        settings, _, runs = self.coordinates.shape
        terms = design.shape[1]
        by_firm = np.linalg.pinv(design).reshape(terms, settings, -1)  # [term, setting, firm]
        by_vector = by_firm @ self.basis  # [term, setting, vector]
        by_run = np.einsum("tsv,svr->tsr", by_vector, self.coordinates)
        # Settings are independent, so their variances add up.
        variance = by_run.var(axis=2, ddof=1).sum(axis=1) / runs
        return np.asarray(np.sqrt(variance))


class Regression(NamedTuple):
    """A fitted model: its `coefficients` with a row per term, and the statistics of its `fit`."""

    coefficients: pd.DataFrame
    fit: dict[str, float]


def regress(
    outcome: pd.Series,
    regressors: pd.DataFrame,
    interactions: Sequence[tuple[str, ...]] = (),
    replicates: Replicates | None = None,
) -> Regression | None:
    """Fit a model, or return `None` if the data cannot support it.

    A regressor that is constant, or that those before it determine, is left out.
    """
    from statsmodels.regression.linear_model import OLS

    design = _design_matrix(regressors, interactions)
    observations, terms = design.shape
    if terms == 1 or observations <= terms or np.ptp(outcome) < _LEAST_RANGE:
        return None
    pivots = np.diag(np.linalg.qr(design.to_numpy(), mode="r"))
    design = design.loc[:, np.abs(pivots) > _LEAST_PIVOT]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # a perfect fit divides by zero
        fit = OLS(outcome, design).fit()
        return Regression(
            coefficients=_coefficients(fit, design, replicates), fit=_statistics(fit, design)
        )


def regression_tables(models: Mapping[str, Regression | None]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The coefficients and the fits of those models that could be fitted, named in `model`."""
    coefficients = []
    fits = []
    for name, regression in models.items():
        if regression is not None:
            coefficients += regression.coefficients.assign(model=name).to_dict("records")
            fits.append({"model": name, **regression.fit})
    return (
        pd.DataFrame(coefficients, columns=["model", *_COEFFICIENT_COLUMNS]),
        pd.DataFrame(fits, columns=["model", *_FIT_COLUMNS]),
    )


def _design_matrix(
    regressors: pd.DataFrame, interactions: Iterable[tuple[str, ...]]
) -> pd.DataFrame:
    """A constant, the z-scores of the regressors that vary, and products of those."""
    varying = regressors.loc[:, regressors.nunique() > 1]
    scores = (varying - varying.mean()) / varying.std()
    terms = {name: scores[name] for name in scores}
    for names in interactions:
        if set(names) <= set(scores):
            terms[" * ".join(names)] = scores[list(names)].prod(axis=1)
    return pd.DataFrame({"constant": 1.0, **terms}, index=regressors.index)


def _coefficients(
    fit: RegressionResults, design: pd.DataFrame, replicates: Replicates | None
) -> pd.DataFrame:
    from statsmodels.stats.outliers_influence import variance_inflation_factor

    matrix = design.to_numpy()
    inflation = [variance_inflation_factor(matrix, term) for term in range(1, matrix.shape[1])]
    columns = {
        "term": design.columns,
        "estimate": fit.params,
        "estimate_stderr": fit.bse,
        "p_value": fit.pvalues,
        "vif": [np.nan, *inflation],  # the constant has none
        "sampling_error": fit.bse if replicates is None else replicates.errors(matrix),
    }
    return pd.DataFrame(columns)


def _statistics(fit: RegressionResults, design: pd.DataFrame) -> dict[str, float]:
    """How well a model fits, and the F-test that forward and backward act alike."""
    statistics = {
        "observations": len(design),
        "adjusted_r2": fit.rsquared_adj,
        "f_statistic": fit.fvalue,
        "forward_vs_backward_f": np.nan,
        "forward_vs_backward_p": np.nan,
    }
    if "forward" in design and "backward" in design:
        test = fit.f_test("forward = backward")
        statistics["forward_vs_backward_f"] = float(test.fvalue)
        statistics["forward_vs_backward_p"] = float(test.pvalue)
    return statistics
