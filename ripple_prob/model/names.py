"""How callers name firms, and how messages name links."""

from collections.abc import Iterable
from typing import TypeAlias

from ripple_prob.errors import shown

Firm: TypeAlias = str | int
"""A firm's name. A number stands for its text."""

Firms: TypeAlias = Firm | Iterable[Firm]
"""One firm, or several."""


def link_place(supplier: object, customer: object) -> str:
    """`link 'a' -> 'b'`."""
    return f"link {shown(supplier)} -> {shown(customer)}"
