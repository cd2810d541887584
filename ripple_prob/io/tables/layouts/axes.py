"""Where a matrix keeps its labels, and which label of a column is that of a row."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ripple_prob.checks import Array
from ripple_prob.io.tables import cells
from ripple_prob.io.tables.layouts.reshaping import (
    NOWHERE,
    blanked,
    filled_cells,
    last_marked,
    names_in,
)
from ripple_prob.io.tables.range_cells import figures_in

_MOST_LABEL_COLUMNS = 8
ROWS_SAMPLED = 100
_COLUMNS_SAMPLED = 200
_LONGEST_NUMBER = 40
_JOINER = "/"
_NUMBER = re.compile(
    r"[-+(\u2212]?[$€£¥₹]? ?[-\d.,'\s\u202f]*\d[\d.,]*(?:e[-+]?\d+)? ?[%)$€£]?", re.I
)
_MARK = re.compile(r"[x✓✔●•]|y|yes|true", re.IGNORECASE)
_NOTHING = re.compile(r"[:\u2026]|no|false|\.{1,7}|\([a-z]\)", re.IGNORECASE)
_UNIT_HEADER = re.compile(r"units?|uom|unit of measure|einheit", re.IGNORECASE)
_UNIT = re.compile(
    r"(?:(?:m|mn|mio|mill?(?:ions?)?|k|bn|of|current|usd|us|eur|euros?|gbp|kg|k?t|tonnes?|tons?|"
    r"[tgpm]j|[kmgt]wh|pcs|units?|ea|m3)\b|[mk](?:eur|usd)|[\W\d])++",
    re.IGNORECASE,
)


class Corner(NamedTuple):
    """The position of a matrix's first figure."""

    row: int
    column: int


class Axes(NamedTuple):
    """The names along a matrix, with `None` where there is none.

    The `labels` are each level of what the file says of them. `units` is the column of any units.
    """

    rows: Array
    columns: Array
    row_labels: list[Array]
    column_labels: list[Array]
    units: int | None = None


def is_mark(cell: object) -> bool:
    """Whether a trimmed cell says that there is a link, but not how large."""
    return cell is True or (isinstance(cell, str) and bool(_MARK.fullmatch(cell)))


def is_nothing(cell: object) -> bool:
    is_sign = isinstance(cell, str) and bool(_NOTHING.fullmatch(cell))
    return cell is None or cell is False or is_sign or cells.stands_for_nothing(cell)


def padded(rows: Sequence[Sequence[Any]]) -> Array:
    """[row, column], from rows of any lengths."""
    values = np.full((len(rows), max(map(len, rows), default=0)), None, dtype=object)
    for position, row in enumerate(rows):
        values[position, : len(row)] = np.fromiter(row, object, len(row))
    return values


def find_corner(head: Sequence[Sequence[Any]]) -> Corner | None:
    """Where the figures begin in a grid's first rows: below and beside those that hold text."""
    values = padded([row[:_COLUMNS_SAMPLED] for row in head[:ROWS_SAMPLED]])
    if values.shape[1] < 2:
        return None
    kinds = np.array([kind_of(cells.trimmed(cell)) for cell in values.ravel()]).reshape(
        values.shape
    )
    is_text = kinds == "text"
    is_figure = kinds == "figure"
    # `NA` and `NO` are no figures, but they may well be labels.
    is_filled = filled_cells(pd.DataFrame(values, dtype=object))
    used = np.flatnonzero(is_filled.any(axis=0))
    # A title fills one cell, and so does a remark at the foot.
    full = np.flatnonzero(is_filled.sum(axis=1) > 1)
    if len(full) < 2:
        return None

    lower = full[len(full) // 2 :]
    is_wording = is_text[lower].sum(axis=0) > is_figure[lower].sum(axis=0)
    labelling = [
        position
        for position in used[1:_MOST_LABEL_COLUMNS]
        if is_wording[position] and is_figure[:, position + 1 :].any()
    ]
    column = max([used[0], *labelling]) + 1

    has_cells = is_filled[:, column:].sum(axis=1) > 0
    has_label = is_filled[:, :column].sum(axis=1) > 0
    is_heading = is_text[:, column:].sum(axis=1) > is_figure[:, column:].sum(axis=1)
    candidates = np.flatnonzero(has_cells)
    if len(candidates) < 2:
        return None
    body = [row for row in candidates[1:] if has_label[row] and not is_heading[row]]
    if not body:
        return None
    last_heading = candidates[candidates < body[0]][-1]
    return Corner(row=int(last_heading) + 1, column=int(column))


def is_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text[:_LONGEST_NUMBER]))


def kind_of(cell: object) -> str:
    """`text`, `figure`, or nothing at all, for a trimmed cell."""
    if is_nothing(cell):
        return ""
    is_text = isinstance(cell, str) and not (all(map(is_number, figures_in(cell))) or is_mark(cell))
    return "text" if is_text else "figure"


def find_axes(values: Array, corner: Corner) -> Axes:
    """Name the rows and columns, by the levels of labels that both have if there are any."""
    of_rows = [_labels(values[corner.row :, column]) for column in range(corner.column)]
    of_columns = [_labels(values[row, corner.column :]) for row in range(corner.row)]
    pairs = _paired_levels(of_rows, of_columns)
    paired = [row_level for row_level, _ in pairs]
    units = next(
        (
            level
            for level in range(1, corner.column)
            if level not in paired and _holds_units(values[: corner.row, level], of_rows[level])
        ),
        None,
    )
    row_labels = [labels for level, labels in enumerate(of_rows) if level != units]
    if pairs:
        naming = _naming_levels(pairs, of_rows, of_columns)
        rows = _joined([of_rows[level] for level, _ in naming])
        columns = _spelt_as(_joined([of_columns[level] for _, level in naming]), rows)
        rows = _or_any(rows, row_labels)
        columns = _or_any(columns, of_columns)
    else:
        rows = _own_names(row_labels)
        untitled = [level for level in of_columns if pd.notna(level).sum() > 1]
        columns = _by_position(_own_names(untitled or of_columns[-1:]), rows)
    # Other rows at the top hold titles, and headings such as `Intermediate demand`.
    column_labels = [of_columns[level] for _, level in pairs]
    is_bare = np.all([pd.isna(level) for level in [*column_labels, of_columns[-1]]], axis=0)
    column_labels += [of_columns[-1], blanked(columns, ~is_bare)]
    return Axes(rows, columns, row_labels, column_labels, units)


def _labels(line: Array) -> Array:
    names = names_in(pd.Series(line, dtype=object))
    is_unnamed = [cells.is_missing_mark(n) or str(n).startswith("Unnamed: ") for n in names]
    return blanked(names, np.array(is_unnamed, dtype=bool))


def _folded(labels: Array) -> pd.Series:
    """Labels without case or punctuation, or the `X` that R puts before a digit."""
    texts = pd.Series(labels, dtype=object).fillna("").str.normalize("NFKC").str.casefold()
    folded = texts.str.replace(r"^x(?=\d)|(?<!\d)[\W_]|[\W_](?!\d)", "", regex=True)
    return folded.where(folded != "")


def _paired_levels(of_rows: list[Array], of_columns: list[Array]) -> list[tuple[int, int]]:
    """The label columns and header rows that say the same, such as the region and the sector."""
    row_keys = [_folded(level).dropna() for level in of_rows]
    column_keys = [_folded(level).dropna() for level in of_columns]
    matches = {
        (row, column): min(keys.isin(others).sum(), others.isin(keys).sum())
        for row, keys in enumerate(row_keys)
        for column, others in enumerate(column_keys)
    }
    pairs: list[tuple[int, int]] = []
    for row, column in sorted(matches, key=lambda pair: -matches[pair]):
        is_free = all(row != own and column != other for own, other in pairs)
        fewer = min(len(row_keys[row]), len(column_keys[column]))
        if is_free and matches[row, column] > 0 and 2 * matches[row, column] >= fewer:
            pairs.append((row, column))
    of_firms = [pair for pair in pairs if not _are_units(of_rows[pair[0]])]
    return of_firms or pairs


def _are_units(labels: Array) -> bool:
    texts = pd.Series(labels, dtype=object).dropna().unique().tolist()
    return any(map(str.isalpha, "".join(texts))) and all(map(_UNIT.fullmatch, texts))


def _naming_levels(
    pairs: list[tuple[int, int]], of_rows: list[Array], of_columns: list[Array]
) -> list[tuple[int, int]]:
    """A code and a name say the same, so the first will do. A region and a sector do not."""

    def is_enough(row: int, column: int) -> bool:
        keys, others = _folded(of_rows[row]).dropna(), _folded(of_columns[column]).dropna()
        keys, others = keys[keys.isin(others)], others[others.isin(keys)]
        return _has_no_gaps(keys) and keys.is_unique and others.is_unique

    enough = [pair for pair in pairs if is_enough(*pair)]
    return sorted((pair for pair in pairs if pair not in enough[1:]), key=lambda pair: pair[::-1])


def _has_no_gaps(keys: pd.Series) -> bool:
    """A region that is written once for all its sectors has gaps."""
    return bool(len(keys) > 1 and 2 * len(keys) > keys.index[-1] - keys.index[0] + 2)


def _holds_units(headers: Array, labels: Array) -> bool:
    says_so = any(_UNIT_HEADER.fullmatch(str(cells.trimmed(header))) for header in headers)
    return says_so or _are_units(labels)


def _joined(levels: list[Array]) -> Array:
    """`north/farm`. An upper level that is empty is as before it, as under a merged cell."""
    names = levels[-1].copy()
    for level in reversed(levels[:-1]):
        stated = last_marked(pd.notna(level))
        has_both = (stated != NOWHERE) & pd.notna(names)
        names[has_both] = level[stated[has_both]] + _JOINER + names[has_both]
    return names


def _or_any(names: Array, levels: list[Array]) -> Array:
    """A total may have its label in another level than the others."""
    for level in levels:
        names = np.where(pd.isna(names), level, names)
    return names


def _own_names(levels: list[Array]) -> Array:
    """The fewest levels, from the first, that tell all lines apart."""
    levels = [level for level in levels if pd.notna(level).any()] or levels[:1]
    is_labelled = np.any([pd.notna(level) for level in levels], axis=0)
    for count in range(1, len(levels) + 1):
        names = _joined(levels[:count])
        own = pd.Series(names[is_labelled], dtype=object)
        if own.dropna().is_unique and 3 * own.count() > 2 * len(own):
            break
    return _or_any(names, levels)


def _spelt_as(columns: Array, rows: Array) -> Array:
    """The columns' names, in the spelling of the rows where only that differs."""
    spellings = pd.Series(rows, index=_folded(rows), dtype=object)
    spellings = spellings[spellings.index.notna() & ~spellings.index.duplicated(keep=False)]
    respelt = _folded(columns).map(spellings).to_numpy(dtype=object)
    return np.where(pd.isna(respelt), columns, respelt)


def _by_position(columns: Array, rows: Array) -> Array:
    """Columns that are only numbered, one for each row, are those rows."""
    labelled = np.flatnonzero(pd.notna(columns))
    names = rows[pd.notna(rows)]
    counts = ([*map(str, range(start, start + len(names)))] for start in (0, 1))
    if columns[labelled].tolist() not in counts:
        return columns
    named = columns.copy()
    named[labelled] = names
    return named
