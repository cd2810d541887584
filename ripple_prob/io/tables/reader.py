"""Join a table of links and a table of firms into a model."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from ripple_prob import checks
from ripple_prob.checks import Array
from ripple_prob.errors import ModelError, shown
from ripple_prob.io.tables.cells import look_alikes
from ripple_prob.io.tables.headers import CAPACITY, FIRM_KEYS, LINK_KEYS, match_headers
from ripple_prob.io.tables.layouts import layout_named
from ripple_prob.io.tables.names import NAME_CASES, share_names
from ripple_prob.io.tables.repeats import merge_repeats
from ripple_prob.io.tables.rows import Rows, read_firm_rows, read_link_rows
from ripple_prob.io.tables.sheet import Problems, Sheet, Table
from ripple_prob.io.tables.totals import link_ends, links_without_total, without_total
from ripple_prob.model import fields as f
from ripple_prob.model.columns import Columns
from ripple_prob.model.data import ModelData
from ripple_prob.model.parameters import Parameters

__all__ = ["FIRM_KEYS", "LINK_KEYS", "TableReader"]

_MOST_NAMES_SHOWN = 5


class TableReader:
    """Reads tables into a model. It reports every fault at once, and notes all that it changes.

    `columns`, `decimal` and `name_case` are as in `load`. `layout` is that of the links.
    """

    def __init__(
        self,
        columns: Mapping[str, str] | None = None,
        decimal: str | None = None,
        name_case: str | None = None,
        *,
        layout: str = "links",
    ) -> None:
        self._chosen = dict(columns or {})
        for field in self._chosen:
            checks.one_of(field, "field", [*LINK_KEYS, *FIRM_KEYS, *f.FIELDS, CAPACITY])
        if name_case:
            checks.one_of(name_case, "name case", NAME_CASES)
        self._decimal = decimal
        self._name_case = name_case
        self._layout = layout_named(layout)
        self._problems = Problems()

    def read(
        self, model: ModelData, links: Sheet | None = None, firms: Sheet | None = None
    ) -> None:
        """Fill an empty model from links and firms, or add a table of firms to any model."""
        self._require_tables(links, firms)
        firm_rows, link_rows = self._read_rows(model, links, firms)
        tables = [rows for rows in (firm_rows, link_rows) if rows is not None]

        names = share_names(model.names, tables, self._name_case)
        last_sheet = tables[-1].sheet
        last_sheet.notes += look_alikes(names, last_sheet.label)
        firm_columns = _firm_columns(model, names)
        link_columns = model.link_columns if link_rows is None else self._link_columns(link_rows)
        if firm_rows is not None:
            self._fill_firms(firm_columns, firm_rows)
            _note_unmatched_firms(firm_rows, link_columns)
        self._problems.raise_any()

        model.replace_columns(firm_columns, link_columns)
        for rows in tables:
            model.notes += rows.sheet.notes
        Parameters(model).check_shapes()

    def _require_tables(self, links: Sheet | None, firms: Sheet | None) -> None:
        """Fail unless there is a table, and one for each column that the user chose."""
        for field in self._chosen:
            if firms is None and field in (*FIRM_KEYS, *f.FIRM_FIELDS):
                raise ModelError(
                    f"{field!r} is a field of firms, and no table of firms (`firms=`) is given"
                )
            if links is None and field == CAPACITY:
                raise ModelError(f"{field!r} is a column of links, and no table of links is given")
        if links is None and firms is None:
            raise ModelError("found no table of links or of firms")

    def _read_rows(
        self, model: ModelData, links: Sheet | None, firms: Sheet | None
    ) -> tuple[Rows | None, Rows | None]:
        """The rows of the firms and of the links, or an error with every cell that is wrong."""
        link_table = None
        linked: Iterable[object] = model.names  # a model's own firms are firms, linked or not
        if links is not None:
            link_table = links_without_total(self._layout(links.without_empty_rows(), self._chosen))
            linked = link_ends(link_table)

        firm_rows = None
        if firms is not None:
            firm_table = self._firm_table(firms.without_empty_rows(), linked)
            firm_rows = read_firm_rows(firm_table, self._problems, self._decimal)
        link_rows = None
        if link_table is not None:
            if firms is None:  # beside firms, there may be no links
                _require_rows(link_table.sheet)
            link_rows = read_link_rows(link_table, self._problems, self._decimal)
        self._problems.raise_any()
        return firm_rows, link_rows

    def _firm_table(self, sheet: Sheet, linked: Iterable[object]) -> Table:
        headers = match_headers(sheet.headers, FIRM_KEYS, f.FIRM_FIELDS, self._chosen, sheet.label)
        sheet = without_total(sheet, headers["name"], linked)
        _require_rows(sheet)
        return Table(sheet=sheet, headers=headers)

    def _link_columns(self, rows: Rows) -> Columns:
        kept = merge_repeats(rows, _link_identities(rows), self._problems)
        kept = _without_loops(rows, kept)
        suppliers, customers = rows.codes.T
        columns = Columns(
            supplier=suppliers[kept].astype(np.int32), customer=customers[kept].astype(np.int32)
        )
        for (kind, name), values in rows.values.items():
            columns.column(kind, name)[:] = values[kept]
        return columns

    def _fill_firms(self, columns: Columns, rows: Rows) -> None:
        """Write a table's cells into the firms. A field that a firm has already stays."""
        kept = merge_repeats(rows, rows.codes[:, 0], self._problems)
        firms = rows.codes[kept, 0]
        for (kind, name), values in rows.values.items():
            fills = pd.notna(values[kept])
            if kind != "attributes":
                fills &= ~columns.given(name)[firms]
            columns.column(kind, name)[firms[fills]] = values[kept[fills]]

        def describe(row: int) -> str:
            return (
                f"{rows.sheet.place(row)}: found more than one chain, expected one of "
                "recovery (with failure), transition, rates or table"
            )

        has_chain = [columns.any_given(kind)[firms] for kind in f.CHAIN_KINDS]
        self._problems.at_rows(kept[np.count_nonzero(has_chain, axis=0) > 1], describe)


def _require_rows(sheet: Sheet) -> None:
    if sheet.frame.empty:
        raise ModelError(f"{sheet.label}: found headers and no rows")


def _firm_columns(model: ModelData, names: Array) -> Columns:
    """A table with a row for each name: the model's own, made longer, if it has any firms."""
    known = len(model.names)
    if known == 0:
        return Columns(name=names)
    for name in names[known:]:
        model.add_firm(name)
    return model.firm_columns


def _link_identities(rows: Rows) -> Array:
    """A number for each row, shared by the rows with the same supplier, customer and part."""
    suppliers, customers = rows.codes.T
    pairs = suppliers.astype(np.int64) * len(rows.names) + customers
    if ("objects", "part") not in rows.values:
        return np.asarray(pairs)
    part_codes, part_names = pd.factorize(rows.values["objects", "part"])  # -1 for no part
    rows.sheet.notes += look_alikes(part_names, f"{rows.sheet.label}, parts")
    pair_codes, _ = pd.factorize(pairs)  # small numbers, so that the product cannot overflow
    return np.asarray(pair_codes * (len(part_names) + 1) + part_codes + 1)


def _without_loops(rows: Rows, kept: Array) -> Array:
    """The rows among `kept` in which a firm does not supply itself."""
    suppliers, customers = rows.codes.T
    is_loop = suppliers[kept] == customers[kept]
    loops = kept[is_loop]
    if len(loops):
        firm = rows.names[suppliers[loops[0]]]
        rows.sheet.note(
            f"{shown(firm)} supplies itself; such links are left out ({rows.sheet.rows(loops)})"
        )
    return np.asarray(kept[~is_loop])


def _note_unmatched_firms(rows: Rows, links: Columns) -> None:
    """A firm that only one of the two tables has is often a misspelling."""
    if len(links) == 0:
        return
    listed = rows.codes[:, 0]
    linked = np.union1d(links.key("supplier"), links.key("customer"))
    unmatched = {
        "of its firms in no link": np.setdiff1d(listed, linked),
        "linked firms missing from it": np.setdiff1d(linked, listed),
    }
    for remark, firms in unmatched.items():
        if len(firms):
            examples = shown(rows.names[firms[:_MOST_NAMES_SHOWN]])
            rows.sheet.note(f"{remark}: {len(firms):,}, such as {examples}")
