"""Every firm's states, output and stock in every period, under the stock rule."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ripple_prob.analysis.stock import kernel
from ripple_prob.analysis.stock.queries import scores_of, settled
from ripple_prob.analysis.stock.results.goods import Estimate, Goods
from ripple_prob.analysis.stock.simulation import FIRMS, PARTS, SCORES, Simulation, sized
from ripple_prob.checks import Array
from ripple_prob.errors import ImpossibleEvidenceError
from ripple_prob.model.case import Case, Measure
from ripple_prob.pgm import queries
from ripple_prob.pgm.histories import mean_and_error
from ripple_prob.pgm.posterior import Method, Posterior, ScoreError, least_certain
from ripple_prob.pgm.query import Query
from ripple_prob.runtime.memory import require_memory
from ripple_prob.runtime.settings import Settings

_MEASURES: tuple[Measure, ...] = ("teu", "health")
_MOST_STOCK_CELLS = 1e7
_ROUNDING = 1e-11
_BYTES_PER_READING = 48.0  # its moments, and their copies; measured


class _Run(NamedTuple):
    """The moments of a simulation by name, and the error of each score's total."""

    method: Method
    figures: dict[str, Estimate]
    total_errors: Array


def infer_stock(case: Case, settings: Settings) -> tuple[Posterior, Goods]:
    """The posterior of the firms' own states, and what becomes of the goods."""
    by_part = case.periods * len(case.parts) <= _MOST_STOCK_CELLS
    _require_room(case, by_part)
    scores = partial(scores_of, measures=_MEASURES)
    simulation = Simulation.of(case, scores, by_firm=True, by_part=by_part)
    try:
        run = (_filtered if case.query.filtering else _smoothed)(simulation, case, settings)
    except ImpossibleEvidenceError as error:
        if case.parameters.numbers("failure", empty=0).any():
            raise
        raise ImpossibleEvidenceError(
            f"{error}. No firm has a 'failure'; for one that is known to be out, use `outages=`"
        ) from None
    method = run.method
    if not by_part:
        method = method.noted("there are too many parts and periods to report each part's stock")

    by_firm = run.figures[FIRMS].reshaped(case.periods, len(case.names), -1)
    levels = len(case.states) - 1
    nearest = by_firm.mean[..., kernel.FIRST_FLAG : kernel.FIRST_FLAG + levels]
    own = _with_best_state(by_firm.mean[..., kernel.FIRST_FLAG + levels :])
    errors: dict[str, ScoreError] = {}
    for position, name in enumerate(_MEASURES):
        floor = case.score(name).least_error(method.effective_samples)
        total = float(np.hypot(run.total_errors[position], floor))
        errors[name] = ScoreError(by_period=run.figures[SCORES].stderr[:, position], total=total)
    posterior = Posterior(
        network=case.network,
        probabilities=own,
        log_evidence=_log_evidence(case, settings, method),
        method=method,
        score_errors={} if method.exact else errors,
        compute_errors=None if method.exact else partial(_binomial_errors, own, method),
    )
    of_parts = run.figures[PARTS].reshaped(case.periods, -1, kernel.PART_READINGS)
    goods = Goods(
        case=case,
        exact=method.exact,
        idle=by_firm.part(kernel.IDLE),
        short=by_firm.part(kernel.SHORT),
        working=_with_best_state(nearest),
        closing=of_parts.part(kernel.CLOSING_STOCK) if by_part else None,
        run_out=of_parts.part(kernel.HAS_RUN_OUT) if by_part else None,
    )
    return posterior, goods


def _require_room(case: Case, by_part: bool) -> None:
    readings = len(case.names) * (kernel.FIRST_FLAG + 2 * (len(case.states) - 1))
    if by_part:
        readings += len(case.parts) * kernel.PART_READINGS
    needed = _BYTES_PER_READING * readings * case.periods
    require_memory(needed, f"the goods of {case.periods:,} periods", "use fewer `periods=`")


def _smoothed(simulation: Simulation, case: Case, settings: Settings) -> _Run:
    settings = sized(settings, case)
    folded = queries.fold_histories(simulation.question(case), settings)
    figures = {name: Estimate(*folded.mean_and_error(name)) for name in folded.moments}
    for mean, _ in figures.values():  # so that nothing is shown as 1e-16
        whole = np.round(mean)
        np.copyto(mean, whole + 0.0, where=np.abs(mean - whole) < _ROUNDING)
    _, total_errors = mean_and_error(folded.values, folded.sample)
    return _Run(method=folded.sample.method, figures=figures, total_errors=total_errors)


def _filtered(simulation: Simulation, case: Case, settings: Settings) -> _Run:
    """A run for each period with a report, which holds until the next such period."""
    observations = case.query.observations
    starts = sorted({0, *(seen.period for seen in observations)})
    cases = []
    for start in starts:
        known = [seen for seen in observations if seen.period <= start]
        cases.append(case.with_query(replace(case.query, observations=known, filtering=False)))
    settings = settled(settings, [cases[-1], cases[0]], runs=len(cases))
    whole = _smoothed(simulation, cases[0], settings)
    methods = [whole.method]
    for start, known_then in zip(starts[1:], cases[1:], strict=True):
        later = _smoothed(simulation, known_then, settings)
        methods.append(later.method)
        for name, figure in whole.figures.items():
            figure.mean[start:] = later.figures[name].mean[start:]
            figure.stderr[start:] = later.figures[name].stderr[start:]
    # The runs share no histories to pair, so the periods' errors are added as an upper bound.
    total_errors = whole.figures[SCORES].stderr.sum(axis=0)
    return whole._replace(method=least_certain(methods), total_errors=total_errors)


def _with_best_state(others: Array) -> Array:
    """[..., state], from the chances of all states but the best."""
    best = 1 - others.sum(axis=-1, keepdims=True)
    return np.clip(np.concatenate([best, others], axis=-1), 0, 1)


def _binomial_errors(chances: Array, method: Method) -> Array:
    return np.asarray(np.sqrt(chances * (1 - chances) / (method.effective_samples or np.inf)))


def _log_evidence(case: Case, settings: Settings, method: Method) -> float:
    """Evidence is about states alone, so the marginals of the observed firms give its chance."""
    observations = case.query.observations
    if not observations:
        return 0.0
    observed = np.unique([seen.variable for seen in observations])
    query = Query(observations, case.query.forced, wanted=observed)
    settings = settings.relaxed() if method.exact else settings
    return queries.marginals(case.network, query, settings).log_evidence
