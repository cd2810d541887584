"""The cascade in plain NetworkX, written from the manual: a yardstick for speed and for tests."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping

import networkx as nx

import ripple_prob as rp

Side = tuple[str, bool]  # a firm, and whether its suppliers are meant
SLACK = 1e-9


def plain_cascade(
    links: nx.DiGraph,
    loads: Mapping[str, float],
    competitors: Mapping[str, Iterable[str]],
    sources: set[str],
    fail: Iterable[str],
    rule: rp.CascadeRule,
    agrees: Callable[[tuple[str, str]], bool],
) -> tuple[dict[str, int], int]:
    """The round in which each firm fails, and the LFSN at rest."""
    graph, load, failed = links.copy(), dict(loads), dict.fromkeys(fail, 0)
    low: dict[str, int] = {}
    answers: dict[tuple[str, str], bool] = {}

    def partners(network: nx.DiGraph, firm: str, upstream: bool) -> list[str]:
        return list(network.predecessors(firm) if upstream else network.successors(firm))

    def spare(firm: str) -> float:
        room = rule.upper * loads[firm] - load[firm]
        return room if room > SLACK * loads[firm] else 0

    def share(short: dict[Side, float], asks: Mapping[Side, Iterable[str]]) -> None:
        wishes: dict[str, dict[Side, float]] = defaultdict(dict)
        for side, givers in asks.items():
            total = sum(map(spare, givers))
            for giver in filter(spare, givers):
                wishes[giver][side] = min(short[side], total) * spare(giver) / total
        for giver, wished in wishes.items():
            scale = spare(giver) / max(spare(giver), sum(wished.values()))
            for side, amount in wished.items():
                short[side] -= scale * amount
                load[giver] += scale * amount

    now, fresh = 0, list(failed)
    while fresh or low:
        now += 1
        short: dict[Side, float] = defaultdict(float)
        for firm, upstream in ((firm, upstream) for firm in fresh for upstream in (True, False)):
            weights = {
                p: (loads[firm] * loads[p]) ** rule.exponent
                for p in partners(graph, firm, upstream)
                if failed.get(p, now) >= now - 1
            }
            total = sum(weights.values())
            for partner in weights.keys() - failed.keys():
                short[partner, not upstream] += load[firm] * weights[partner] / total
        for firm in {firm for firm, _ in short}:
            lost = short[firm, True] + short[firm, False]
            for upstream in (True, False) if lost > load[firm] else ():
                short[firm, upstream] *= load[firm] / lost
        share(
            short, {side: [p for p in partners(graph, *side) if p not in failed] for side in short}
        )
        asks: dict[Side, set[str]] = defaultdict(set)
        for (firm, upstream), amount in short.items():
            gone = [p for p in partners(links, firm, upstream) if failed.get(p) == now - 1]
            for rival in sorted({r for p in gone for r in competitors.get(p, ())} - {firm}):
                tie = (rival, firm) if upstream else (firm, rival)
                if (
                    amount > SLACK * loads[firm]
                    and rival not in failed
                    and spare(rival)
                    and not graph.has_edge(*tie)
                ):
                    if tie not in answers:
                        answers[tie] = agrees(tie)
                    asks[firm, upstream] |= {rival} if answers[tie] else set()
        share(short, asks)
        graph.add_edges_from(tie for tie, agreed in answers.items() if agreed)
        for (firm, _), amount in short.items():
            load[firm] -= amount
        watched = low.keys() | {firm for firm, _ in short}
        load.update({firm: 0 for firm in watched if load[firm] < SLACK * loads[firm]})
        low = {f: low.get(f, 0) + 1 for f in watched if load[f] < (rule.lower - SLACK) * loads[f]}
        fresh = [firm for firm, rounds in low.items() if rounds > rule.delay]
        for firm in fresh:
            failed[firm] = now
            del low[firm]
    graph.remove_nodes_from(failed)
    parts = nx.weakly_connected_components(graph)
    return failed, max((len(part) for part in parts if part & sources), default=0)
