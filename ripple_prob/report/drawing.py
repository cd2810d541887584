"""Lay a network out by tier. A large one names its riskiest firms, and groups the rest."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from ripple_prob.analysis.result import spread_periods
from ripple_prob.charts import HEAT
from ripple_prob.checks import Array
from ripple_prob.model.parameters import Parameters
from ripple_prob.text import printable

MOST_DRAWN_IN_FULL = 70
_MOST_TIERS, _NAMED_PER_TIER, _BANDS, _MOST_STEPS = 8, 6, 3, 200
_BOX, _GAP, _TOP = (168, 24), (46, 12), 28
_LABEL_LENGTH = 18


def tiers_of(parameters: Parameters) -> Array:
    """Steps from the end of the chain, counted along the longest path. A cycle shares a tier."""
    from scipy.sparse.csgraph import connected_components

    from ripple_prob.pgm.network import adjacency

    ends = parameters.suppliers, parameters.customers
    count, labels = connected_components(
        adjacency(len(parameters.names), *ends), connection="strong"
    )
    sources, targets = (labels[end][labels[ends[0]] != labels[ends[1]]] for end in ends)
    depth = np.zeros(count, dtype=int)
    for _ in range(_MOST_TIERS - 1):  # anything deeper joins the last tier
        np.maximum.at(depth, sources, depth[targets] + 1)
    return np.asarray(depth[labels])


def network_drawing(
    parameters: Parameters, risks: Mapping[str, Array], critical: Array
) -> dict[str, Any]:
    """What the page's script draws. `risks` maps each scenario to [period, firm]."""
    tiers, peaks = (
        tiers_of(parameters),
        np.max([risk.max(axis=0) for risk in risks.values()], axis=0),
    )
    boxes = _boxes(tiers, peaks, critical)
    box_of = np.empty(len(tiers), dtype=int)
    for position, members in enumerate(boxes):
        box_of[members] = position
    pairs, links = np.unique(
        np.column_stack([box_of[parameters.suppliers], box_of[parameters.customers]]),
        axis=0,
        return_inverse=True,
    )
    # A line may stand for several links, and one sole source among them makes it solid.
    alternatives = np.bincount(links[~_second_sources(parameters)], minlength=len(pairs)) == 0
    columns = np.array([tiers.max() - tiers[members[0]] for members in boxes])
    x, y = (
        columns * (_BOX[0] + _GAP[0]) + 2,
        _heights(columns, pairs, len(tiers) > MOST_DRAWN_IN_FULL),
    )
    periods = spread_periods(len(next(iter(risks.values()))), _MOST_STEPS)
    shown = np.array(
        [[risk[periods][:, members].mean(axis=1) for members in boxes] for risk in risks.values()]
    )
    totals = np.array([risk[periods].sum(axis=1) for risk in risks.values()])
    scenario, step = np.unravel_index(totals.argmax(), totals.shape)
    return {
        "best": parameters.states[0],
        "box": _BOX,
        "width": int(x.max() + _BOX[0] + 24),
        "height": int(y.max() + _BOX[1] + _GAP[1]),
        "colours": [list(bytes.fromhex(colour[1:])) for colour in HEAT],
        "tiers": [
            {"x": int(left), "label": _tier_name(int(tiers.max() - c))}
            for c, left in dict(zip(columns, x, strict=True)).items()
        ],
        "nodes": [
            _node(parameters, members) | {"x": int(x[at]), "y": int(y[at])}
            for at, members in enumerate(boxes)
        ],
        "edges": [
            {
                "ends": [a, b],
                "path": _curve(x[a], y[a], x[b], y[b]),
                "width": round(1 + np.log10(count), 1),
                "dashed": dashed,
            }
            for (a, b), count, dashed in zip(
                pairs.tolist(), np.bincount(links), alternatives.tolist(), strict=True
            )
            if a != b
        ],
        "periods": periods,
        "scenarios": [
            {"name": printable(name), "risk": risk.T.round(4).tolist()}
            for name, risk in zip(risks, shown, strict=True)
        ],
        "opening": {"scenario": int(scenario), "step": int(step)},
    }


def _second_sources(parameters: Parameters) -> Array:
    """A mask of the links whose customer gets the same part from another supplier too."""
    links = pd.DataFrame(
        {
            "supplier": parameters.suppliers,
            "customer": parameters.customers,
            "part": parameters.parts,
        }
    )
    with_part = links[parameters.parts.astype(bool)]
    sources = with_part.groupby(["customer", "part"])["supplier"].transform("nunique")
    return np.asarray(sources.reindex(links.index, fill_value=1) > 1)


def _tier_name(tier: int) -> str:
    return "End of the chain" if tier == 0 else f"Tier {tier}{'+' * (tier == _MOST_TIERS - 1)}"


def _boxes(tiers: Array, peaks: Array, critical: Array) -> list[Array]:
    if len(tiers) <= MOST_DRAWN_IN_FULL:
        return list(np.arange(len(tiers))[:, None])
    boxes = []
    for tier in np.unique(tiers):
        members = np.flatnonzero(tiers == tier)
        members = members[np.argsort(-peaks[members], kind="stable")]
        named = list(
            dict.fromkeys(
                [
                    *critical[tiers[critical] == tier][: _NAMED_PER_TIER // 2],
                    *members[:_NAMED_PER_TIER],
                ]
            )
        )[:_NAMED_PER_TIER]
        rest = members[~np.isin(members, named)]
        boxes += [np.array([firm]) for firm in named]
        boxes += [band for band in np.array_split(rest, _BANDS) if len(band)]
    return boxes


def _node(parameters: Parameters, members: Array) -> dict[str, Any]:
    names = [printable(name) for name in parameters.names[members[:8]]]
    if len(members) > 1:
        return {
            "label": f"{len(members):,} other firms",
            "name": ", ".join(names) + ", ..." * (len(members) > 8),
            "group": True,
        }
    label = names[0] if len(names[0]) <= _LABEL_LENGTH else names[0][: _LABEL_LENGTH - 1] + "…"
    return {"label": label, "name": names[0], "hazard": bool(parameters.hazards[members[0]])}


def _heights(columns: Array, pairs: Array, keep_order: bool) -> Array:
    """Each box near the mean height of its neighbours, which keeps most links from crossing."""
    graph, sizes = nx.Graph(pairs.tolist()), Counter(columns.tolist())
    place = np.arange(len(columns), dtype=float)
    sweep = sorted(sizes, reverse=True)
    for turn, column in enumerate(
        sweep if keep_order else sweep + (sweep + sweep[::-1]) * 4 + sweep
    ):
        members = np.flatnonzero(columns == column)
        if turn >= len(sizes):
            pulls = [
                place[list(graph[box])].mean() if box in graph else place[box] for box in members
            ]
            members = members[np.argsort(pulls, kind="stable")]
        # All tiers share one grid of rows, so that long links can run between the rows.
        spacing = min(max(sizes.values()) // len(members), 2)
        place[members] = np.arange(len(members)) * spacing - (len(members) - 1) * spacing // 2
    return np.asarray(_TOP + (place - place.min()) * (_BOX[1] + _GAP[1]))


def _curve(x1: float, y1: float, x2: float, y2: float) -> str:
    x1, y1, y2 = x1 + _BOX[0], y1 + _BOX[1] / 2, y2 + _BOX[1] / 2
    if x2 < x1:  # within a tier: out of the right side and back into it
        return f"M{x1:.0f} {y1:.0f}c26 0 26 {y2 - y1:.0f} 0 {y2 - y1:.0f}"

    def bend(left: float, start: float, end: float) -> str:
        middle = left + _GAP[0] / 2
        return f"C{middle:.0f} {start:.0f} {middle:.0f} {end:.0f} {left + _GAP[0]:.0f} {end:.0f}"

    if x2 - x1 <= _GAP[0]:
        return f"M{x1:.0f} {y1:.0f}{bend(x1, y1, y2)}"
    lane = y1 + (_BOX[1] + _GAP[1]) / 2 * (1 if y2 >= y1 else -1)
    last = x2 - _GAP[0]
    return f"M{x1:.0f} {y1:.0f}{bend(x1, y1, lane)}H{last:.0f}{bend(last, lane, y2)}"
