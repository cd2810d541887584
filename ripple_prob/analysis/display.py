"""Tables as text, for a terminal or a notebook."""

from __future__ import annotations

import html
from collections.abc import Hashable
from typing import NamedTuple, TypeAlias

import pandas as pd

from ripple_prob.text import estimate, figure, heading


class Shown(NamedTuple):
    """A table as text, ready to print. `numeric` marks the columns to align right."""

    title: str
    headers: list[str]
    rows: list[list[str]]
    numeric: list[bool]

    @classmethod
    def of(cls, title: str, table: pd.DataFrame, most: int | None = None) -> Shown:
        """The first `most` rows of a table, with each `x_stderr` column folded into `x` as ±."""
        if most is not None and len(table) > most:
            title = f"{title} ({most:,} of {len(table):,})"
            table = table.head(most)
        table = flat(table)
        names = [name for name in table if not _is_error_column(table, name)]
        columns = [_cells(table, name) for name in names]
        return cls(
            title=title,
            headers=[heading(name) for name in names],
            rows=[list(row) for row in zip(*columns, strict=True)],
            numeric=[pd.api.types.is_numeric_dtype(table[name]) for name in names],
        )

    def __str__(self) -> str:
        lines = [self.headers, *self.rows]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        return "\n".join([self.title, *(self._aligned(line, widths) for line in lines)])

    def html(self) -> str:
        """The title and the table as markup, with all their text escaped."""
        header = _html_row(self.headers, "th")
        body = "".join(_html_row(cells, "td") for cells in self.rows)
        return f"<p><b>{html.escape(self.title)}</b></p><table>{header}{body}</table>"

    def _aligned(self, cells: list[str], widths: list[int]) -> str:
        padded = [
            cell.rjust(width) if is_numeric else cell.ljust(width)
            for cell, width, is_numeric in zip(cells, widths, self.numeric, strict=True)
        ]
        return "  ".join(padded).rstrip()


Summary: TypeAlias = list[str | Shown]
"""Sentences and tables, in the order in which they are read."""


def flat(table: pd.DataFrame) -> pd.DataFrame:
    """A table with its named index as ordinary columns."""
    named = any(name is not None for name in table.index.names)
    return table.reset_index(drop=not named, allow_duplicates=True)


def _is_error_column(table: pd.DataFrame, name: Hashable) -> bool:
    """Whether a column holds the standard errors of another."""
    text = str(name)
    return text.endswith("_stderr") and text.removesuffix("_stderr") in table


def _cells(table: pd.DataFrame, name: Hashable) -> list[str]:
    values = table[name].tolist()
    if f"{name}_stderr" not in table:
        return list(map(figure, values))
    errors = table[f"{name}_stderr"].fillna(0).tolist()
    return list(map(estimate, values, errors))


def _html_row(cells: list[str], tag: str) -> str:
    markup = "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells)
    return f"<tr>{markup}</tr>"
