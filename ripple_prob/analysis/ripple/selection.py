"""Choose the best set of items within a budget, when any set's merit can be computed.

This is a knapsack problem whose objective does not add up over its items. Where there are too many
sets to try, greedy choices are improved by variable neighbourhood descent.

References
----------
Hansen and Mladenović (2001), Variable neighborhood search: principles and applications.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import combinations, product
from typing import TypeAlias

Choice: TypeAlias = frozenset[int]
"""A set of items, by their positions."""

NOTHING: Choice = frozenset()

# How many items an exchange drops and how many it adds, in the order in which they are tried.
_NEIGHBOURHOODS = ((0, 1), (1, 0), (1, 1), (0, 2), (2, 1), (1, 2), (2, 2))
# Exchanges of more items than this are tried only where there are few items.
_NARROW_EXCHANGE = 2
_MOST_ITEMS_FOR_WIDE_EXCHANGES = 20
# Relative differences that are put down to rounding.
_COST_ROUNDING = 1e-12
_MERIT_ROUNDING = 1e-10
_LEAST_COST = 1e-12  # gives a free item a finite gain per cost


class Selection:
    """Items with costs, of which at most one of each group may be taken.

    `merits` takes a list of choices, so that they can be evaluated side by side. Each choice is
    evaluated once, and `tried` holds its merit.
    """

    def __init__(
        self,
        costs: Sequence[float],
        groups: Sequence[str | None],
        budget: float,
        merits: Callable[[list[Choice]], list[float]],
    ) -> None:
        self._costs = costs
        self._groups = groups
        self._budget = budget
        self._merits = merits
        self.tried: dict[Choice, float] = {}

    def cost(self, choice: Choice) -> float:
        return float(sum(self._costs[item] for item in choice))

    def allowed(self, choice: Choice) -> bool:
        """Whether a choice is within the budget, and has no two items of one group."""
        groups = [self._groups[item] for item in choice if self._groups[item] is not None]
        affordable = self.cost(choice) <= self._budget * (1 + _COST_ROUNDING)
        return affordable and len(set(groups)) == len(groups)

    def every_choice(self) -> Iterator[Choice]:
        """Each allowed choice once, depth first."""
        stack = [NOTHING]
        while stack:
            choice = stack.pop()
            yield choice
            later_items = range(max(choice, default=-1) + 1, len(self._costs))
            larger = [choice | {item} for item in later_items]
            stack += [candidate for candidate in larger if self.allowed(candidate)]

    def best_of(self, choices: Sequence[Choice]) -> Choice:
        """The choice of most merit; of equals, the cheapest."""
        self._evaluate(choices)
        merits = [self.tried[choice] for choice in choices]
        enough = max(merits) - _MERIT_ROUNDING * max(map(abs, merits))
        equals = (choice for choice in choices if self.tried[choice] >= enough)
        return min(equals, key=lambda choice: (self.cost(choice), len(choice), sorted(choice)))

    def rivals(self, choice: Choice, count: int) -> list[Choice]:
        """The best of the choices tried that leave out some of this one."""
        others = [other for other in self.tried if not other.issuperset(choice)]
        others.sort(key=lambda other: (-self.tried[other], self.cost(other)))
        return others[:count]

    def search(self) -> Choice:
        """Two greedy starts, each improved by exchanges of up to two items each way."""
        by_gain_per_cost = self._descend(self._greedy(per_cost=True))
        by_gain = self._descend(self._greedy(per_cost=False))
        return self.best_of([by_gain_per_cost, by_gain])

    def _evaluate(self, choices: Sequence[Choice]) -> None:
        new = [choice for choice in dict.fromkeys(choices) if choice not in self.tried]
        self.tried.update(zip(new, self._merits(new), strict=True))

    def _greedy(self, *, per_cost: bool) -> Choice:
        """Add the item that gains most, or most for its cost, until none gains anything."""
        current = NOTHING
        while larger := self._exchanges(current, dropped=0, added=1):
            self._evaluate([current, *larger])
            gains = {choice: self.tried[choice] - self.tried[current] for choice in larger}
            if per_cost:
                for choice in larger:
                    gains[choice] /= max(self.cost(choice - current), _LEAST_COST)
            best = max(larger, key=gains.__getitem__)
            if gains[best] <= 0:
                break
            current = best
        return current

    def _descend(self, current: Choice) -> Choice:
        """Move to a better neighbour for as long as there is one."""
        visited = {current}
        while (better := self._better_neighbour(current, visited)) is not None:
            visited.add(better)
            current = better
        return current

    def _better_neighbour(self, current: Choice, visited: set[Choice]) -> Choice | None:
        """The best of the first neighbourhood whose best is new. Ties could otherwise cycle."""
        for dropped, added in _NEIGHBOURHOODS:
            best = self.best_of([current, *self._exchanges(current, dropped, added)])
            if best not in visited:
                return best
        return None

    def _exchanges(self, choice: Choice, dropped: int, added: int) -> list[Choice]:
        """The allowed choices that drop so many of this one's items, and add so many others."""
        is_wide = dropped + added > _NARROW_EXCHANGE
        if is_wide and len(self._costs) > _MOST_ITEMS_FOR_WIDE_EXCHANGES:
            return []
        others = [item for item in range(len(self._costs)) if item not in choice]
        swaps = product(combinations(sorted(choice), dropped), combinations(others, added))
        changed = (choice.difference(leaving).union(joining) for leaving, joining in swaps)
        return [candidate for candidate in changed if self.allowed(candidate)]
