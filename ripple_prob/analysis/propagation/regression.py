"""Least squares on standardised regressors, through statsmodels."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ripple_prob.checks import Array

COEFFICIENTS = ["model", "term", "estimate", "estimate_stderr", "p_value", "vif", "sampling_error"]
FITS = [
    "model",
    "observations",
    "adjusted_r2",
    "f_statistic",
    "forward_vs_backward_f",
    "forward_vs_backward_p",
]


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
        weights = np.linalg.pinv(design).reshape(design.shape[1], settings, -1) @ self.basis
        by_run = np.einsum("tsv,svr->tsr", weights, self.coordinates)
        return np.asarray(np.sqrt(by_run.var(axis=2, ddof=1).sum(axis=1) / runs))


def regress(
    name: str,
    outcome: pd.Series,
    data: pd.DataFrame,
    interactions: Sequence[tuple[str, ...]] = (),
    replicates: Replicates | None = None,
) -> tuple[list[list[Any]], list[list[Any]]]:
    """Rows of `COEFFICIENTS` and of `FITS`; none if the data cannot support the model.

    A regressor that is constant, or that those before it determine, is left out.
    """
    from statsmodels.regression.linear_model import OLS
    from statsmodels.stats.outliers_influence import variance_inflation_factor

    scores = ((data - data.mean()) / data.std()).loc[:, data.nunique() > 1]
    terms = {column: scores[column] for column in scores}
    terms |= {
        " * ".join(names): scores[list(names)].prod(axis=1)
        for names in interactions
        if set(names) <= set(scores)
    }
    design = pd.DataFrame({"constant": 1.0, **terms}, data.index)
    if len(design) <= design.shape[1] or not terms or np.ptp(outcome) < 1e-12:
        return [], []
    design = design.loc[:, np.abs(np.diag(np.linalg.qr(design.to_numpy(), mode="r"))) > 1e-8]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # a perfect fit divides by zero
        fit = OLS(outcome, design).fit()
        test = fit.f_test("forward = backward") if {"forward", "backward"} <= set(design) else None
        inflation = [
            np.nan,
            *(variance_inflation_factor(design.to_numpy(), at) for at in range(1, design.shape[1])),
        ]
        noise = fit.bse if replicates is None else replicates.errors(design.to_numpy())
        rows = zip(design, fit.params, fit.bse, fit.pvalues, inflation, noise, strict=True)
        difference = (np.nan, np.nan) if test is None else (float(test.fvalue), float(test.pvalue))
        return [[name, *row] for row in rows], [
            [name, len(design), fit.rsquared_adj, fit.fvalue, *difference]
        ]
