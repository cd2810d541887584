"""Exact inference on coupled firms, against pyAgrum and pgmpy; and what `auto` and `check` cost."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import ripple_prob as rp
from benchmarks import peers
from benchmarks.harness import Row, confined, random_links, seconds, timed, times, traced, versus
from ripple_prob.model.case import Case
from ripple_prob.pgm import queries
from ripple_prob.pgm.engines.exact.planning import forget_plans
from ripple_prob.runtime.settings import Settings

_INITIAL = 0.1
_MOST_PEER_SECONDS = 20
_CHAIN = pd.DataFrame({"supplier": range(11), "customer": range(1, 12)})
# The graphs of 12 firms that give pyAgrum the smallest junction trees, with and without backward
# pushes: a chain, a tree, and the best of the first 20 random graphs of 18 links.
_BEST_FOR_PYAGRUM = [
    ("a chain", _CHAIN, False),
    ("a tree", random_links(12, 11), False),
    ("a chain", _CHAIN, True),
    ("graph 16", random_links(12, 18, 16), True),
]


def _model(links: pd.DataFrame, periods: int, *, both_ways: bool = True) -> rp.Model:
    figures: dict[str, Any] = peers.FIGURES | ({} if both_ways else {"backward": 0})
    return rp.Model.from_tables(links, periods=periods, initial=_INITIAL, value=1, **figures)


def _afresh(analysis: Callable[..., Any], model: object, **options: Any) -> Any:
    """An analysis that finds no plan left by an earlier one."""
    forget_plans()
    return analysis(model, **options)


def _marginals(model: rp.Model, **options: Any) -> Any:
    assert model.periods is not None
    evidence = {("0", model.periods - 1): 1}
    return _afresh(rp.infer, model, evidence=evidence, engine="exact", **options).marginals


def _unrolled(links: pd.DataFrame, periods: int, both_ways: bool) -> Iterator[Any]:
    """The peers' nodes. Without backward pushes, a firm's customers are not among its parents."""
    for name, parents, table in peers.unrolled(links, periods, _INITIAL):
        if both_ways or not parents:
            yield name, parents, table
            continue
        firm = int(name[1:].partition("_")[0])
        kept = 1 + int((links["customer"] == firm).sum())
        yield name, parents[:kept], table[(slice(None),) * kept + (0,) * (len(parents) - kept)]


def _peer(name: str, links: pd.DataFrame, periods: int, both_ways: bool) -> tuple[float, Any]:
    build, solve = (getattr(peers, f"{name.lower()}_{step}") for step in ("network", "marginals"))
    network = build(_unrolled(links, periods, both_ways))
    return timed(partial(solve, network, {f"x0_{periods - 1}": 1}), 1)


def _beside_peer(
    name: str, graph: str, links: pd.DataFrame, periods: int, *, both_ways: bool = True
) -> Iterator[Row]:
    model = _model(links, periods, both_ways=both_ways)
    spent, marginals = timed(partial(_marginals, model), 10)
    ways = "both ways" if both_ways else "one way"
    firms = links.to_numpy().max() + 1
    work = f"{firms} firms, {len(links)} links {ways}, {periods} periods ({graph})"
    solve = partial(_peer, name, links, periods, both_ways)
    outcome = confined(solve, most_seconds=_MOST_PEER_SECONDS)
    if isinstance(outcome, str):
        yield Row(work, seconds(spent), f"{name}: {outcome}")
        return
    peer, answer = outcome
    np.testing.assert_allclose(
        marginals.loc[("1", periods - 2)], answer[f"x1_{periods - 2}"], atol=1e-9
    )
    yield versus(work, spent, name, peer)
    # The peer is handed a finished network too.
    case = Case(model, evidence={("0", periods - 1): 1})
    exact = Settings(engine="exact")
    alone, _ = timed(
        partial(_afresh, queries.marginals, case.network, query=case.query, settings=exact), 10
    )
    yield versus("The same, from the compiled network", alone, name, peer)


def _sizes() -> Iterator[Row]:
    """Each size beside the first. A message doubles with each further firm."""
    first = None
    for firms, periods in ((16, 50), (18, 50), (20, 50), (24, 50), (12, 200)):
        model = _model(random_links(firms, firms * 3 // 2), periods)
        label = f"{firms} firms, {periods} periods, within 4 GB"
        try:
            spent, peak = timed(partial(traced, partial(_marginals, model, memory=4e9)), 1)
        except rp.TooLargeError:
            yield Row(label, "refused")
            continue
        ours = f"{seconds(spent)}, {peak / 1e6:,.0f} MB"
        yield (
            Row(label, ours, "16 firms", f"time {times(spent / first)}")
            if first
            else Row(label, ours)
        )
        first = first or spent


def _auto() -> Iterator[Row]:
    """`auto` must not be both three times slower than sampling and over a second."""
    cases: list[tuple[Callable[..., Any], int, int, int, bool]] = [
        (rp.infer, 22, 21, 12, False),
        (rp.infer, 22, 21, 12, True),
        (rp.infer, 17, 25, 26, True),
        (rp.infer, 160, 159, 12, False),
        (rp.rank, 15, 22, 26, True),
        (rp.sensitivity, 14, 21, 26, True),
        (rp.tail_risk, 12, 18, 26, True),
    ]
    for analysis, firms, links, periods, both_ways in cases:
        model = _model(random_links(firms, links), periods, both_ways=both_ways)
        sampling, _ = timed(partial(analysis, model, engine="sampling", seed=1), 2)
        spent, result = timed(partial(_afresh, analysis, model, seed=1), 2)
        ways = "both ways" if both_ways else "one way"
        work = f"`{analysis.__name__}`, {firms} firms, {links} links {ways}, {periods} periods"
        yield versus(f"{work}: `auto` takes {result.engine}", spent, "sampling", sampling)


def _check() -> Row:
    model = _model(random_links(1500, 12_000), 12, both_ways=False)
    inferring, _ = timed(partial(_afresh, rp.infer, model))
    checking, _ = timed(partial(_afresh, rp.check, model))
    return versus("`check`, 1,500 firms, 12,000 links, 12 periods", checking, "`infer`", inferring)


def run() -> Iterator[Row]:
    for graph, links, both_ways in _BEST_FOR_PYAGRUM:
        yield from _beside_peer("pyAgrum", graph, links, 20, both_ways=both_ways)
    yield from _beside_peer("pyAgrum", "graph 0", random_links(12, 18), 20)
    yield from _beside_peer("pgmpy", "graph 0", random_links(12, 18), 20)
    yield from _beside_peer("pgmpy", "graph 0", random_links(6, 9), 8)
    yield from _sizes()
    yield from _auto()
    yield _check()
