"""Read the rows of one table of links, in the way that its layout asks for."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.errors import shown
from ripple_prob.io.tables.ends import with_lone_firms
from ripple_prob.io.tables.header_words import parse_header
from ripple_prob.io.tables.headers import LINK_KEYS
from ripple_prob.io.tables.layouts.protocol import Links
from ripple_prob.io.tables.layouts.reshaping import Reshaped
from ripple_prob.io.tables.rows import FirmColumn, Rows, read_link_rows
from ripple_prob.io.tables.sheet import Problems
from ripple_prob.io.tables.terms import Terms
from ripple_prob.model.readings import ColumnReading


@dataclass
class LinkRows:
    """A table's rows, among which those that are not `is_link` only describe a firm."""

    rows: Rows
    links: Links
    is_link: Array

    @classmethod
    def read(cls, links: Links, problems: Problems, decimal: str | None, terms: Terms) -> LinkRows:
        table, is_empty = with_lone_firms(links)
        rows = read_link_rows(table, problems, decimal, replace(terms, unguessed=links.unguessed))
        columns = (_with_owner(column, links) for column in rows.firm_columns)
        rows.firm_columns = [_only_of_firms(column, is_empty) for column in columns]
        if links.set_aside is not None:
            rows.advice = _about_plants(links.set_aside)
        return cls(rows=rows, links=links, is_link=is_empty.sum(axis=1) == 0)

    def of_links(self) -> Rows:
        """The rows that are links. Their names must have been settled."""
        rows = self.rows
        if not self.is_link.all():
            rows = replace(
                rows,
                sheet=rows.sheet.with_rows(self.is_link),
                codes=rows.codes[self.is_link],
                values={key: values[self.is_link] for key, values in rows.values.items()},
            )
        if self.links.has_parts_as_customers:
            rows.values["objects", "part"] = rows.names[rows.codes[:, 1]]
            rows.headers["part"] = rows.headers["customer"]
        return rows

    def readings(self) -> list[ColumnReading]:
        """What the columns of the file were taken as, though the layout may have moved them."""
        sheet = self.rows.sheet
        own = dict(self.rows.readings)
        if isinstance(sheet, Reshaped):
            ends = [self.rows.headers[key] for key in LINK_KEYS]
            own = {
                origin: reading._replace(column=origin)
                for header, reading in own.items()
                if header not in ends
                for origin in sheet.columns_behind(header)
            }
        shaping = {
            header: ColumnReading(table="links", column=header, taken_as=taken_as)
            for header, taken_as in self.links.taken_as.items()
        }
        order = [*shaping, *own] if isinstance(sheet, Reshaped) else own
        readings = own | shaping
        return [readings[header] for header in dict.fromkeys(order)]


def _about_plants(header: str) -> str:
    return (
        f". Column {shown(header)} was set aside, as this table is read as suppliers and their "
        "parts, and a part is one node for all plants. Keep the rows of one plant at a time, or "
        "give the part a name for each plant, here and in any bill of materials"
    )


def _with_owner(column: FirmColumn, links: Links) -> FirmColumn:
    if links.is_edge_list or links.has_orders:
        return column
    # An item may be bought from two vendors, and so have two rows that differ.
    column = column._replace(may_vary=True)
    if links.owner and column.header in links.owned and parse_header(column.header).owner is None:
        return column._replace(owner=links.owner)
    return column


def _only_of_firms(column: FirmColumn, is_empty: Array) -> FirmColumn:
    """A column without its cells in the rows that lack the end which it describes."""
    lacks_owner = is_empty[:, LINK_KEYS.index(column.owner)]
    if not lacks_owner.any():
        return column
    values = column.values.copy()
    values[lacks_owner] = None if values.dtype == object else np.nan
    return column._replace(values=values)
