"""One self-contained HTML page of sentences, tables and charts."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from ripple_prob import __version__
from ripple_prob.analysis.result import Shown
from ripple_prob.text import printable

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_ROWS_WITHOUT_FILTER = 12


@dataclass
class Section:
    """A heading over blocks. A block is a sentence, a list of them, a table or a chart."""

    title: str
    blocks: Sequence[str | list[str] | Shown | Figure | AnimatedNetwork] = field(
        default_factory=list
    )


@dataclass
class AnimatedNetwork:
    """A drawing of the network, as the data that the page's script draws it from."""

    data: dict[str, Any]


def render(title: str, subtitle: str, sections: Sequence[Section]) -> str:
    """The page as text. It fetches nothing, and its policy forbids it to."""
    from jinja2 import Environment, PackageLoader
    from plotly.offline import get_plotlyjs

    environment = Environment(
        loader=PackageLoader(__package__, "assets"), autoescape=True, trim_blocks=True
    )
    environment.filters["printable"] = printable
    laid_out = [
        (section.title, [_tagged(block) for block in section.blocks if block != ""])
        for section in sections
    ]
    has_charts = any(kind == "chart" for _, blocks in laid_out for kind, _ in blocks)
    return environment.get_template("page.html").render(
        title=title,
        subtitle=subtitle,
        sections=laid_out,
        plotly=get_plotlyjs() if has_charts else "",
        rows_without_filter=_ROWS_WITHOUT_FILTER,
        version=__version__,
    )


def _tagged(block: Any) -> tuple[str, Any]:
    for kind, tag in ((str, "text"), (Shown, "table"), (list, "list")):
        if isinstance(block, kind):
            return tag, block
    if isinstance(block, AnimatedNetwork):
        return "network", block.data
    return "chart", json.loads(block.to_json())
