"""A network's graph as SVG, which needs no other program, no script and no font file."""

from __future__ import annotations

import html
import os
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Literal, NamedTuple, TypeAlias

from ripple_prob.errors import FileError, ModelError, TooLargeError, shown
from ripple_prob.pgm.structure import NodeKind, Structure
from ripple_prob.runtime.outputs import write_text
from ripple_prob.text import printable, shortened

if TYPE_CHECKING:
    from ripple_prob.pgm.layering import Box

_MOST_NODES = 150
_MOST_EDGES = 600
_MOST_BARS = 8
_LONGEST_NAME = 28
_LONGEST_STATE = 16

# In pixels. No font is at hand to measure, so a letter's width is a generous guess.
_LETTER = 7.0
_TITLE = 24
_BAR_ROW = 15
_BAR = 48
_FIGURE = 42
_PADDING = 8
_LOOP = 24
_MARGIN = 16
_PORT_GAP = 14
_LINE_HEIGHT = 11
_LABEL_SPOTS = (0.5, 0.2, 0.75, 0.35, 0.62)  # shares of the way along a stretch of an edge

_INK = "#222"
_LINE = "#666"
_BLUE = "#0072B2"
_FILLS = {
    "chance": "#f3f7fb",
    "decision": "#dff3ea",
    "utility": "#f7e6f0",
    "function": "#ebe6f7",
    "observed": "#ffe3b3",
    "forced": "#dcdcdc",
}

_Point: TypeAlias = tuple[float, float]


@dataclass(frozen=True, repr=False)
class Drawing:
    """A picture of a network, which a notebook shows by itself.

    Attributes
    ----------
    svg : str
        The whole picture, as an SVG document.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> rp.pgm.draw(rp.example("two_sources")).svg[:4]
    '<svg'
    """

    svg: str

    def __repr__(self) -> str:
        return "Drawing(shown in a notebook; save(path) writes it as SVG)"

    def _repr_svg_(self) -> str:
        return self.svg

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the picture to a file.

        Parameters
        ----------
        path : str or path
            Its name ends in `.svg`.

        Raises
        ------
        FileError
            If it has another ending, or cannot be written.
        """
        path = Path(path)
        if path.suffix.lower() != ".svg":
            raise FileError(f"{path}: found the ending {shown(path.suffix)}, expected .svg")
        write_text(path, self.svg)


class Belief(NamedTuple):
    """What a node shows of a posterior."""

    chances: Sequence[float]
    mark: Literal["observed", "forced"] | None


class _Node(NamedTuple):
    name: str
    kind: NodeKind
    bars: list[tuple[str, float]]
    mark: str | None

    @property
    def title(self) -> str:
        name = _fitted(self.name, _LONGEST_NAME)
        return f"{name} ({self.mark})" if self.mark else name

    @property
    def size(self) -> tuple[float, float]:
        width = 1.2 * _width(self.title) + 2 * _PADDING
        if self.kind == "utility":
            return width + 5 * _PADDING, 2 * _TITLE
        if not self.bars:
            return width + _PADDING, _TITLE + 4
        rows = max(_width(state) for state, _ in self.bars) + _BAR + _FIGURE + 3 * _PADDING
        return max(width, rows), _TITLE + _BAR_ROW * len(self.bars) + _PADDING / 2


class _Arc(NamedTuple):
    """All the edges of one style from one node to another."""

    parent: int
    child: int
    style: Literal["arrow", "information", "line"]
    lags: list[range]

    @property
    def label(self) -> str:
        if self.lags == [range(1)]:
            return ""
        spans = [f"{lags[0]}..{lags[-1]}" if len(lags) > 1 else str(lags[0]) for lags in self.lags]
        return shortened(f"lag {', '.join(spans)}", _LONGEST_STATE)


def drawing(
    structure: Structure,
    names: str | Iterable[str] | None = None,
    beliefs: Mapping[str, Belief] | None = None,
    caption: str = "",
) -> Drawing:
    """Some nodes or all, with the edges among them, and bars in those that have `beliefs`."""
    from ripple_prob.pgm.layering import layered

    chosen = structure.chosen(names)
    arcs = _arcs(structure, chosen)
    if not chosen:
        raise ModelError("there is no variable to draw")
    if len(chosen) > _MOST_NODES or len(arcs) > _MOST_EDGES:
        raise TooLargeError(
            f"found {len(chosen):,} nodes and {len(arcs):,} edges, and a drawing holds at most "
            f"{_MOST_NODES} and {_MOST_EDGES}; name the variables to draw"
        )
    nodes = [_node(structure, name, (beliefs or {}).get(name)) for name in chosen]
    between = [arc for arc in arcs if arc.parent != arc.child]
    loops = _loops(arcs)
    # A loop hangs on the right of its node, which moves left to make room.
    room = [_LOOP + _width(loops[at].label) if at in loops else 0 for at in range(len(nodes))]
    sizes = [(node.size[0] + more, node.size[1]) for node, more in zip(nodes, room, strict=True)]
    spaces, routes = layered(sizes, [(arc.parent, arc.child) for arc in between])
    boxes = list(spaces)
    for at, more in enumerate(room):
        boxes[at] = boxes[at]._replace(x=boxes[at].x - more / 2, width=boxes[at].width - more)
    lines = list(zip(between, _points(routes, boxes, nodes), routes, strict=True))
    parts = [_edge(arc, points, upwards=route[0] == arc.child) for arc, points, route in lines]
    parts += _lag_labels((arc, points) for arc, points, _ in lines)
    parts += [_loop(arc, boxes[at]) for at, arc in loops.items()]
    parts += [_shape(node, box) for node, box in zip(nodes, boxes, strict=False)]
    return Drawing(_document(parts, spaces, caption))


def _node(structure: Structure, name: str, belief: Belief | None) -> _Node:
    kind = structure.kind_of(name)
    if belief is None:
        return _Node(name, kind, bars=[], mark=None)
    states = [_fitted(state, _LONGEST_STATE) for state in structure.variables[name]]
    bars = list(zip(states, belief.chances, strict=False))
    if len(bars) > _MOST_BARS:
        by_chance = sorted(range(len(bars)), key=lambda at: -bars[at][1])
        rest = by_chance[_MOST_BARS - 1 :]
        others = (f"{len(rest)} others", sum(bars[at][1] for at in rest))
        bars = [*(bars[at] for at in sorted(by_chance[: _MOST_BARS - 1])), others]
    return _Node(name, kind, bars, belief.mark)


def _arcs(structure: Structure, names: Sequence[str]) -> list[_Arc]:
    """In a cycle the first run downwards: those within a period, then those to later nodes."""
    position = {name: at for at, name in enumerate(names)}
    arcs: dict[tuple[int, int, str], _Arc] = {}
    for edge in sorted(structure.edges(), key=lambda edge: (edge.lag, edge.window)):
        if edge.parent not in position or edge.child not in position:
            continue
        arc = _Arc(position[edge.parent], position[edge.child], "arrow", [])
        if edge.kind == "information":
            arc = arc._replace(style="information")
        elif edge.kind == "potential":
            ends = arc[:2] if edge.lag else sorted(arc[:2])
            arc = _Arc(ends[0], ends[1], "line", [])
        arc = arcs.setdefault(arc[:3], arc)
        lags = range(edge.lag, edge.lag + edge.window + 1)
        if lags not in arc.lags:
            arc.lags.append(lags)
    return sorted(arcs.values(), key=lambda arc: (arc.lags[0].start > 0, arc.parent > arc.child))


def _loops(arcs: Sequence[_Arc]) -> dict[int, _Arc]:
    """One loop for each node that reads its own past, with all the lags at which it does."""
    loops: dict[int, _Arc] = {}
    for arc in arcs:
        if arc.parent == arc.child:
            lags = loops.setdefault(arc.child, arc._replace(lags=[])).lags
            lags += [more for more in arc.lags if more not in lags]
    return loops


def _points(
    routes: Sequence[Sequence[int]], boxes: Sequence[Box], nodes: Sequence[_Node]
) -> list[list[_Point]]:
    """The corners of each route. Edges meet a node side by side, in the order of their far ends."""
    sides: dict[tuple[int, int], list[tuple[float, int]]] = {}
    for number, route in enumerate(routes):
        sides.setdefault((route[0], 1), []).append((boxes[route[1]].x, number))
        sides.setdefault((route[-1], -1), []).append((boxes[route[-2]].x, number))
    ports = {}
    for (node, side), ends in sides.items():
        box = boxes[node]
        gap = min(_PORT_GAP, (box.width - 3 * _PADDING) / len(ends))
        for at, (_, number) in enumerate(sorted(ends)):
            offset = gap * (at - (len(ends) - 1) / 2)
            slant = abs(offset) / box.width if nodes[node].kind == "utility" else 0
            ports[number, side] = (box.x + offset, box.y + side * box.height * (0.5 - slant))
    lines = []
    for number, route in enumerate(routes):
        passages = [boxes[at] for at in route[1:-1]]
        corners = [(box.x, box.y + side * box.height / 2) for box in passages for side in (-1, 1)]
        lines.append([ports[number, 1], *corners, ports[number, -1]])
    return lines


def _edge(arc: _Arc, points: Sequence[_Point], *, upwards: bool) -> str:
    points = points[::-1] if upwards else points
    path = "M{:.1f},{:.1f}".format(*points[0])
    for (x, y), (to_x, to_y) in pairwise(points):
        middle = (y + to_y) / 2
        bend = f"C{x:.1f},{middle:.1f} {to_x:.1f},{middle:.1f} "
        path += f"{'L' if arc.style == 'line' else bend}{to_x:.1f},{to_y:.1f}"
    return _stroke(arc, path, tip=points[-1], heading=(0, -1 if upwards else 1))


def _loop(arc: _Arc, box: Box) -> str:
    right = box.x + box.width / 2
    far = right + _LOOP
    path = f"M{right:.1f},{box.y - 7:.1f}C{far:.1f},{box.y - 16:.1f} {far:.1f},{box.y + 9:.1f} "
    path += f"{right:.1f},{box.y + 6:.1f}"
    line = _stroke(arc, path, tip=(right, box.y + 6), heading=(-1, 0))
    return line + _text(arc.label, far - 3, box.y + 3, f'fill="{_BLUE}"')


def _stroke(arc: _Arc, path: str, tip: _Point, heading: tuple[int, int]) -> str:
    """Arrowheads are polygons, since a marker's id would clash among the drawings of one page."""
    colour = _BLUE if arc.label else _LINE
    dashes = ' stroke-dasharray="4 3"' if arc.style == "information" else ""
    line = f'<path class="{arc.style}" d="{path}" fill="none" stroke="{colour}"{dashes}/>'
    if arc.style == "line":
        return line
    x, y = tip
    across, down = heading
    wings = [(x - 7 * across + w * down, y - 7 * down + w * across) for w in (-3.5, 3.5)]
    return line + f'<polygon points="{_listed([tip, *wings])}" fill="{colour}"/>'


def _lag_labels(lines: Iterable[tuple[_Arc, Sequence[_Point]]]) -> Iterator[str]:
    """Each at the first spot on its edge that is clear of the others. Short edges choose first."""
    taken: list[tuple[float, float, float]] = []
    halo = 'stroke="white" stroke-width="4" paint-order="stroke"'
    for arc, points in sorted(lines, key=lambda line: len(line[1])):
        if not arc.label:
            continue
        reach = _width(arc.label) / 2
        spots = [_along(arc, *ends, share) for share in _LABEL_SPOTS for ends in pairwise(points)]
        clear = (
            (x, y)
            for x, y in spots
            if all(abs(x - u) > reach + far or abs(y - v) > _LINE_HEIGHT for u, v, far in taken)
        )
        x, y = next(clear, spots[0])
        taken.append((x, y, reach))
        yield _text(arc.label, x, y + 3, f'fill="{_BLUE}" text-anchor="middle" {halo}')


def _along(arc: _Arc, start: _Point, end: _Point, share: float) -> _Point:
    """A point on one stretch of an edge, as `_edge` draws it."""
    across = down = share
    if arc.style != "line":
        across = share**2 * (3 - 2 * share)
        down = 1.5 * share * (1 - share) + share**3
    return start[0] + (end[0] - start[0]) * across, start[1] + (end[1] - start[1]) * down


def _shape(node: _Node, box: Box) -> str:
    left = box.x - box.width / 2
    top = box.y - box.height / 2
    paint = f'fill="{_FILLS[node.mark or node.kind]}" stroke="{_INK}"'
    paint += f' stroke-width="{2 if node.mark else 0.8}"'
    if node.kind == "function":
        paint += ' stroke-dasharray="4 2"'
    if node.kind == "utility":
        corners = [
            (left, box.y),
            (box.x, top),
            (left + box.width, box.y),
            (box.x, top + box.height),
        ]
        outline = f'<polygon points="{_listed(corners)}" {paint}/>'
    else:
        rounding = 0 if node.kind == "decision" else 10 if node.bars else 14
        outline = _rectangle(left, top, box.width, box.height, f'rx="{rounding}" {paint}')
    baseline = top + 16 if node.bars else box.y + 4
    title = _text(node.title, box.x, baseline, 'text-anchor="middle" font-weight="bold"')
    parts = [f"<title>{_escaped(node.name)}</title>", outline, title, *_bars(node, box)]
    return f'<g class="{node.mark or node.kind}">{"".join(parts)}</g>'


def _bars(node: _Node, box: Box) -> Iterator[str]:
    right = box.x + box.width / 2 - _PADDING
    start = right - _FIGURE - _BAR
    for row, (state, chance) in enumerate(node.bars):
        top = box.y - box.height / 2 + _TITLE + row * _BAR_ROW
        yield _text(state, box.x - box.width / 2 + _PADDING, top + 9)
        yield _rectangle(start, top, _BAR, 10, 'fill="white" stroke="#ccc" stroke-width="0.5"')
        yield _rectangle(start, top, _BAR * chance, 10, f'class="bar" fill="{_BLUE}"')
        yield _text(_percentage(chance), right, top + 9, 'text-anchor="end"')


def _percentage(chance: float) -> str:
    """Only the impossible shows as 0%, and only the certain as 100%."""
    if chance <= 0 or chance >= 1 - 1e-12:
        return f"{abs(chance):.0%}"
    if chance < 0.001:
        return "<0.1%"
    return ">99.9%" if chance > 0.999 else f"{chance:.1%}"


def _document(parts: Sequence[str], boxes: Sequence[Box], caption: str) -> str:
    left = min(box.x - box.width / 2 for box in boxes)
    right = max(left + _width(caption), *(box.x + box.width / 2 for box in boxes))
    top = min(box.y - box.height / 2 for box in boxes)
    bottom = max(box.y + box.height / 2 for box in boxes)
    if caption:
        bottom += _TITLE
        parts = [*parts, _text(caption, left, bottom, f'fill="{_LINE}"')]
    width = right - left + 2 * _MARGIN
    height = bottom - top + 2 * _MARGIN
    ground = _rectangle(left - _MARGIN, top - _MARGIN, width, height, 'fill="white"')
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" role="img" width="{width:.0f}" '
        f'height="{height:.0f}" style="max-width:100%;height:auto" '
        f'viewBox="{left - _MARGIN:.1f} {top - _MARGIN:.1f} {width:.1f} {height:.1f}" '
        f'font-family="Helvetica, Arial, sans-serif" font-size="11" fill="{_INK}">'
        f"{ground}{''.join(parts)}</svg>"
    )


def _rectangle(left: float, top: float, width: float, height: float, style: str) -> str:
    return f'<rect x="{left:.1f}" y="{top:.1f}" width="{width:.1f}" height="{height:.1f}" {style}/>'


def _text(text: str, x: float, y: float, style: str = "") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" {style}>{_escaped(text)}</text>'


def _listed(points: Iterable[_Point]) -> str:
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in points)


def _escaped(text: str) -> str:
    """XML has no way to write the last two characters of the first plane."""
    return html.escape(printable(text)).replace("\ufffe", "\ufffd").replace("\uffff", "\ufffd")


def _fitted(text: str, limit: int) -> str:
    return shortened(printable(text), limit)


def _width(text: str) -> float:
    wide = sum(unicodedata.east_asian_width(letter) in "WF" for letter in text)
    capitals = sum(letter.isupper() for letter in text)
    return _LETTER * (0.85 * len(text) + wide + 0.3 * capitals)
