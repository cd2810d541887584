"""The cascade in plain NetworkX, written from the manual: a yardstick for speed and for tests."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping

import networkx as nx

import ripple_prob as rp

Side = tuple[str, bool]  # a firm, and whether its suppliers are meant
Tie = tuple[str, str]
SLACK = 1e-9


def plain_cascade(
    links: nx.DiGraph,
    loads: Mapping[str, float],
    competitors: Mapping[str, Iterable[str]],
    sources: set[str],
    fail: Iterable[str],
    rule: rp.CascadeRule,
    agrees: Callable[[Tie], bool],
) -> tuple[dict[str, int], int]:
    """The round in which each firm fails, and the LFSN at rest."""
    cascade = _Cascade(links, loads, competitors, rule, agrees)
    cascade.run(list(fail))
    cascade.graph.remove_nodes_from(cascade.failed)
    parts = nx.weakly_connected_components(cascade.graph)
    return cascade.failed, max((len(part) for part in parts if part & sources), default=0)


def _partners(network: nx.DiGraph, firm: str, upstream: bool) -> list[str]:
    return list(network.predecessors(firm) if upstream else network.successors(firm))


class _Cascade:
    def __init__(
        self,
        links: nx.DiGraph,
        loads: Mapping[str, float],
        competitors: Mapping[str, Iterable[str]],
        rule: rp.CascadeRule,
        agrees: Callable[[Tie], bool],
    ) -> None:
        self.links = links
        self.first_loads = loads
        self.competitors = competitors
        self.rule = rule
        self.agrees = agrees
        self.graph = links.copy()
        self.load = dict(loads)
        self.failed: dict[str, int] = {}
        self.rounds_low: dict[str, int] = {}
        self.answers: dict[Tie, bool] = {}
        self.now = 0

    def run(self, fresh: list[str]) -> None:
        self.failed = dict.fromkeys(fresh, 0)
        while fresh or self.rounds_low:
            self.now += 1
            short = self._shortfalls(fresh)
            self._share(short, {side: self._living_partners(side) for side in short})
            self._share(short, self._willing_rivals(short))
            self.graph.add_edges_from(tie for tie, agreed in self.answers.items() if agreed)
            fresh = self._lose(short)

    def _living_partners(self, side: Side) -> list[str]:
        return [firm for firm in _partners(self.graph, *side) if firm not in self.failed]

    def _spare(self, firm: str) -> float:
        room = self.rule.upper * self.first_loads[firm] - self.load[firm]
        return room if room > SLACK * self.first_loads[firm] else 0

    def _shortfalls(self, fresh: list[str]) -> dict[Side, float]:
        """What the partners of newly failed firms lose on each side, at most their whole load."""
        short: dict[Side, float] = defaultdict(float)
        for firm, upstream in itertools.product(fresh, (True, False)):
            weights = {
                partner: (self.first_loads[firm] * self.first_loads[partner]) ** self.rule.exponent
                for partner in _partners(self.graph, firm, upstream)
                if self.failed.get(partner, self.now) >= self.now - 1
            }
            total = sum(weights.values())
            for partner in weights.keys() - self.failed.keys():
                short[partner, not upstream] += self.load[firm] * weights[partner] / total
        for firm in {firm for firm, _ in short}:
            lost = short[firm, True] + short[firm, False]
            if lost > self.load[firm]:
                short[firm, True] *= self.load[firm] / lost
                short[firm, False] *= self.load[firm] / lost
        return short

    def _share(self, short: dict[Side, float], asks: Mapping[Side, Iterable[str]]) -> None:
        """Those who are asked make up shortfalls, in proportion to their spare capacity."""
        wishes: dict[str, dict[Side, float]] = defaultdict(dict)
        for side, givers in asks.items():
            total = sum(map(self._spare, givers))
            for giver in filter(self._spare, givers):
                wishes[giver][side] = min(short[side], total) * self._spare(giver) / total
        for giver, wished in wishes.items():
            scale = self._spare(giver) / max(self._spare(giver), sum(wished.values()))
            for side, amount in wished.items():
                short[side] -= scale * amount
                self.load[giver] += scale * amount

    def _willing_rivals(self, short: dict[Side, float]) -> dict[Side, set[str]]:
        """For each side that is still short: the competitors of its lost partners that agree."""
        willing: dict[Side, set[str]] = defaultdict(set)
        for (firm, upstream), amount in short.items():
            if amount <= SLACK * self.first_loads[firm]:
                continue
            rivals: set[str] = set()
            for partner in _partners(self.links, firm, upstream):
                if self.failed.get(partner) == self.now - 1:
                    rivals.update(self.competitors.get(partner, ()))
            for rival in sorted(rivals - {firm}):
                tie = (rival, firm) if upstream else (firm, rival)
                if rival in self.failed or not self._spare(rival) or self.graph.has_edge(*tie):
                    continue
                if tie not in self.answers:
                    self.answers[tie] = self.agrees(tie)
                if self.answers[tie]:
                    willing[firm, upstream].add(rival)
        return willing

    def _lose(self, short: dict[Side, float]) -> list[str]:
        """Lower the loads by what is still short, and give the firms that then fail."""
        for (firm, _), amount in short.items():
            self.load[firm] -= amount
        rounds_low = {}
        for firm in self.rounds_low.keys() | {firm for firm, _ in short}:
            if self.load[firm] < SLACK * self.first_loads[firm]:
                self.load[firm] = 0
            if self.load[firm] < (self.rule.lower - SLACK) * self.first_loads[firm]:
                rounds_low[firm] = self.rounds_low.get(firm, 0) + 1
        fresh = [firm for firm, rounds in rounds_low.items() if rounds > self.rule.delay]
        for firm in fresh:
            self.failed[firm] = self.now
            del rounds_low[firm]
        self.rounds_low = rounds_low
        return fresh
