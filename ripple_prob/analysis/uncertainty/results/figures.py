"""The two ways in which `uncertainty` gives a figure: its spread, and its bounds."""

from __future__ import annotations

from dataclasses import dataclass

LOW = 0.05
HIGH = 0.95


@dataclass(frozen=True)
class Spread:
    """How an expected figure varies over the unknowns.

    Attributes
    ----------
    mean, median, sd : float
        Over the unknowns. Sampling error is taken out of `sd`.
    low, high : float
        The 5th and the 95th percentile.
    sampling_stderr : float
        The standard error of `mean` from sampling histories; 0 if every run was exact.
    mean_stderr, low_stderr, high_stderr : float
        The errors of the computation: from sampling, and from the number of draws.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> model = rp.Model(periods=1, recovery=0.5)
    >>> model.add_firm("plant", initial="0..0.2", value=1000)
    >>> teu = rp.uncertainty(model, seed=1).teu
    >>> round(teu.low, -1), round(teu.mean), round(teu.high, -1)
    (810.0, 900, 990.0)
    """

    mean: float
    low: float
    median: float
    high: float
    sd: float
    sampling_stderr: float
    mean_stderr: float
    low_stderr: float
    high_stderr: float


@dataclass(frozen=True)
class Bounds:
    """The least and the most that an expected figure can be, wherever the ranges fall.

    Attributes
    ----------
    low, high : float
        The bounds.
    low_stderr, high_stderr : float
        Their standard errors; 0 if they are exact.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> model = rp.Model(periods=1, recovery=0.5)
    >>> model.add_firm("plant", initial="0..0.2", value=1000)
    >>> bounds = rp.uncertainty(model).bounds
    >>> round(bounds.low), round(bounds.high)
    (800, 1000)
    """

    low: float
    high: float
    low_stderr: float
    high_stderr: float
