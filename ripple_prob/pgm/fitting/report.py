"""How a fit went."""

from __future__ import annotations

from dataclasses import dataclass, field


@dataclass(frozen=True)
class FitReport:
    """What `fit` found. The fitted network holds it as `fit_report`.

    Attributes
    ----------
    log_likelihood : float
        Of the data that were used, under the fitted network and its decisions' past policies.
    trace : tuple of float
        The log-likelihood less the prior's penalty, at the start and after each step. It never
        falls. With an equivalent sample size of 0 it is the log-likelihood itself.
    converged : bool
        Whether the steps ended by themselves.
    cases : float
        The rows that were used, or the sequences, each counted by its weight.
    impossible : tuple
        The labels of the rows or sequences that had probability 0, and were left out.
    unseen : dict of str to list of str
        For each variable, the rows of its tables and the causes on which the data say nothing.
    seed : int or None
        The seed, if a random start was tried.
    warnings : tuple of str
        All that `fit` warned of.

    Examples
    --------
    >>> import pandas as pd
    >>> from ripple_prob import pgm
    >>> dbn = pgm.DBN()
    >>> dbn.add_variable("rain", ["no", "yes"])
    >>> dbn.add_factor("rain", pgm.Table([0.5, 0.5]))
    >>> report = pgm.fit(dbn, pd.DataFrame({"rain": ["no", "yes"]})).fit_report
    >>> round(report.log_likelihood, 3), report.cases, report.converged
    (-1.386, 2.0, True)
    """

    log_likelihood: float
    trace: tuple[float, ...] = field(repr=False)
    converged: bool
    cases: float
    impossible: tuple[object, ...] = field(repr=False)
    unseen: dict[str, list[str]] = field(repr=False)
    seed: int | None
    warnings: tuple[str, ...]
