"""Small models on which redrawing one firm at a time mixes badly, with their last tier's reports.

They are small enough for the exact engine, which is the yardstick in tests and in a benchmark.
"""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

import ripple_prob as rp
from ripple_prob.model.case import Case
from ripple_prob.pgm import queries
from ripple_prob.runtime.settings import Settings

PERIODS = 10
TIERS = (("a0", "a1", "a2", "a3"), ("b0", "b1", "b2", "b3"), ("c0", "c1", "c2"))
_REPORTED_PERIODS = 8
_TRUE_FAILURE = (
    0.04  # of a rare cause in the simulated truth, so that there is something to explain
)


def _tiers(
    generator: np.random.Generator, first_tier: float, failure: float, **settings: Any
) -> dict[str, Any]:
    """A model in which each firm has two suppliers in the tier above."""
    firms = [
        {"name": name, "failure": (failure if depth else first_tier) * generator.uniform(0.5, 1.5)}
        for depth, tier in enumerate(TIERS)
        for name in tier
    ]
    links = [
        {"supplier": str(supplier), "customer": customer}
        for upper, lower in pairwise(TIERS)
        for customer in lower
        for supplier in generator.choice(upper, 2, replace=False)
    ]
    defaults = {"recovery": 0.5, "value": 1} | settings
    return {"periods": PERIODS, "defaults": defaults, "firms": firms, "links": links}


def _with_hazard(generator: np.random.Generator, forward: float, failure: float) -> dict[str, Any]:
    document = _tiers(generator, failure, failure, forward=forward)
    document["firms"].append({"name": "quake", "role": "hazard", "failure": 1e-4, "recovery": 0.7})
    document["links"] += [
        {"supplier": "quake", "customer": name, "forward": 0.9} for name in TIERS[0][:3]
    ]
    return document


def _with_lasting_hazard(generator: np.random.Generator) -> dict[str, Any]:
    """No one report is a surprise; only their number tells of the hazard."""
    document = _tiers(generator, 0.05, 0.05, forward=0.4)
    document["firms"].append({"name": "quake", "role": "hazard", "failure": 2e-4, "recovery": 0.05})
    document["links"] += [
        {"supplier": "quake", "customer": name, "forward": 0.6} for name in TIERS[1] + TIERS[2]
    ]
    return document


def _with_stock(generator: np.random.Generator) -> dict[str, Any]:
    document = _tiers(generator, 1e-3, 1e-4, forward=0.95, recovery=0.25)
    for link in document["links"][:2]:
        link["part"] = "chip"
    for link in document["links"][2:8:2]:
        link["buffer"] = 1
    return document


KINDS: dict[str, Callable[[np.random.Generator], dict[str, Any]]] = {
    "weak links": lambda g: _tiers(g, 0.02, 0.02, forward=0.35),
    "strong links, rare failures": lambda g: _tiers(g, 1e-4, 1e-4, forward=0.9),
    "certain links, no own failures": lambda g: _tiers(g, 1e-3, 0, forward=1),
    "certain links, rare failures": lambda g: _tiers(g, 1e-5, 1e-6, forward=1),
    "pushes both ways": lambda g: _tiers(g, 1e-3, 1e-3, forward=0.7, backward=0.2),
    "a rare hazard": lambda g: _with_hazard(g, 0.6, 0.005),
    "a rare hazard, certain links": lambda g: _with_hazard(g, 1, 0.005),
    "a rare, lasting hazard": _with_lasting_hazard,
    "buffers and second sources": _with_stock,
}


def hard_case(kind: str, seed: int) -> tuple[rp.Model, dict[tuple[str, int], str]]:
    """A model, and the last tier's reports from a history with some trouble in it."""
    generator = np.random.default_rng(seed)
    document = KINDS[kind](generator)
    eventful = [
        firm | {"failure": _TRUE_FAILURE} if firm["failure"] and firm["name"][0] in "aq" else firm
        for firm in document["firms"]
    ]
    case = Case(rp.Model.from_dict(document | {"firms": eventful}))
    reporting = case.model.positions_of(TIERS[-1], "firms")

    def reported(histories: Any) -> Any:
        by_period = [s.states(t, reporting) for s in histories.segments() for t in s.periods]
        return np.stack(by_period[:_REPORTED_PERIODS], axis=1)

    settings = Settings(engine="sampling", samples=512, seed=seed)
    _, (histories,) = queries.map_histories(case.network, case.query, settings, reported)
    states = next(history for history in histories if history.sum() >= 2)
    evidence = {
        (firm, period): case.states[states[period, column]]
        for period in range(_REPORTED_PERIODS)
        for column, firm in enumerate(TIERS[-1])
    }
    return rp.Model.from_dict(document), evidence
