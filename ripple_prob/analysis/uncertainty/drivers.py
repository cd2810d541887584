"""Which unknowns drive the spread, and what it would be worth to know each before deciding.

References
----------
Jansen (1999), Analysis of variance designs for model output: the total effect of a group.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd

from ripple_prob.analysis.uncertainty.design import Design
from ripple_prob.analysis.uncertainty.effects import Effect, Effects, main_effects
from ripple_prob.analysis.uncertainty.results.figures import HIGH, LOW
from ripple_prob.analysis.uncertainty.spread import LOSS, TEU, Outcomes
from ripple_prob.checks import Array
from ripple_prob.model.fields import FIELDS
from ripple_prob.model.unknowns import LENGTH, Unknowns, Use
from ripple_prob.text import figure

_SHARED_OUT = {"share": LOSS, "teu_share": TEU}
_LEAST_DRAWS_PER_FIELD = 32
_LEAST_SPREAD = 1e-11  # relative; a smaller one is rounding


def effects_on_outcomes(unknowns: Unknowns, found: Outcomes) -> Effects:
    """On the loss, and on TEU."""
    values = unknowns.values(found.design.points)
    return main_effects(found.design, values, _shared_out(found))


def driver_table(
    unknowns: Unknowns, found: Outcomes, effects: Effects, worth: dict[int, float] | None, unit: str
) -> pd.DataFrame:
    """A row for each unknown that has a share or a `worth`; the largest share first.

    `unit` is what a period is called.
    """
    design = found.design
    totals = _shared_out(found)
    listed = sorted({*effects.of, *(worth or {})})
    uses = [unknowns.uses[use] for use in unknowns.first_use[listed]]
    table = pd.DataFrame(
        {"field": [use.field for use in uses], "range": [_span(use, unit) for use in uses]},
        index=pd.Index([use.label for use in uses], name="unknown", dtype=object),
    )
    shares = np.full((len(listed), 2, len(_SHARED_OUT)), np.nan)
    for row, unknown in enumerate(listed):
        if unknown in effects.of:
            shares[row] = _shares(design, effects.of[unknown], totals)
    for column, name in enumerate(_SHARED_OUT):
        table[name] = shares[:, 0, column]
        table[f"{name}_stderr"] = shares[:, 1, column]
    if worth is not None:
        table["worth_knowing"] = [worth.get(unknown, np.nan) for unknown in listed]
    if not design.independent:
        values = unknowns.values(design.points)[:, listed]
        table["given_evidence"] = design.mean(values)
        table["given_evidence_low"] = design.quantiles(values, LOW)
        table["given_evidence_high"] = design.quantiles(values, HIGH)
    return table.sort_values(list(_SHARED_OUT), ascending=False, kind="stable")


def worth_of_knowing(unknowns: Unknowns, design: Design, merits: Array) -> dict[int, float]:
    """By unknown: how much better one would choose, on average, for knowing it alone.

    `merits` is [draw, alternative].
    """
    leads = merits - merits[:, [design.mean(merits).argmax()]]
    effects = main_effects(design, unknowns.values(design.points), leads)
    of_all = float(design.mean(leads.max(axis=1)))
    worth = {}
    for unknown, effect in effects.of.items():
        expected = design.mean(leads) + effect.curve
        # A fitted curve may overshoot, but one unknown cannot be worth more than all.
        worth[unknown] = min(float(design.mean(expected.max(axis=1))), of_all)
    return worth


def field_table(
    unknowns: Unknowns, found: Outcomes, losses_at: Callable[[Array], Array], seed: int
) -> pd.DataFrame:
    """For each field, the share of the loss's variance that goes if all its unknowns are known.

    Some draws are run again with only that field's unknowns drawn anew.
    """
    points = found.design.points
    losses = found.totals[:, LOSS]
    fields = np.array([unknowns.uses[use].field for use in unknowns.first_use])
    names, counts = np.unique(fields, return_counts=True)
    repeats = min(max(len(points) // len(names), _LEAST_DRAWS_PER_FIELD), len(points))
    variance = max(losses.var(), np.finfo(float).tiny)
    # Other points of the design would not do, as they are far from independent of these.
    fresh = np.random.default_rng([seed, 1]).random(points[:repeats].shape)
    rows = []
    for name in names:
        halves = np.full(repeats, losses.var())
        if len(names) > 1:
            redrawn = np.where(fields == name, fresh, points[:repeats])
            halves = np.square(losses_at(redrawn) - losses[:repeats]) / 2
        rows.append([min(halves.mean() / variance, 1), halves.std() / variance / repeats**0.5])
    index = pd.Index(names, name="field", dtype=object)
    table = pd.DataFrame(rows, columns=["share", "share_stderr"], index=index)
    table.insert(0, "unknowns", counts)
    return table.sort_values("share", ascending=False, kind="stable")


def _span(use: Use, unit: str) -> str:
    text = "..".join(map(figure, use.guess.figures))
    is_duration = use.field == LENGTH or FIELDS[use.field].duration
    return f"{text} {unit}s" if is_duration else text


def _shared_out(found: Outcomes) -> Array:
    """[draw, outcome], with 0 for an outcome that the unknowns leave as it is."""
    totals = found.totals[:, list(_SHARED_OUT.values())]
    varies = np.ptp(totals, axis=0) > _LEAST_SPREAD * np.abs(totals).max()
    return np.asarray(totals * varies)


def _shares(design: Design, effect: Effect, totals: Array) -> tuple[Array, Array]:
    """[outcome]: the first-order Sobol' index, and its error by the delta method."""
    centred = totals - design.mean(totals)
    variance = np.maximum(design.variance(totals), np.finfo(float).tiny)
    shares = np.minimum(design.variance(effect.curve) / variance, 1)
    influence = effect.curve * (effect.curve + 2 * effect.residuals) - shares * centred**2
    return shares, design.error(influence / variance)
