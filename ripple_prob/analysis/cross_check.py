"""Run a model on every engine that can take it, and see how far apart they are."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Unpack

import numpy as np
import pandas as pd

from ripple_prob.analysis.doubts import with_doubts
from ripple_prob.analysis.result import Result, Shown, Summary
from ripple_prob.checks import Z_95, Array
from ripple_prob.io.exchange.nodes import Node, unrolled_nodes
from ripple_prob.io.exchange.with_pgmpy import bayesian_network, quietly
from ripple_prob.model.case import Case
from ripple_prob.model.model import Model
from ripple_prob.model.scenario import Entries, Scenario
from ripple_prob.pgm import queries
from ripple_prob.pgm.posterior import cropped
from ripple_prob.runtime.settings import Options, Settings

_MOST_EXACT_SECONDS = 120
# pgmpy runs once for each marginal, and does not know its memory before it allocates.
_MOST_PGMPY_CELLS, _MOST_PGMPY_ENTRIES, _PGMPY_QUERIES = 300, 2**11, 30
_EXACT_TOLERANCE, _FALSE_ALARMS = 1e-9, 1e-3


@dataclass(frozen=True, eq=False, repr=False)
class CrossCheck(Result):
    """The answer of `cross_check`.

    Attributes
    ----------
    comparisons
        For each pair of engines: how many probabilities were `compared`, their `largest_gap`, and
        where one side is sampled, the largest gap in standard errors and the share inside their
        95% intervals. A pair `agrees` within 1e-9, or within what chance gives 999 times in 1,000.
    skipped
        Engines that the model is too large for.
    engines
        Those that ran. If `sampling` is alone, two of its seeds were compared, and `agrees` says
        only that it repeats itself.
    """

    agrees: bool
    comparisons: pd.DataFrame
    skipped: list[str]
    engines: list[str] = field(default_factory=list)

    def summary(self, top: int = 10) -> Summary:
        outcome = "agree" if self.agrees else "DISAGREE"
        if self.engines == ["sampling"]:
            verdict = (
                f"Only the sampler ran, so no engine checked another; two of its seeds {outcome}"
            )
        else:
            verdict = f"The engines {outcome}: {', '.join(self.engines)}"
        return [
            f"{verdict} {self._how()}",
            *self.skipped,
            Shown.of("Cross-check", self.comparisons),
        ]


def cross_check(
    model: Model,
    *,
    scenario: Scenario | Mapping[str, Any] | None = None,
    evidence: Entries = None,
    do: Entries = None,
    **options: Unpack[Options],
) -> CrossCheck:
    """Compare the exact engine, the sampler and pgmpy on one model.

    Where it is too wide to solve exactly, two independent samples are compared instead.
    """
    case, settings = (
        Case(model, scenario, evidence, do),
        replace(Settings.of(options), engine="sampling"),
    )
    sampled = case.marginals(settings)
    plan = queries.offers(case.network, case.query, settings, _MOST_EXACT_SECONDS)["exact"]
    ours, errors, skipped = sampled.probabilities, np.asarray(sampled.errors), []
    engines = ["sampling"]
    if isinstance(plan, queries.Plan):
        engines.append("exact")
        exact = cropped(plan.run(), len(case.names), len(case.states)).probabilities
        rows = {"sampling against exact": _compare(ours, exact, errors)}
    else:
        again = case.marginals(replace(settings, seed=settings.seed + 1))
        rows = {
            "sampling against another seed": _compare(
                ours, again.probabilities, np.hypot(errors, np.asarray(again.errors))
            )
        }
        skipped.append(f"The exact engine was skipped: {plan.obstacle}.")
    if (
        isinstance(plan, queries.Plan)
        and exact[..., 0].size <= _MOST_PGMPY_CELLS
        and plan.cost.largest_table <= _MOST_PGMPY_ENTRIES
    ):
        engines.append("pgmpy")
        cells, theirs = _by_pgmpy(case)
        rows["pgmpy against exact"] = _compare(theirs, exact[cells], None)
        rows["sampling against pgmpy"] = _compare(ours[cells], theirs, errors[cells])
    else:
        skipped.append("pgmpy was skipped: the model is too large for it.")
    table = pd.DataFrame(rows.values(), pd.Index(rows, name="engines"))
    return CrossCheck(
        method=with_doubts(sampled.method, case),
        agrees=bool(table["agrees"].all()),
        comparisons=table,
        skipped=skipped,
        engines=engines,
    )


def _compare(first: Array, second: Array, errors: Array | None) -> dict[str, Any]:
    from scipy.stats import norm

    gaps = np.abs(first - second)
    row: dict[str, Any] = {
        "compared": gaps.size,
        "largest_gap": gaps.max(),
        "in_standard_errors": np.nan,
        "inside_95": np.nan,
    }
    if errors is None or not errors.any():
        return row | {"agrees": bool(gaps.max() <= _EXACT_TOLERANCE)}
    scores = gaps / np.maximum(errors, _EXACT_TOLERANCE)
    row |= {"in_standard_errors": scores.max(), "inside_95": (scores[errors > 0] <= Z_95).mean()}
    return row | {"agrees": bool(scores.max() <= norm.isf(_FALSE_ALARMS / 2 / gaps.size))}


def _by_pgmpy(case: Case) -> tuple[tuple[Array, ...], Array]:
    """Some cells, spread over the firms and periods, and pgmpy's marginals of them."""
    nodes, names = unrolled_nodes(case.network, case.query, {})
    states = names[(names["kind"] == "state") & names["name"].isin(case.names)]
    node_of = dict(
        zip(
            zip(states["period"], map(case.model.position, states["name"]), strict=True),
            states.index,
            strict=True,
        )
    )
    reports = {}
    for number, (cell, likelihood) in enumerate(case.query.likelihoods.items()):
        chances = likelihood / likelihood.max()
        nodes.append(
            Node(
                f"_report{number}",
                [node_of[cell]],
                ["made", "not"],
                np.column_stack([chances, 1 - chances]),
            )
        )
        reports[nodes[-1].name] = "made"
    with quietly():
        from pgmpy.inference import VariableElimination

    engine, cells = VariableElimination(bayesian_network(nodes)), sorted(node_of)
    cells = [
        cells[at] for at in np.unique(np.linspace(0, len(cells) - 1, _PGMPY_QUERIES).astype(int))
    ]
    answers = [engine.query([node_of[cell]], reports, show_progress=False).values for cell in cells]
    return tuple(np.transpose(cells)), np.array(answers)
