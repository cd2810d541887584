"""Weekly reports: the gibbs engine as the network grows, and beside other libraries' samplers."""

from __future__ import annotations

import itertools
import math
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import ripple_prob as rp
from benchmarks import peers
from benchmarks.harness import Row, confined, seconds, timed, times
from benchmarks.weekly_reports import WeeklyReports, weekly_reports
from ripple_prob.checks import Array

SIZES = (2_000, 6_000, 20_000)
PEER_SIZES = (30, 300, 2_000)
PEER_SECONDS = 20
_SECONDS_TO_GIVE_UP = 120  # with the building of the network
_REFERENCE_SAMPLES = 100_000
_PGMPY_SAMPLES = 2_000


def run() -> Iterator[Row]:
    _infer(weekly_reports(30, seed=0), engine="auto", memory=1)  # loads the kernels
    first = math.nan
    for firms in SIZES:
        weeks = weekly_reports(firms, seed=0)
        spent, result = timed(partial(_infer, weeks), repeats=1)
        work = f"{firms:,} firms, {weeks.reports:,} reports"
        ours = f"{seconds(spent)}, worth {result.effective_samples:.0f}"
        if firms == SIZES[0]:
            first = spent
            yield Row(work, ours)
        else:
            yield Row(work, ours, f"{firms // SIZES[0]} times the first row", times(spent / first))
    for firms in PEER_SIZES:
        yield from _against_peers(firms)


def _infer(weeks: WeeklyReports, **options: Any) -> rp.Inference:
    options.setdefault("seed", 1)
    result = rp.infer(weeks.model, evidence=weeks.evidence, **options)
    assert isinstance(result, rp.Inference)
    return result


def _hidden(weeks: WeeklyReports, **options: Any) -> Array:
    marginals = _infer(weeks, engine="gibbs", **options).marginals
    return np.asarray(marginals["disrupted"].to_numpy()[weeks.hidden.ravel()])


def _against_peers(firms: int) -> Iterator[Row]:
    """On one thread. A sampler's squared error falls with its time, which gives the ratio."""
    weeks = weekly_reports(firms, seed=0)
    reference = _hidden(weeks, seed=2, samples=_REFERENCE_SAMPLES)
    spent, ours = timed(partial(_hidden, weeks, seed=3, threads=1), repeats=1)
    error = _rms(ours - reference)
    work = f"{firms:,} firms, {weeks.reports:,} reports, one thread"
    for name, sampler in _PEERS.items():
        outcome = confined(partial(sampler, firms), most_seconds=_SECONDS_TO_GIVE_UP)
        mine = f"{seconds(spent)}, error {error:.2g}"
        if isinstance(outcome, str):
            yield Row(work, mine, f"{name}: {outcome}")
            continue
        their_seconds, theirs = outcome
        their_error = _rms(theirs - reference)
        ratio = their_seconds * their_error**2 / (spent * error**2)
        peer = f"{name}: {seconds(their_seconds)}, error {their_error:.2g}"
        yield Row(work, mine, peer, times(ratio))


def _rms(gaps: Array) -> float:
    return float(np.sqrt(np.mean(gaps**2)))


def _unrolled(weeks: WeeklyReports) -> Iterator[tuple[str, list[str], Array]]:
    """The reported periods as full tables, written from the rule."""
    document = weeks.model.to_dict()
    links: dict[str, list[Any]] = {firm["name"]: [] for firm in document["firms"]}
    for link in document["links"]:
        links[link["customer"]].append(link)
    for period, firm in itertools.product(range(weeks.hidden.sum(axis=1).max()), document["firms"]):
        name = firm["name"]
        if period == 0:
            yield f"{name}_0", [], np.array([1 - firm["initial"], firm["initial"]])
            continue
        up = np.array([1 - firm["failure"], firm["recovery"]])
        for link in links[name]:
            up = np.multiply.outer(up, [1, 1 - link["forward"]])
        parents = [name, *(link["supplier"] for link in links[name])]
        nodes = [f"{parent}_{period - 1}" for parent in parents]
        yield f"{name}_{period}", nodes, np.stack([up, 1 - up], axis=-1)


def _nodes(weeks: WeeklyReports) -> tuple[dict[str, int], list[str]]:
    """The reports, and the hidden nodes in the order of `_hidden`."""
    names = weeks.model.names
    reports = {
        f"{entry['firm']}_{period}": weeks.model.states.index(entry["state"])
        for entry in weeks.evidence
        for period in entry["period"]
    }
    return reports, [f"{names[firm]}_{period}" for firm, period in np.argwhere(weeks.hidden)]


def _pyagrum(algorithm: str, firms: int) -> tuple[float, Array] | str:
    import pyagrum

    weeks = weekly_reports(firms, seed=0)
    reports, hidden = _nodes(weeks)
    network = peers.pyagrum_network(_unrolled(weeks))
    start = time.perf_counter()
    engine = getattr(pyagrum, algorithm)(network)
    engine.setEvidence(reports)
    engine.setMaxTime(PEER_SECONDS)
    engine.setEpsilon(1e-12)  # so that only the time stops it
    engine.setMinEpsilonRate(1e-15)
    engine.makeInference()
    chances = np.array([engine.posterior(node)[1] for node in hidden])
    return (time.perf_counter() - start, chances) if np.isfinite(chances).all() else "only NaN"


def _pgmpy(firms: int) -> tuple[float, Array] | str:
    """Likelihood weighting, because pgmpy's Gibbs sampler takes no evidence."""
    warnings.simplefilter("ignore")
    from pgmpy.factors.discrete import State
    from pgmpy.sampling import BayesianModelSampling

    weeks = weekly_reports(firms, seed=0)
    reports, hidden = _nodes(weeks)
    network = peers.pgmpy_network(_unrolled(weeks))
    start = time.perf_counter()
    evidence = [State(node, state) for node, state in reports.items()]
    samples = BayesianModelSampling(network).likelihood_weighted_sample(
        evidence, _PGMPY_SAMPLES, seed=1, show_progress=False, n_jobs=1
    )
    weights = samples["_weight"].to_numpy(float)
    if not weights.any():
        return "all weights are 0"
    return time.perf_counter() - start, weights @ samples[hidden].to_numpy(float) / weights.sum()


_PEERS: dict[str, Callable[[int], tuple[float, Array] | str]] = {
    "pyAgrum's Gibbs sampler": partial(_pyagrum, "GibbsSampling"),
    "pgmpy's likelihood weighting": _pgmpy,
}
