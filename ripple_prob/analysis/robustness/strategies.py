"""One run of an attack: which firm or link goes next, and the metrics after each removal.

References
----------
Albert, Jeong and Barabási (2000). Error and attack tolerance of complex networks.

Holme, Kim, Yoon and Han (2002). Attack vulnerability of complex networks.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from ripple_prob import checks
from ripple_prob.analysis import centrality
from ripple_prob.analysis.robustness.remains import Link, Metrics, Remains
from ripple_prob.checks import Array
from ripple_prob.model.names import Firm
from ripple_prob.runtime.parallel import stop_if_cancelled

Strategy: TypeAlias = Literal["random", "degree", "betweenness", "closeness", "mixed"]
Elements: TypeAlias = Literal["firms", "links"]


@dataclass(frozen=True, kw_only=True)
class AttackPlan:
    """The arguments of `attack`, checked. The strategy `named` removes the `targets` in turn."""

    strategy: Strategy | Literal["named"]
    targets: tuple[Firm | Link, ...]
    elements: Elements
    steps: int
    role: str | None
    targeted_share: float


class Step(NamedTuple):
    """What was removed, which is nothing at the start, and the metrics after that."""

    element: str | None
    metrics: Metrics


def run_attack(remains: Remains, plan: AttackPlan, generator: np.random.Generator) -> list[Step]:
    """The start and each step of one run. It ends early if nothing is left to attack."""
    attacker = _Attacker(remains, plan, generator)
    steps = [Step(element=None, metrics=attacker.metrics())]
    for number in range(plan.steps):
        stop_if_cancelled()
        if plan.strategy == "named":
            rows = attacker.rows_of(plan.targets[number])
        else:
            rows = attacker.choose()
        if not rows:
            break
        element = attacker.remove(rows)
        steps.append(Step(element=element, metrics=attacker.metrics()))
    return steps


class _Attacker:
    """What one run has left of a network. Its *rows* are firms or links, as the plan says."""

    def __init__(self, remains: Remains, plan: AttackPlan, generator: np.random.Generator) -> None:
        self._remains = remains
        self._parameters = remains.parameters
        self._plan = plan
        self._on_links = plan.elements == "links"
        self._generator = generator
        self._firms = remains.firms.copy()
        self._links = remains.links.copy()
        self._eligible = self._eligible_rows()

    def metrics(self) -> Metrics:
        return self._remains.metrics(self._firms, self._links)

    def rows_of(self, target: Firm | Link) -> list[int]:
        if self._on_links:
            return self._remains.link_rows(target)
        return [self._parameters.model.position(target, "strategy")]

    def choose(self) -> list[int]:
        """The row with the highest score, or none if nothing is left. Ties are drawn at random."""
        is_open = self._remains.topology.open_links(self._firms, self._links)
        left = is_open if self._on_links else self._firms
        candidates = np.flatnonzero(left & self._eligible)
        if not len(candidates):
            return []
        scores = self._scores(self._next_measure(), is_open)[candidates]
        best = candidates[scores == scores.max()]
        return [best[int(self._generator.random() * len(best))]]

    def remove(self, rows: list[int]) -> str:
        """Take a firm out, or the links of one pair, and return its name."""
        names = self._parameters.names
        if not self._on_links:
            self._firms[rows] = False
            return names[rows[0]]
        self._links[rows] = False
        supplier = names[self._parameters.suppliers[rows[0]]]
        customer = names[self._parameters.customers[rows[0]]]
        return f"{supplier} → {customer}"

    def _eligible_rows(self) -> Array:
        """A mask of the firms of the plan's role, or of the links that touch one."""
        parameters = self._parameters
        firms = np.ones(len(self._firms), dtype=bool)
        if self._plan.role is not None:
            role = checks.one_of(self._plan.role, "role", sorted(set(parameters.roles)))
            firms = parameters.roles == role
        if self._on_links:
            return firms[parameters.suppliers] | firms[parameters.customers]
        return firms

    def _next_measure(self) -> str:
        if self._plan.strategy != "mixed":
            return self._plan.strategy
        return "degree" if self._generator.random() < self._plan.targeted_share else "random"

    def _scores(self, measure: str, is_open: Array) -> Array:
        """A score for each row. A link has the product of its ends, except for betweenness."""
        suppliers = self._parameters.suppliers
        customers = self._parameters.customers
        graph = (suppliers[is_open], customers[is_open], len(self._firms))
        if self._on_links and measure == "betweenness":
            of_links = np.zeros(len(is_open))
            of_links[is_open] = centrality.link_betweenness(*graph)
            return of_links
        of_firms = _CENTRALITIES[measure](*graph)
        return of_firms[suppliers] * of_firms[customers] if self._on_links else of_firms


def _all_equal(suppliers: Array, customers: Array, count: int) -> Array:
    return np.zeros(count)


def _degree(suppliers: Array, customers: Array, count: int) -> Array:
    partners = centrality.distinct_pairs(suppliers, customers, count, directed=False)
    return np.bincount(partners.ravel(), minlength=count)


# Each gives a score [firm] from the ends [link] of the open links and the number of firms.
_CENTRALITIES: dict[str, Callable[[Array, Array, int], Array]] = {
    "random": _all_equal,
    "degree": _degree,
    "betweenness": centrality.betweenness,
    "closeness": centrality.closeness,
}
