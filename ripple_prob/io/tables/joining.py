"""The links of several tables as one list."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ripple_prob.checks import Array
from ripple_prob.errors import counted, shown
from ripple_prob.io.notes import Concern
from ripple_prob.io.tables.headers import LINK_KEYS
from ripple_prob.io.tables.range_columns import stated, store
from ripple_prob.io.tables.rows import Rows
from ripple_prob.io.tables.sheet import Problems
from ripple_prob.model.columns import Columns, Kind
from ripple_prob.model.fields import plain


class TableLinks(NamedTuple):
    """The links of one table, and the row of each. A model's own links have no rows."""

    columns: Columns
    rows: Rows | None = None
    kept: Array | None = None

    def place(self, link: int, name: str) -> str:
        if self.rows is None or self.kept is None:
            return "the model"
        return self.rows.sheet.place(self.kept[link], self.rows.headers.get(name, name))


def joined_links(tables: Sequence[TableLinks], names: Array, problems: Problems) -> Columns:
    """A link that several tables have is one link, with the cells of them all."""
    filled = [table for table in tables if len(table.columns)]
    if len(filled) < 2:
        return (filled or tables)[-1].columns
    _note_unconnected(filled)
    starts = np.cumsum([0, *(len(table.columns) for table in filled)])
    ends = {key: np.concatenate([t.columns.key(key) for t in filled]) for key in LINK_KEYS}
    joined = Columns(**ends)
    values: dict[tuple[Kind, str], Array] = {}
    for table, start in zip(filled, starts, strict=False):
        for (kind, name), own in _columns_of(table.columns):
            column = values.get((kind, name), joined.column(kind, name))
            values[kind, name] = column.astype(np.result_type(column, own), copy=False)
            values[kind, name][start : start + len(own)] = own

    identity = pd.DataFrame({**ends, "part": values.get(("objects", "part"))})
    groups = identity.groupby(list(identity), sort=False, dropna=False).ngroup().to_numpy()
    first_of = np.unique(groups, return_index=True)[1][groups]
    is_first = first_of == np.arange(len(groups))

    def clash(link: int, name: str, column: Array, first: int) -> str:
        own, other = (int(np.searchsorted(starts, at, side="right")) - 1 for at in (link, first))
        pair = " -> ".join(shown(names[ends[key][link]]) for key in LINK_KEYS)
        return (
            f"{filled[own].place(link - starts[own], name)}: found {shown(plain(column[link]))}, "
            f"but {filled[other].place(first - starts[other], name)} gives "
            f"{shown(plain(column[first]))} for {pair}"
        )

    if not is_first.all():
        last = filled[-1].rows
        assert last is not None
        count = counted(int((~is_first).sum()), "link")
        last.sheet.notes.append(f"merged {count} that more than one table has")
        for (kind, name), column in values.items():
            _merge(kind, name, column, first_of, clash, problems, last.sheet.notes)
    for (kind, name), column in values.items():
        store(joined, kind, name, slice(None), column)
    return joined.take(np.flatnonzero(is_first))


def _columns_of(columns: Columns) -> Iterator[tuple[tuple[Kind, str], Array]]:
    for name in sorted(columns.field_names):
        if not np.isnan(columns.numbers(name)).all():
            yield ("numbers", name), stated(columns, "numbers", name)
        if len(columns.objects(name)[0]):
            yield ("objects", name), columns.column("objects", name)
    for name, values in columns.attributes.items():
        yield ("attributes", name), values


def _merge(
    kind: Kind,
    name: str,
    column: Array,
    first_of: Array,
    clash: Callable[[int, str, Array, int], str],
    problems: Problems,
    notes: list[str],
) -> None:
    """Give each link its first value. Another is a problem in a field, and else a note."""
    filled = np.flatnonzero(pd.notna(column))
    links, firsts, groups = np.unique(first_of[filled], return_index=True, return_inverse=True)
    giver = np.arange(len(column))
    giver[filled] = filled[firsts][groups]
    later = filled[giver[filled] != filled]
    differing = later[[plain(column[at]) != plain(column[giver[at]]) for at in later]]

    def describe(link: int) -> str:
        return clash(link, name, column, giver[link])

    if kind != "attributes":
        problems.at_rows(differing, lambda link: f"{describe(link)}; expected one value")
    elif len(differing):
        notes.append(f"{describe(differing[0])}, and the first is kept")
    column[links] = column[filled[firsts]]


def _note_unconnected(tables: Sequence[TableLinks]) -> None:
    """Tables that are meant to join may name their firms differently, as by number and by name."""
    firms = [np.union1d(*(table.columns.key(key) for key in LINK_KEYS)) for table in tables]
    tables_of_firm = np.bincount(np.concatenate(firms))
    for table, own in list(zip(tables, firms, strict=True))[1:]:
        if table.rows is not None and tables_of_firm[own].max() == 1:
            table.rows.sheet.note(
                "none of its firms is in the other links, so nothing joins them; it has "
                f"{shown(table.rows.names[own[[0, -1]]])}",
                concern=Concern.DOUBTFUL,
            )
