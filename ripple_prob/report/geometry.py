"""Where the boxes and lines of a layered drawing go, in the units of its SVG.

References
----------
Sugiyama, Tagawa and Toda (1981). Methods for visual understanding of hierarchical system
structures.
"""

from __future__ import annotations

from collections import Counter

import numpy as np

from ripple_prob.checks import Array

BOX_WIDTH = 168
BOX_HEIGHT = 24
_COLUMN_GAP = 46
_ROW_GAP = 12
_ROW_HEIGHT = BOX_HEIGHT + _ROW_GAP
_LEFT_MARGIN = 2
_RIGHT_MARGIN = 24  # for the links within the last column
_TOP_MARGIN = 28  # for the names of the tiers
_LOOP_REACH = 26
_WIDEST_SPACING = 2  # rows from one box of a column to the next
_ROUND_TRIPS = 4


def lefts(columns: Array) -> Array:
    """[box]: the left edge of a box in each of these columns."""
    return np.asarray(columns * (BOX_WIDTH + _COLUMN_GAP) + _LEFT_MARGIN)


def tops(columns: Array, edges: Array, *, keep_order: bool) -> Array:
    """[box]: top edges by the barycentre heuristic, which keeps most `edges` from crossing.

    `edges` is [edge, (from, to)]. With `keep_order`, each column keeps the order of its boxes.
    """
    import networkx as nx

    sizes = Counter(columns.tolist())
    tallest = max(sizes.values())
    leftwards = sorted(sizes, reverse=True)
    rows = np.zeros(len(columns))
    for column in leftwards:
        rows[columns == column] = _centred_rows(sizes[column], tallest)

    if not keep_order:
        graph = nx.Graph(edges.tolist())
        for column in (leftwards + leftwards[::-1]) * _ROUND_TRIPS + leftwards:
            boxes = np.flatnonzero(columns == column)
            barycentres = [
                rows[list(graph[box])].mean() if box in graph else rows[box] for box in boxes
            ]
            in_order = boxes[np.argsort(barycentres, kind="stable")]
            rows[in_order] = _centred_rows(len(boxes), tallest)
    return np.asarray(_TOP_MARGIN + (rows - rows.min()) * _ROW_HEIGHT)


def canvas_size(left: Array, top: Array) -> tuple[int, int]:
    """The width and height that hold boxes with these edges."""
    return int(left.max() + BOX_WIDTH + _RIGHT_MARGIN), int(top.max() + _ROW_HEIGHT)


def edge_path(source: Array, target: Array) -> str:
    """An SVG path between two boxes, each given by its (left, top) corner."""
    x1 = source[0] + BOX_WIDTH
    y1 = source[1] + BOX_HEIGHT / 2
    x2 = target[0]
    y2 = target[1] + BOX_HEIGHT / 2
    start = f"M{x1:.0f} {y1:.0f}"
    if x2 < x1:  # within a tier: out of the right side and back into it
        drop = y2 - y1
        return f"{start}c{_LOOP_REACH} 0 {_LOOP_REACH} {drop:.0f} 0 {drop:.0f}"
    if x2 - x1 <= _COLUMN_GAP:
        return start + _bend(x1, y1, y2)
    # A longer link passes the tiers on its way in the lane between two rows.
    lane = y1 + _ROW_HEIGHT / 2 if y2 >= y1 else y1 - _ROW_HEIGHT / 2
    last_gap = x2 - _COLUMN_GAP
    return f"{start}{_bend(x1, y1, lane)}H{last_gap:.0f}{_bend(last_gap, lane, y2)}"


def _centred_rows(count: int, tallest: int) -> Array:
    """Rows for a column of `count` boxes. All columns share one grid, which leaves lanes free."""
    spacing = min(tallest // count, _WIDEST_SPACING)
    return np.arange(count) * spacing - (count - 1) * spacing // 2


def _bend(left: float, from_y: float, to_y: float) -> str:
    """A curve across the gap between two columns."""
    middle = left + _COLUMN_GAP / 2
    right = left + _COLUMN_GAP
    return f"C{middle:.0f} {from_y:.0f} {middle:.0f} {to_y:.0f} {right:.0f} {to_y:.0f}"
