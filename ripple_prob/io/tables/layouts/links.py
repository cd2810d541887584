"""The layout `links`: an edge list, with a column for each end and for any field."""

from __future__ import annotations

from collections.abc import Mapping

from ripple_prob.io.tables.headers import CAPACITY, LINK_KEYS, match_headers
from ripple_prob.io.tables.sheet import Sheet, Table
from ripple_prob.model.fields import LINK_FIELDS


def link_table(sheet: Sheet, chosen: Mapping[str, str]) -> Table:
    """The rows are links already, so only their columns need to be found."""
    optional = list(LINK_FIELDS)
    if CAPACITY in chosen:
        optional.append(CAPACITY)
    headers = match_headers(sheet.headers, LINK_KEYS, optional, chosen, sheet.label)
    return Table(sheet=sheet, headers=headers)
