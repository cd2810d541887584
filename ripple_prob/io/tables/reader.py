"""Join a table of links and a table of firms into a model."""

from __future__ import annotations

import difflib
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ripple_prob import checks
from ripple_prob.checks import Array
from ripple_prob.errors import ModelError, counted, shown
from ripple_prob.io.tables.cells import look_alikes
from ripple_prob.io.tables.headers import (
    CAPACITY,
    capacity_header,
    match_headers,
    resembles_capacity,
    squashed,
)
from ripple_prob.io.tables.sheet import Problems, Sheet
from ripple_prob.io.tables.values import ColumnReader
from ripple_prob.model import fields as f
from ripple_prob.model.columns import Columns
from ripple_prob.model.data import ModelData
from ripple_prob.model.parameters import Parameters

LINK_KEYS, FIRM_KEYS = ("supplier", "customer"), ("name",)


@dataclass
class _Rows:
    """A sheet's rows once read: `codes` [row, key] point into `names`."""

    sheet: Sheet
    headers: dict[str, str]
    codes: Array
    names: Array
    values: dict[tuple[str, str], Array]  # by kind of column (as in `Columns`) and name


class TableReader:
    """Reads tables into a model. It reports every fault at once, and notes all that it changes."""

    def __init__(
        self,
        columns: Mapping[str, str] | None = None,
        decimal: str | None = None,
        name_case: str | None = None,
    ) -> None:
        self._columns, self._decimal = dict(columns or {}), decimal
        for field in self._columns:
            checks.one_of(field, "field", [*LINK_KEYS, *FIRM_KEYS, *f.FIELDS, CAPACITY])
        self._name_case = name_case and checks.one_of(name_case, "name case", ("keep", "merge"))
        self._problems = Problems()

    def read(
        self, model: ModelData, links: Sheet | None = None, firms: Sheet | None = None
    ) -> None:
        """Fill an empty model from links and firms, or add a table of firms to any model."""
        for field in self._columns:
            if firms is None and field in (*FIRM_KEYS, *f.FIRM_FIELDS):
                raise ModelError(
                    f"{field!r} is a field of firms, and no table of firms (--firms) is given"
                )
            if links is None and field == CAPACITY:
                raise ModelError(f"{field!r} is a column of links, and no table of links is given")
        firm_rows = firms and self._rows(firms, FIRM_KEYS, f.FIRM_FIELDS)
        link_rows = links and self._rows(links, LINK_KEYS, f.LINK_FIELDS)
        self._problems.raise_any()
        tables = [rows for rows in (firm_rows, link_rows) if rows]
        if not tables:
            raise ModelError("found no table of links or of firms")
        if link_rows and not firm_rows and not len(link_rows.codes):
            raise ModelError(f"{link_rows.sheet.label}: found headers and no rows")
        known = len(model.names)
        names = self._share_names(model.names, tables)
        tables[-1].sheet.notes += look_alikes(names, tables[-1].sheet.label)
        for name in names[known:] if known else ():
            model.add_firm(name)
        firm_columns = model.firm_columns if known else Columns(name=names)
        link_columns = self._links(link_rows) if link_rows else model.link_columns
        if firm_rows:
            self._fill_firms(firm_columns, firm_rows, link_columns)
        self._problems.raise_any()
        model.replace_columns(firm_columns, link_columns)
        model.notes += [note for rows in tables for note in rows.sheet.notes]
        Parameters(model).check_shapes()

    def _rows(self, sheet: Sheet, keys: tuple[str, ...], fields: Mapping[str, f.Field]) -> _Rows:
        sheet = replace(sheet, frame=sheet.frame.dropna(how="all"))
        optional = list(fields)
        if keys == LINK_KEYS and CAPACITY in self._columns:
            optional.append(CAPACITY)
        headers = match_headers(
            list(sheet.frame.columns), keys, optional, self._columns, sheet.label
        )
        chosen_capacity = headers.pop(CAPACITY, None)
        if sheet.frame.empty and keys == FIRM_KEYS:
            raise ModelError(f"{sheet.label}: found headers and no rows")
        numeric = [h for name, h in headers.items() if name in fields and fields[name].bounds]
        reader = ColumnReader(sheet, self._problems, self._decimal, numeric)
        rows = _Rows(sheet, headers, *reader.names([headers[key] for key in keys]), {})
        for name in (name for name in fields if name in headers):
            numbers, objects = reader.field(fields[name], headers[name])
            if fields[name].bounds:
                rows.values["numbers", name] = numbers
            if objects is not None:
                rows.values["objects", name] = objects
        extra = [header for header in sheet.frame.columns if header not in headers.values()]
        rows.values |= {("attributes", header): reader.attribute(header) for header in extra}
        if keys == LINK_KEYS:
            extra = self._read_capacity(rows, reader, extra, chosen_capacity)
        if extra:
            sheet.notes.append(
                f"{sheet.label}: kept as attributes, and not used: {shown(extra, 160)}"
            )
        for header in extra:
            unused = [name for name in fields if name not in headers]
            for name in difflib.get_close_matches(squashed(header), unused, 1, 0.8):
                sheet.notes.append(
                    f"{sheet.label}: if column {shown(header)} is {name!r}, "
                    f"say so with --column {shown(f'{name}={header}')}"
                )
        return rows

    def _read_capacity(
        self, rows: _Rows, reader: ColumnReader, extra: list[str], chosen: str | None
    ) -> list[str]:
        """Fill the attribute `capacity` from one of the extra columns, and return the others.

        A column with another header also stays an attribute under that header.
        """
        sheet = rows.sheet
        header = chosen or capacity_header(extra)
        if header is None:
            sheet.notes += [
                f"{sheet.label}: if column {shown(other)} is {CAPACITY!r}, "
                f"say so with --column {shown(f'{CAPACITY}={other}')}"
                for other in extra
                if resembles_capacity(other)
            ]
            return extra
        if header != CAPACITY and CAPACITY in extra:
            sheet.notes.append(f"{sheet.label}: column {shown(header)} replaces {CAPACITY!r}")
        rows.values["attributes", CAPACITY] = reader.numeric_attribute(header)
        rows.headers[CAPACITY] = header
        return [other for other in extra if other not in (header, CAPACITY)]

    def _share_names(self, known: Array, tables: list[_Rows]) -> Array:
        """All names in order of appearance, with every table's codes pointing into them."""
        codes, names = pd.factorize(np.concatenate([known, *(rows.names for rows in tables)]))
        folded, _ = pd.factorize(np.array([name.casefold() for name in names], dtype=object))
        folded[: len(known)] = np.where(
            pd.Index(folded[: len(known)]).duplicated(),
            -1 - np.arange(len(known)),
            folded[: len(known)],
        )
        folded, _ = pd.factorize(folded)
        if len(names) and folded.max() + 1 < len(names) and self._name_case != "keep":
            _, firsts = np.unique(folded, return_index=True)
            twins = np.flatnonzero(firsts[folded] != np.arange(len(names)))
            pairs = ", ".join(
                f"{shown(names[firsts[folded[at]]])} and {shown(names[at])}" for at in twins[:3]
            )
            if self._name_case is None:
                raise ModelError(
                    f"{tables[-1].sheet.label}: found {counted(len(twins), 'name')} that only case "
                    f"sets apart from another: {pairs}; use --name-case merge if they are the same "
                    "firm, or --name-case keep if not (in Python, name_case=)"
                )
            tables[-1].sheet.notes.append(f"merged {counted(len(twins), 'name')} by case: {pairs}")
            codes, names = folded[codes], names[firsts]
        start = len(known)
        for rows in tables:
            rows.codes = codes[start : start + len(rows.names)][rows.codes]
            start += len(rows.names)
            rows.names = names
        return np.asarray(names, dtype=object)

    def _links(self, rows: _Rows) -> Columns:
        suppliers, customers = rows.codes.T
        identity = suppliers.astype(np.int64) * len(rows.names) + customers
        if ("objects", "part") in rows.values:
            parts, part_names = pd.factorize(rows.values["objects", "part"])
            rows.sheet.notes += look_alikes(part_names, f"{rows.sheet.label}, parts")
            identity = pd.factorize(identity)[0] * (len(part_names) + 1) + parts + 1
        kept = self._merge_repeats(rows, identity)
        loops = kept[suppliers[kept] == customers[kept]]
        if len(loops):
            rows.sheet.notes.append(
                f"{rows.sheet.label}: {shown(rows.names[suppliers[loops[0]]])} supplies itself; "
                f"such links are left out ({rows.sheet.rows(loops)})"
            )
            kept = np.setdiff1d(kept, loops)
        columns = Columns(
            supplier=suppliers[kept].astype(np.int32), customer=customers[kept].astype(np.int32)
        )
        for (kind, name), values in rows.values.items():
            columns.column(kind, name)[:] = values[kept]
        return columns

    def _fill_firms(self, columns: Columns, rows: _Rows, links: Columns) -> None:
        kept = self._merge_repeats(rows, rows.codes[:, 0])
        firms = rows.codes[kept, 0]
        for (kind, name), values in rows.values.items():
            fills = pd.notna(values[kept]) & (kind == "attributes" or ~columns.given(name)[firms])
            columns.column(kind, name)[firms[fills]] = values[kept[fills]]
        kinds = sum(
            np.logical_or.reduce([columns.given(name)[firms] for name in kind]).astype(int)
            for kind in f.CHAIN_KINDS
        )
        self._problems.at_rows(
            kept[kinds > 1],
            lambda row: (
                f"{rows.sheet.place(row)}: found more than one chain, expected one of "
                "recovery (with failure), transition, rates or table"
            ),
        )
        linked = np.union1d(links.key("supplier"), links.key("customer"))
        for lacking, remark in (
            (np.setdiff1d(firms, linked), "of its firms in no link"),
            (np.setdiff1d(linked, firms), "linked firms missing from it"),
        ):
            if len(lacking) and len(links):
                rows.sheet.notes.append(
                    f"{rows.sheet.label}: {remark}: {len(lacking):,}, "
                    f"such as {shown(rows.names[lacking[:5]])}"
                )

    def _merge_repeats(self, rows: _Rows, identity: Array) -> Array:
        """The first row of each identity, with its empty cells filled from its repeats."""
        _, firsts, inverse = np.unique(identity, return_index=True, return_inverse=True)
        first_of = firsts[inverse]
        repeats = np.flatnonzero(first_of != np.arange(len(identity)))
        if len(repeats):
            rows.sheet.notes.append(
                f"{rows.sheet.label}: merged {counted(len(repeats), 'repeated row')} "
                f"({rows.sheet.rows(repeats)})"
            )
            for (kind, name), values in rows.values.items():
                self._merge_column(
                    rows, kind, name, values, repeats[pd.notna(values[repeats])], first_of
                )
        return np.sort(firsts)

    def _merge_column(
        self, rows: _Rows, kind: str, name: str, values: Array, repeats: Array, first_of: Array
    ) -> None:
        fillers = repeats[pd.isna(values[first_of[repeats]])][::-1]
        values[first_of[fillers]] = values[fillers]
        later, first = values[repeats], values[first_of[repeats]]
        same = (
            later == first
            if kind == "numbers"
            else [f.plain(a) == f.plain(b) for a, b in zip(later, first, strict=True)]
        )
        clashes = repeats[~np.asarray(same, dtype=bool)]

        def describe(row: int) -> str:
            owner = " -> ".join(map(shown, rows.names[rows.codes[row]]))
            return (
                f"{rows.sheet.place(row, rows.headers[name])}: found {shown(values[row])}, but "
                f"{rows.sheet.rows(first_of[[row]])} gives {shown(values[first_of[row]])} for "
                f"{owner}; expected one value"
            )

        if kind != "attributes":
            self._problems.at_rows(clashes, describe)
        elif len(clashes):
            is_capacity = name == CAPACITY and name in rows.headers
            hint = "; to keep parallel links apart, give each its own 'part'" if is_capacity else ""
            rows.sheet.notes.append(
                f"{rows.sheet.label}, column {shown(name)}: repeated rows differ, and the first "
                f"value is kept ({rows.sheet.rows(clashes)}){hint}"
            )
