"""Find the columns of a table of firms."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace

import pandas as pd

from ripple_prob.io.tables.firm_keys import LinkedNames
from ripple_prob.io.tables.headers import FIRM_KEYS, candidates, match_headers
from ripple_prob.io.tables.keys import erp_keys
from ripple_prob.io.tables.range_columns import read_with_ranges
from ripple_prob.io.tables.sheet import Problems, Sheet, Table
from ripple_prob.io.tables.terms import Terms
from ripple_prob.io.tables.values import ColumnReader, Quantity
from ripple_prob.model import fields as f
from ripple_prob.model.conversions.later_fields import LATER_FIELDS, harmless_fields
from ripple_prob.model.data import ModelData


def firm_table(
    sheet: Sheet, chosen: Mapping[str, str], terms: Terms, linked: Iterable[object]
) -> Table:
    """The table with its key, and the fields that are chosen or stand under their own names."""
    # Its remark on the choice of column holds only if the links do not choose another.
    trial = replace(sheet, notes=[])
    erp = erp_keys(trial, FIRM_KEYS, chosen)
    keys = erp
    names = LinkedNames(() if sheet.is_verbatim else linked)
    if names and "name" not in chosen:
        usual = [*erp.values()] or candidates("name", sheet.headers)
        better = names.key_column(sheet, usual[0] if len(usual) == 1 else None)
        keys = erp if better is None else {"name": better}
    if keys == erp:
        sheet.notes += trial.notes
    fields = [
        name
        for name in f.FIRM_FIELDS
        if terms.saved or name in chosen or name not in LATER_FIELDS
        if name not in terms.refused
    ]
    headers = match_headers(sheet.headers, FIRM_KEYS, fields, {**chosen, **keys}, sheet.label)
    sheet = names.respelt(sheet, headers["name"])
    return Table(sheet=sheet, headers=headers, by_erp_headers=bool(erp))


def with_later_fields(table: Table, model: ModelData, terms: Terms, decimal: str | None) -> Table:
    """Outside a planner's terms: the table with those `LATER_FIELDS` that change no answer."""
    free = [header for header in table.sheet.headers if header not in table.headers.values()]
    found = {}
    for name in LATER_FIELDS:
        matches = [] if name in (*table.headers, *terms.refused) else candidates(name, free)
        if len(matches) == 1 and _holds(table.sheet, name, matches[0], decimal):
            found[name] = matches[0]

    def is_beside_rival(name: str) -> bool:
        rivals = f.rival_fields(name)
        frame = table.sheet.frame
        in_table = frame[[table.headers[rival] for rival in rivals if rival in table.headers]]
        in_same_row = in_table.notna().any(axis=1) & frame[found[name]].notna()
        in_model = model.firm_columns.any_given(rivals).any()
        return bool(in_same_row.any() or in_model or model.defaults.keys() & rivals)

    usable = [name for name in found if not is_beside_rival(name)]
    taken = {name: found[name] for name in harmless_fields(usable)}
    return table._replace(headers=table.headers | taken, also_attributes=tuple(taken.values()))


def _holds(sheet: Sheet, name: str, header: str, decimal: str | None) -> bool:
    """Whether a column has numbers, and nothing that the field would refuse."""
    problems = Problems()
    reader = ColumnReader(replace(sheet, notes=[]), problems, decimal)
    field = f.FIRM_FIELDS[name]
    read = read_with_ranges(reader, field, header, lambda own: Quantity(*own.field(field, header)))
    return not problems and bool(pd.notna(read.numbers).any())
