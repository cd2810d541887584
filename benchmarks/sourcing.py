"""The sourcing programme on SCIP, beside enumeration where that is possible."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

import ripple_prob as rp
from benchmarks.harness import Row, seconds, timed, versus


def random_problem(count: int, horizon: int, seed: int) -> rp.SourcingProblem:
    """Seasonal demand that about a fifth of the candidates can meet."""
    random = np.random.default_rng(seed)
    ranges = {
        "price": (0.1, 0.6),
        "productivity": (1, 2),
        "exposure": (0.2, 2),
        "infected": (0, 0.2),
        "infection_rate": (0, 0.8),
        "recovery_rate": (0.1, 0.7),
        "fixed_cost": (0.05 * horizon, 0.3 * horizon),
    }
    table = pd.DataFrame({name: random.uniform(*bounds, count) for name, bounds in ranges.items()})
    table = table.assign(
        name=[f"s{n}" for n in range(count)], lead_time=random.integers(1, 4, count)
    )
    demand = (1 + count / 4) * (1 + 0.3 * np.sin(np.arange(horizon + 1) / 4))
    buyer = {
        "demand": demand,
        "mismatch_penalty": 20 / count,
        "holding_cost": 0.1,
        "incoming": demand * (np.arange(horizon + 1) < 2),
        "infected": 0.05,
        "infection_rate": 0.3,
        "recovery_rate": 0.25,
    }
    return rp.SourcingProblem(horizon, buyer, table.to_dict("records"), risk_scale=0.5)


def run() -> Iterator[Row]:
    problem = random_problem(18, 52, 0)
    (ours, best), (peer, listed) = (
        timed(partial(rp.source, problem, solver=name), 1) for name in ("optimum", "enumeration")
    )
    assert best.suppliers == listed.suppliers, "the optima differ"
    yield versus("18 suppliers, 52 periods, the same optimum", ours, "enumeration", peer)
    for seed in range(3):
        problem = random_problem(100, 52, seed)
        took, best = timed(partial(rp.source, problem, gap=1e-3), 1)
        extra = rp.source(problem, solver="algorithm1").cost / best.cost - 1
        yield Row(
            f"100 suppliers, 52 periods, problem {seed + 1}",
            f"{seconds(took)}, gap {best.gap:.2%}",
            f"Algorithm 1 costs {extra:.1%} more",
        )
    problem = random_problem(10, 12, 0)
    by_cvar = partial(rp.source, problem, objective="cvar", samples=1024, seed=0)
    (ours, best), (peer, listed) = (
        timed(partial(by_cvar, solver=name), 1) for name in ("optimum", "enumeration")
    )
    assert best.suppliers == listed.suppliers, "the optima by CVaR differ"
    yield versus("10 suppliers, 12 periods, CVaR on 1,024 histories", ours, "enumeration", peer)
