"""Choose the best set of items within a budget, when any set's merit can be computed."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import combinations
from typing import TypeAlias

Choice: TypeAlias = frozenset[int]
_MOST_ITEMS_FOR_WIDE_EXCHANGES = 20


class Selection:
    """Items with costs, of which at most one of each group may be taken.

    `merits` takes a list of choices, so that they can be evaluated side by side.
    """

    def __init__(
        self,
        costs: Sequence[float],
        groups: Sequence[str | None],
        budget: float,
        merits: Callable[[list[Choice]], list[float]],
    ) -> None:
        self._costs, self._groups, self._budget, self._merits = costs, groups, budget, merits
        self.tried: dict[Choice, float] = {}

    def cost(self, choice: Choice) -> float:
        return float(sum(self._costs[item] for item in choice))

    def allowed(self, choice: Choice) -> bool:
        groups = [self._groups[item] for item in choice if self._groups[item] is not None]
        return self.cost(choice) <= self._budget * (1 + 1e-12) and len(set(groups)) == len(groups)

    def every_choice(self) -> Iterator[Choice]:
        stack: list[Choice] = [frozenset()]
        while stack:
            choice = stack.pop()
            yield choice
            stack += filter(
                self.allowed,
                (choice | {i} for i in range(max(choice, default=-1) + 1, len(self._costs))),
            )

    def best_of(self, choices: Sequence[Choice]) -> Choice:
        """The choice of most merit; of equals, the cheapest."""
        new = [choice for choice in dict.fromkeys(choices) if choice not in self.tried]
        self.tried.update(zip(new, self._merits(new), strict=True))
        merits = [self.tried[choice] for choice in choices]
        enough = max(merits) - 1e-10 * max(map(abs, merits))
        equals = (choice for choice in choices if self.tried[choice] >= enough)
        return min(equals, key=lambda choice: (self.cost(choice), len(choice), sorted(choice)))

    def rivals(self, choice: Choice, count: int) -> list[Choice]:
        """The best of the choices tried that leave out some of this one."""
        others = [other for other in self.tried if not other >= choice]
        return sorted(others, key=lambda other: (-self.tried[other], self.cost(other)))[:count]

    def search(self) -> Choice:
        """Two greedy starts, each improved by exchanges of up to two items each way."""
        return self.best_of([self._improved(self._greedy(per_cost)) for per_cost in (True, False)])

    def _greedy(self, per_cost: bool) -> Choice:
        current: Choice = frozenset()
        while steps := self._exchanges(current, 0, 1):
            self.best_of([current, *steps])
            gains = {step: self.tried[step] - self.tried[current] for step in steps}
            extra = {
                step: max(self.cost(step - current), 1e-12) if per_cost else 1 for step in steps
            }
            step = max(steps, key=lambda step: gains[step] / extra[step])
            if gains[step] <= 0:
                break
            current = step
        return current

    def _improved(self, current: Choice) -> Choice:
        visited = {current}
        while True:
            for out, into in ((0, 1), (1, 0), (1, 1), (0, 2), (2, 1), (1, 2), (2, 2)):
                best = self.best_of([current, *self._exchanges(current, out, into)])
                if best not in visited:
                    visited.add(current := best)
                    break
            else:
                return current

    def _exchanges(self, choice: Choice, out: int, into: int) -> list[Choice]:
        others = [item for item in range(len(self._costs)) if item not in choice]
        if out + into > 2 and len(self._costs) > _MOST_ITEMS_FOR_WIDE_EXCHANGES:
            return []
        changed = (
            choice.difference(dropped).union(added)
            for dropped in combinations(sorted(choice), out)
            for added in combinations(others, into)
        )
        return list(filter(self.allowed, changed))
