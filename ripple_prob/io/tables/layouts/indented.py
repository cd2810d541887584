"""The layout `indented`: a bill of materials in which each item stands under its assembly."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ripple_prob.checks import Array
from ripple_prob.errors import ModelError, counted, shown
from ripple_prob.io.notes import Concern
from ripple_prob.io.tables.headers import columns_option, match_headers
from ripple_prob.io.tables.layouts import levels, reshaping, words
from ripple_prob.io.tables.layouts.links import PARENTS, link_table, note_suppliers
from ripple_prob.io.tables.layouts.protocol import LEVEL, Layout, Links, Request
from ripple_prob.io.tables.layouts.reshaping import NOWHERE
from ripple_prob.io.tables.layouts.words import id_then_name
from ripple_prob.io.tables.sheet import Problems, Sheet
from ripple_prob.io.tables.totals import rows_but_totals

_LEVELS = (
    "(?:bom|explosion|expl|indent(?:ure|ed)?|structure|assembly|outline|item|part)?"
    f"(?:level|lvl|lev|lv){words.ID}?|(?:auflösungs)?stufe|ebene|niveau|nivel",
    f"indent(?:ure|ation)?|(?:bom)?depth|outline{words.ID}?|wbs|hierarchy",
)
_POSITIONS = (f"(?:item|pos|position|line|find|index|structure)?{words.ID}?",)
_GOODS = (
    *id_then_name("(?:component|child|komponente)(?:part|item)?", "part", words.BOUGHT),
    "pn|partnos?|objectid",
    *id_then_name("item", "product"),
)
_DESCRIPTIONS = (f"(?:{words.GOODS}|object|file)?{words.NAME}|bezeichnung|benennung",)
_ITEMS = (*_GOODS, f"number|{words.ID}", *_DESCRIPTIONS)
_TOPS = (*id_then_name(words.PRODUCT), *PARENTS)


class _Items(NamedTuple):
    """A sheet's items: each row's name and its column, the tree, and what each column told."""

    names: Array
    columns: Array
    tree: levels.Tree
    taken_as: dict[str, str]
    shown_by: str


def _chosen(sheet: Sheet, chosen: Mapping[str, str], field: str) -> str | None:
    if field not in chosen:
        return None
    return match_headers(sheet.headers, [field], [], chosen, sheet.label)[field]


def _level_column(sheet: Sheet, chosen: Mapping[str, str]) -> str | None:
    free = words.unchosen(sheet.headers, chosen)
    named = _chosen(sheet, chosen, LEVEL) or words.first(_LEVELS, free)
    outlines = (
        h for h in words.ranked(_POSITIONS, free) if levels.is_whole_outline(sheet.frame[h])
    )
    return named or next(outlines, None)


def _item_column(sheet: Sheet, chosen: Mapping[str, str], level: str | None) -> str:
    if named := _chosen(sheet, chosen, "supplier"):
        return named
    free = [header for header in words.unchosen(sheet.headers, chosen) if header != level]
    likely = [h for h in words.ranked(_ITEMS, free) if not _numbers_lines(sheet, h)]
    if likely or free:
        return (likely or free)[0]
    raise ModelError(
        f"{sheet.label}: found no column for the items among {shown(sheet.headers, 300)}; "
        f"say which with {columns_option({'supplier': 'HEADER'})}"
    )


def _numbers_lines(sheet: Sheet, header: str) -> bool:
    """Whether `Item` holds 10, 20, 30 or 1.2, which start again under each assembly."""
    if not words.first(_POSITIONS, [header]):
        return False
    texts = pd.Series(reshaping.names_in(sheet.frame[header]), dtype=object).dropna()
    return bool(texts.str.fullmatch(r"0*\d{1,3}(?:\.\d+)*").all())


def _with_names(sheet: Sheet, item: str) -> Sheet:
    """An assembly often has a description and no number."""
    other = words.first(_DESCRIPTIONS, [header for header in sheet.headers if header != item])
    if other is None:
        return sheet
    is_taken = ~reshaping.is_filled(sheet.frame[item]) & reshaping.is_filled(sheet.frame[other])
    if not is_taken.any():
        return sheet
    rows = sheet.rows(np.flatnonzero(is_taken))
    sheet.note(f"where it is empty, column {shown(other)} names the item ({rows})", item)
    frame = sheet.frame.copy(deep=False)
    frame[item] = np.where(is_taken, frame[other].astype(object), frame[item].astype(object))
    return sheet.with_frame(frame)


def _by_levels(sheet: Sheet, level: str, item: str) -> _Items:
    widths, bare = levels.indentation(sheet.frame[item])
    tree = levels.tree_of_levels(sheet, level)
    is_drawn = np.all(widths[tree.parents != NOWHERE] > 0)
    return _Items(
        names=bare if is_drawn else sheet.frame[item].to_numpy(dtype=object),
        columns=np.full(len(bare), sheet.headers.index(item)),
        tree=tree,
        taken_as={level: LEVEL, item: "supplier"},
        shown_by=f"the level in {shown(level)}",
    )


def _by_indentation(sheet: Sheet, item: str) -> _Items | None:
    """The names may be indented, or a description beside them."""
    _, names = levels.indentation(sheet.frame[item])
    for header in [item, *words.ranked(_ITEMS, sheet.headers)]:
        widths, _ = levels.indentation(sheet.frame[header])
        if len(np.unique(widths)) > 1:
            return _Items(
                names=names,
                columns=np.full(len(names), sheet.headers.index(item)),
                tree=levels.tree_of_depths(widths),
                taken_as={item: "supplier"},
                shown_by="indentation",
            )
    return None


def _by_steps(sheet: Sheet, item: str) -> _Items | None:
    """Each name may stand one column further right than its assembly's."""
    start = sheet.headers.index(item)
    filled = reshaping.filled_cells(sheet.frame.iloc[:, start:])
    depths = filled.argmax(axis=1)
    steps = depths.max() + 1
    if steps == 1 or not np.all(filled[:, :steps].sum(axis=1) == 1):
        return None
    return _Items(
        names=sheet.frame.to_numpy(dtype=object)[np.arange(len(depths)), start + depths],
        columns=start + depths,
        tree=levels.tree_of_depths(depths),
        taken_as=dict.fromkeys(sheet.headers[start : start + steps], "supplier"),
        shown_by="the column of each name",
    )


def _items(sheet: Sheet, level: str | None, item: str) -> _Items:
    if level is not None:
        return _by_levels(sheet, level, item)
    items = _by_indentation(sheet, item) or _by_steps(sheet, item)
    if items is None:
        raise ModelError(
            f"{sheet.label}: found no column of levels among {shown(sheet.headers, 300)}, and no "
            f"spaces before the names in {shown(item)} (a cell's format is not read); "
            f"say which has the levels with {columns_option({LEVEL: 'HEADER'})}"
        )
    return items


def _read(sheet: Sheet, request: Request) -> Links:
    chosen = dict(request.chosen)
    if "supplier" not in chosen and words.first(_ITEMS, [chosen.get("part", "-")]):
        chosen["supplier"] = chosen.pop("part")
    level = _level_column(sheet, chosen)
    item = _item_column(sheet, chosen, level)
    keys = [item] if level is None else [level, item]
    sheet = sheet.with_rows(_rows_of_items(sheet, keys))
    items = _items(sheet if level is None else _with_names(sheet, item), level, item)
    flow = request.flow(f"each item in column {shown(item)}", "the assembly that it stands under")
    request.announce(sheet, "indented", f"{flow}, by {items.shown_by}")

    parents = items.tree.parents
    is_named = reshaping.is_filled(pd.Series(items.names, dtype=object))
    _require_named_assemblies(sheet, items, is_named)
    assemblies = reshaping.blanked(items.names[parents], parents == NOWHERE)
    assembly_columns = items.columns[parents]
    plain = [header for header in sheet.headers if header not in items.taken_as]
    taken_as = dict(items.taken_as)
    top = _chosen(sheet, chosen, "customer") or words.first(_TOPS, words.unchosen(plain, chosen))
    if top in plain and _names_products(sheet, top, items):
        assemblies = np.where(parents == NOWHERE, sheet.frame[top].to_numpy(object), assemblies)
        assembly_columns = np.where(parents == NOWHERE, sheet.headers.index(top), assembly_columns)
        plain.remove(top)
        taken_as[top] = "customer of the top level"
    else:
        _note_missing_root(sheet, items)

    supplier = reshaping.free_header("item", plain)
    customer = reshaping.free_header("assembly", plain)
    columns = {supplier: items.names, customer: assemblies}
    columns |= {header: sheet.frame[header].to_numpy(dtype=object) for header in plain}
    origins = {
        supplier: pd.Categorical.from_codes(items.columns, sheet.headers),
        customer: pd.Categorical.from_codes(assembly_columns, sheet.headers),
    }
    links = reshaping.reshaped(sheet, np.flatnonzero(is_named), _at(columns, is_named), {})
    links.origins = {header: origin[is_named] for header, origin in origins.items()}
    note_suppliers(sheet, plain, "indented")
    chosen |= {"supplier": supplier, "customer": customer}
    return Links(
        table=link_table(reshaping.without_copies(links), chosen),
        is_bill=True,
        has_lone_firms=True,
        owner="supplier",
        owned=frozenset(plain),
        unguessed=words.misleading_in_a_bill(plain),
        taken_as=taken_as,
    )


def _at(columns: Mapping[str, Array], rows: Array) -> dict[str, Array]:
    return {header: column[rows] for header, column in columns.items()}


def _rows_of_items(sheet: Sheet, keys: list[str]) -> Array:
    """All rows but totals, remarks at the foot, and those with neither a level nor an item."""
    rows = rows_but_totals(sheet, keys)
    if len(keys) > 1:
        has_level, has_name = reshaping.filled_cells(sheet.frame[keys].iloc[rows]).T
        is_before_a_name = np.logical_or.accumulate(has_name[::-1])[::-1]
        has_more = reshaping.filled_cells(sheet.frame.iloc[rows]).sum(axis=1) > 1
        is_item = has_name | (has_level & (is_before_a_name | has_more))
        if not is_item.all():
            remark = f"left out, for want of an item: {sheet.rows(rows[~is_item])}"
            sheet.note(remark, concern=Concern.LEFT_OUT)
        rows = rows[is_item]
    if len(rows) == 0:
        raise ModelError(f"{sheet.label}: found headers and no rows")
    return rows


def _require_named_assemblies(sheet: Sheet, items: _Items, is_named: Array) -> None:
    """A row without a name is left out, unless others stand under it."""
    unnamed = np.flatnonzero(~is_named)
    problems = Problems()
    problems.at_rows(
        unnamed[np.isin(unnamed, items.tree.parents)],
        lambda row: (
            f"{sheet.place(row, sheet.headers[items.columns[row]])}: found nothing, expected "
            "the name of the assembly that the next rows belong to"
        ),
    )
    problems.raise_any()
    if len(unnamed):
        sheet.note(f"left out, for want of a name: {sheet.rows(unnamed)}", None, Concern.LEFT_OUT)


def _names_products(sheet: Sheet, header: str, items: _Items) -> bool:
    """Whether a column names what the top rows go into, and not those rows themselves."""
    is_top = items.tree.parents == NOWHERE
    products = reshaping.names_in(sheet.frame[header])[is_top]
    tops = reshaping.names_in(pd.Series(items.names[is_top], dtype=object))
    return bool((pd.notna(products) & (products != tops)).any())


def _note_missing_root(sheet: Sheet, items: _Items) -> None:
    depths, parents = items.tree
    tops = np.flatnonzero((parents == NOWHERE) & (depths > 0))
    if len(tops) > 1 or (len(tops) == 1 and depths[tops[0]] > depths.min()):
        sheet.note(
            f"{counted(len(tops), 'item')} under no assembly, and so taken as end products "
            f"({sheet.rows(tops)}); if they make one product, add it in a first row of level 0",
            concern=Concern.DOUBTFUL,
        )


def lists_whole_products(sheet: Sheet, parent: str, child: str) -> bool:
    """Whether a column that seems the parent has the end product in rows of every level."""
    level = words.first(_LEVELS, sheet.headers)
    if level is None:
        return False
    frame = pd.DataFrame({h: reshaping.names_in(sheet.frame[h]) for h in (parent, child, level)})
    has_subassemblies = frame[parent].dropna().isin(frame[child][frame[child] != frame[parent]])
    return not has_subassemblies.any() and bool((frame.groupby(parent)[level].nunique() > 1).any())


def has_level_header(headers: Sequence[str]) -> bool:
    return words.first(_LEVELS, headers) is not None


def _is_shown_by(headers: Sequence[str], chosen: Mapping[str, str]) -> bool:
    free = words.unchosen(headers, chosen)
    if LEVEL in chosen:
        return words.has_header(headers, chosen[LEVEL])
    says_bill = words.first(_GOODS, headers) or words.first(["qty|quantity|menge"], headers)
    has_item = "supplier" in chosen or words.first(_ITEMS, headers)
    return bool(has_level_header(free) and says_bill and has_item)


def _may_head(headers: Sequence[str], chosen: Mapping[str, str]) -> bool:
    named = [chosen[field] for field in (LEVEL, "supplier") if field in chosen]
    if named:
        return all(words.has_header(headers, header) for header in named)
    return words.first((*_LEVELS, *_ITEMS), headers) is not None


LAYOUT = Layout(
    summary="a bill of materials by level", read=_read, is_shown_by=_is_shown_by, may_head=_may_head
)
