"""Join a table of links and a table of firms into a model."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from ripple_prob import checks
from ripple_prob.checks import Array
from ripple_prob.errors import RippleWarning, shown
from ripple_prob.io.notes import Concern, digest
from ripple_prob.io.tables.bought_items import count_figures_once
from ripple_prob.io.tables.cells import look_alikes
from ripple_prob.io.tables.finding import Found, find_tables
from ripple_prob.io.tables.firm_cells import fill_from_links
from ripple_prob.io.tables.firm_clashes import require_agreement
from ripple_prob.io.tables.headers import FIRM_KEYS, LINK_KEYS
from ripple_prob.io.tables.joining import TableLinks, joined_links
from ripple_prob.io.tables.layouts.choosing import LinkSheet
from ripple_prob.io.tables.layouts.protocol import LEVEL
from ripple_prob.io.tables.layouts.reshaping import Grid
from ripple_prob.io.tables.link_rows import LinkRows
from ripple_prob.io.tables.merged_amounts import split_merged_values, split_merged_volumes
from ripple_prob.io.tables.names import NAME_CASES, share_names
from ripple_prob.io.tables.range_columns import store
from ripple_prob.io.tables.repeats import add_up_volumes, merge_repeats
from ripple_prob.io.tables.rows import Rows, note_unused, read_firm_rows
from ripple_prob.io.tables.sheet import Problems, Sheet
from ripple_prob.io.tables.terms import Terms
from ripple_prob.io.tables.ties import RELATION
from ripple_prob.io.tables.unit_rows import with_units_in_headers
from ripple_prob.io.tables.unmatched import note_unmatched_firms
from ripple_prob.model import fields as f
from ripple_prob.model.columns import Columns
from ripple_prob.model.data import ModelData
from ripple_prob.model.parameters import Parameters
from ripple_prob.model.readings import reading_warnings

__all__ = ["FIRM_KEYS", "LINK_KEYS", "TableReader"]


class TableReader:
    """Reads tables into a model. It reports every fault at once, and notes all that it changes.

    `columns`, `decimal` and `name_case` are as in `load`. `reverse` says that the caller will turn
    the links round, and `saved` that `save` wrote the tables.
    """

    def __init__(
        self,
        columns: Mapping[str, str] | None = None,
        decimal: str | None = None,
        name_case: str | None = None,
        *,
        reverse: bool = False,
        saved: bool = False,
    ) -> None:
        self._chosen = dict(columns or {})
        fields = [*LINK_KEYS, *FIRM_KEYS, *f.FIELDS, *f.LINK_ATTRIBUTES, LEVEL, RELATION]
        for field in self._chosen:
            checks.one_of(field, "field", fields)
        if name_case:
            checks.one_of(name_case, "name case", NAME_CASES)
        self._decimal = decimal
        self._name_case = name_case
        self._reverse = reverse
        self._saved = saved
        self._problems = Problems()

    def read(
        self,
        model: ModelData,
        links: Sequence[LinkSheet] = (),
        firms: Sheet | Sequence[Sheet] | None = None,
    ) -> None:
        """Add tables of links, of firms or of both to a model, which may be empty."""
        links, firms, chosen = _without_rows_of_units(
            links, checks.one_or_more(firms), self._chosen
        )
        found = find_tables(
            model,
            links,
            firms,
            chosen,
            decimal=self._decimal,
            saved=self._saved,
            reverse=self._reverse,
        )
        terms = found.terms
        firm_rows, link_rows = self._read_rows(found)
        tables = [*firm_rows, *(own.rows for own in link_rows)]

        names = share_names(model.names, tables, self._name_case)
        count_figures_once([own.sheet for own in links], link_rows)
        last_sheet = tables[-1].sheet
        last_sheet.notes += look_alikes(names, last_sheet.label)
        for rows in tables:
            split_merged_values(rows)
        firm_columns = _firm_columns(model, names)
        of_firms = [(rows, self._fill_firms(firm_columns, rows)) for rows in firm_rows]
        require_agreement(of_firms, self._problems)
        of_tables = [TableLinks(model.link_columns)]
        for own in link_rows:
            self._fill_firms_from_links(firm_columns, own.rows, terms)
            of_tables.append(self._links(own.of_links(), terms.planning and own.links.has_orders))
        link_columns = joined_links(of_tables, names, self._problems)
        for rows in tables:
            note_unused(rows)
        for rows in firm_rows:
            note_unmatched_firms(rows, link_columns, terms, firm_rows)
        self._problems.raise_any()

        model.replace_columns(firm_columns, link_columns)
        Parameters(model).check_shapes()
        _report(model, firm_rows, link_rows)

    def _read_rows(self, found: Found) -> tuple[list[Rows], list[LinkRows]]:
        """The rows of the firms and of the links, or an error with every cell that is wrong."""
        firm_rows = [
            read_firm_rows(own, self._problems, self._decimal, found.terms) for own in found.firms
        ]
        link_rows = [
            LinkRows.read(own, self._problems, self._decimal, found.terms) for own in found.links
        ]
        self._problems.raise_any()
        return firm_rows, link_rows

    def _links(self, rows: Rows, adds_volumes: bool) -> TableLinks:
        identities = _link_identities(rows)
        split_merged_volumes(rows, identities)
        if adds_volumes:
            add_up_volumes(rows, identities, self._problems)
        kept = merge_repeats(rows, identities, self._problems)
        kept = _without_loops(rows, kept)
        suppliers, customers = rows.codes.T
        columns = Columns(
            supplier=suppliers[kept].astype(np.int32), customer=customers[kept].astype(np.int32)
        )
        for (kind, name), values in rows.values.items():
            store(columns, kind, name, slice(None), values[kept])
        return TableLinks(columns, rows, kept)

    def _fill_firms(self, columns: Columns, rows: Rows) -> Array:
        """Write a table's cells into the firms, and return each firm's row.

        A field that a firm has already stays.
        """
        kept = merge_repeats(rows, rows.codes[:, 0], self._problems)
        firms = rows.codes[kept, 0]
        # Found before any is filled, so that two columns of this table are seen to clash.
        settled = {name: columns.any_given([name, *f.twin_fields([name])]) for name in rows.headers}
        for (kind, name), values in rows.values.items():
            fills = pd.notna(values[kept])
            if kind != "attributes":
                fills &= ~settled[name][firms]
            store(columns, kind, name, firms[fills], values[kept[fills]])
        self._require_one_chain(columns, rows.sheet, kept, firms)
        return kept

    def _fill_firms_from_links(self, columns: Columns, rows: Rows, terms: Terms) -> None:
        fill_from_links(columns, rows, self._problems, planning=terms.planning)
        if rows.firm_fields and not self._problems:
            firms, first_cells = np.unique(rows.codes, return_index=True)
            self._require_one_chain(columns, rows.sheet, first_cells // len(LINK_KEYS), firms)

    def _require_one_chain(self, columns: Columns, sheet: Sheet, rows: Array, firms: Array) -> None:
        """`rows` are where a sheet describes these firms."""
        for chance, time in f.MEAN_TIMES.items():
            has_both = (columns.given(chance) & columns.given(time))[firms]
            self._refuse(sheet, rows[has_both], f"{chance} and {time}, expected one of the two")
        has_chain = [columns.any_given(kind)[firms] for kind in f.CHAIN_KINDS]
        self._refuse(
            sheet,
            rows[np.count_nonzero(has_chain, axis=0) > 1],
            "more than one chain, expected one of "
            "recovery (with failure), transition, rates or table",
        )

    def _refuse(self, sheet: Sheet, rows: Array, found: str) -> None:
        self._problems.at_rows(rows, lambda row: f"{sheet.place(row)}: found {found}")


def _without_rows_of_units(
    links: Sequence[LinkSheet], firms: Sequence[Sheet], chosen: Mapping[str, str]
) -> tuple[list[LinkSheet], list[Sheet], Mapping[str, str]]:
    read = []
    for sheet, layout in links:
        own = sheet
        if not isinstance(sheet, Grid):  # a matrix finds its own units
            own, chosen = with_units_in_headers(sheet, chosen, f.LINK_FIELDS)
        read.append(LinkSheet(own, layout))
    of_firms = []
    for sheet in firms:
        own, chosen = with_units_in_headers(sheet, chosen, f.FIRM_FIELDS)
        of_firms.append(own)
    return read, of_firms, chosen


def _report(model: ModelData, firms: list[Rows], links: list[LinkRows]) -> None:
    """Leave the notes and the columns' readings with the model, and issue any warnings."""
    readings = [
        reading if len(links) == 1 else reading._replace(table=own.rows.sheet.label)
        for own in links
        for reading in own.readings()
    ]
    for rows in firms:
        model.notes += dict.fromkeys(rows.sheet.notes)
        readings += [
            reading if len(firms) == 1 else reading._replace(table=rows.sheet.label)
            for reading in rows.readings.values()
        ]
    for own in links:
        model.notes += dict.fromkeys(own.rows.sheet.notes)
    model.notes = digest(model.notes)
    model.column_readings += tuple(readings)
    for warning in reading_warnings(readings):
        warnings.warn(warning, RippleWarning, stacklevel=4)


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
            f"{shown(firm)} supplies itself; such links are left out ({rows.sheet.rows(loops)})",
            concern=Concern.LEFT_OUT,
        )
    return np.asarray(kept[~is_loop])
