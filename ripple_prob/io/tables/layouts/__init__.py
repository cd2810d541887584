"""The ways in which a sheet may set out who supplies whom.

A layout is a module of this package with one function, listed in `LAYOUTS`. Given a sheet, and the
headers that the user chose for some fields, it returns a `Table` with one row for each link, whose
`headers` name at least the columns of the `supplier` and the `customer`.

It leaves the cells as they are, because names, numbers and repeats are read afterwards in the same
way for every layout. Each row keeps the index of the row that it came from, for messages, and
whatever the layout skips or guesses goes into the sheet's notes.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TypeAlias

from ripple_prob import checks
from ripple_prob.io.tables.layouts import links
from ripple_prob.io.tables.sheet import Sheet, Table

Layout: TypeAlias = Callable[[Sheet, Mapping[str, str]], Table]

LAYOUTS: dict[str, Layout] = {
    "links": links.link_table,
}


def layout_named(name: str) -> Layout:
    return LAYOUTS[checks.one_of(name, "layout", list(LAYOUTS))]
