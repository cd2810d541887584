"""Links into one customer with the same part: who shares a draw, and what to tell the user."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.errors import counted, shown
from ripple_prob.model.fields import ONE_DRAW
from ripple_prob.model.model import Model
from ripple_prob.model.parameters import Parameters


class PartSources(NamedTuple):
    """The links that have a part and a plain probability as `forward`, part by part."""

    links: Array
    starts: Array  # where each part's run of `links` begins

    @classmethod
    def of(cls, parameters: Parameters) -> PartSources:
        from pandas import factorize

        codes, names = factorize(parameters.parts)
        codes[parameters.arrays("forward")[0]] = -1  # a matrix keeps its own draw
        links = np.flatnonzero(codes >= 0)
        parts = parameters.customers[links].astype(np.int64) * len(names) + codes[links]
        order = np.argsort(parts, kind="stable")
        return cls(links[order], np.flatnonzero(np.diff(parts[order], prepend=-1)))

    @property
    def firsts(self) -> Array:
        """Each part's first link, which carries its draw."""
        return np.asarray(self.links[self.starts])

    def members(self) -> list[Array]:
        return np.split(self.links, self.starts[1:]) if len(self.links) else []

    def reduced(self, operation: np.ufunc, by_link: Array) -> Array:
        """Per part: the largest, smallest or product of its links' values."""
        return np.asarray(operation.reduceat(by_link[self.links], self.starts))

    def drawn_once(self, forward: Array) -> Array:
        """Strengths by link under which a part's group of causes makes a single draw."""
        strengths = forward.copy()
        strengths[self.links] = 1
        strengths[self.firsts] = self.reduced(np.maximum, forward)
        return strengths


def second_source_notes(model: Model) -> list[str]:
    """Where the model's rule for second sources may not do what its author expects."""
    if "part" not in model.link_columns.field_names and "part" not in model.defaults:
        return []
    parameters = Parameters(model)
    sources = PartSources.of(parameters)
    forward = parameters.numbers("forward")
    largest = sources.reduced(np.maximum, forward)
    if model.second_sources == ONE_DRAW:
        affected = sources.reduced(np.minimum, forward) < largest
        text = (
            "the sources of {part} differ in 'forward'; a part's push is drawn once, "
            "with the largest of them"
        )
    else:
        affected = (sources.reduced(np.multiply, forward) < largest) & (model.format == 1)
        text = (
            "in format 1 each source of {part} has a draw of its own, so even a source that is "
            "always down lowers the risk; 'second_sources: one_draw' draws a part's push once"
        )
    if not affected.any():
        return []
    link = sources.firsts[affected][0]
    customer = parameters.names[parameters.customers[link]]
    part = f"part {shown(parameters.parts[link])} at {shown(customer)}"
    if affected.sum() > 1:
        part += f" (and of {counted(int(affected.sum()) - 1, 'more part')})"
    return [text.format(part=part)]
