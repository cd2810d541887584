"""What every analysis returns: labelled tables, a summary for people, and JSON for programs."""

from __future__ import annotations

import html
import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from ripple_prob.errors import counted
from ripple_prob.model.case import Case
from ripple_prob.pgm.posterior import Method
from ripple_prob.text import estimate, figure, heading, printable


class Shown(NamedTuple):
    """A table as text, ready to print. `numeric` marks the columns to align right."""

    title: str
    headers: list[str]
    rows: list[list[str]]
    numeric: list[bool]

    @classmethod
    def of(cls, title: str, table: pd.DataFrame, most: int | None = None) -> Shown:
        """The first rows of a table, with each `x_stderr` column folded into `x` as ±."""
        if most is not None and len(table) > most:
            title, table = f"{title} ({most:,} of {len(table):,})", table.head(most)
        table = flat(table)
        names = [n for n in table if not (str(n).endswith("_stderr") and n[:-7] in table)]
        columns = [
            list(map(estimate, table[name].tolist(), table[f"{name}_stderr"].fillna(0).tolist()))
            if f"{name}_stderr" in table
            else list(map(figure, table[name].tolist()))
            for name in names
        ]
        return cls(
            title,
            [heading(name) for name in names],
            [list(row) for row in zip(*columns, strict=True)],
            [pd.api.types.is_numeric_dtype(table[name]) for name in names],
        )

    def __str__(self) -> str:
        lines = [self.headers, *self.rows]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        layout = list(zip(widths, self.numeric, strict=True))
        padded = (
            "  ".join(
                c.rjust(w) if right else c.ljust(w)
                for c, (w, right) in zip(line, layout, strict=True)
            )
            for line in lines
        )
        return "\n".join([self.title, *(line.rstrip() for line in padded)])

    def html(self) -> str:
        def row(cells: list[str], tag: str) -> str:
            return "<tr>" + "".join(f"<{tag}>{html.escape(c)}</{tag}>" for c in cells) + "</tr>"

        body = row(self.headers, "th") + "".join(row(cells, "td") for cells in self.rows)
        return f"<p><b>{html.escape(self.title)}</b></p><table>{body}</table>"


Summary: TypeAlias = list[str | Shown]


@dataclass(frozen=True, eq=False, repr=False)
class Result(ABC):
    """The answer of an analysis. Its tables are attributes, and `tables()` gathers them."""

    method: Method

    def __post_init__(self) -> None:
        self.method.raise_warnings()

    @property
    def engine(self) -> str:
        return self.method.engine

    @property
    def exact(self) -> bool:
        return self.method.exact

    @property
    def samples(self) -> int | None:
        return self.method.samples

    @property
    def effective_samples(self) -> float | None:
        return self.method.effective_samples

    @property
    def seed(self) -> int | None:
        return self.method.seed

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.method.warnings

    @abstractmethod
    def summary(self, top: int = 10) -> Summary:
        """Sentences and short tables, with at most `top` rows in a long one."""

    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table of the result, by name."""
        return {name: v for name, v in self._public().items() if isinstance(v, pd.DataFrame)}

    def plots(self) -> list[Any]:
        """Every chart of the result."""
        return [self.plot()] if hasattr(self, "plot") else []

    def to_dict(self) -> dict[str, Any]:
        """The result as JSON data; a table is a list of rows, and a missing number is `None`."""
        return self.method.to_dict() | {name: json_ready(v) for name, v in self._public().items()}

    def __repr__(self) -> str:
        blocks = [*self.summary(), *self._remarks()]
        return "\n".join(f"\n{b}" if isinstance(b, Shown) else printable(b) for b in blocks)

    def _repr_html_(self) -> str:
        blocks = [*self.summary(), *self._remarks()]
        return "".join(
            b.html() if isinstance(b, Shown) else f"<p>{html.escape(b)}</p>" for b in blocks
        )

    def _remarks(self) -> list[str]:
        notes = [f"Note: {text}" for text in self.method.notes]
        return notes + [f"Warning: {text}" for text in self.warnings]

    def _public(self) -> dict[str, Any]:
        names = (field.name for field in fields(self))
        return {n: getattr(self, n) for n in names if n != "method" and not n.startswith("_")}

    def _how(self) -> str:
        """The engine, for the end of a summary's first line."""
        return f"({self.method}{'' if self.samples is None else '; ± is one standard error'})"


def with_errors(names: Iterable[str], values: Any, errors: Any, method: Method) -> pd.DataFrame:
    """A column for each name, followed by `name_stderr` unless the method is exact."""
    columns = {}
    for name, value, error in zip(names, values, errors, strict=True):
        columns[name] = value
        if not method.exact:
            columns[f"{name}_stderr"] = error
    return pd.DataFrame(columns)


def flat(table: pd.DataFrame) -> pd.DataFrame:
    """A table with its named index as ordinary columns."""
    named = any(name is not None for name in table.index.names)
    return table.reset_index(drop=not named, allow_duplicates=True)


def json_ready(value: Any) -> Any:
    if isinstance(value, pd.DataFrame):
        return json_ready(flat(value).to_dict("records"))
    if isinstance(value, Result):
        return value.to_dict()
    if isinstance(value, pd.Series | Mapping):
        return {str(key): json_ready(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return json_ready(value.tolist())
    if isinstance(value, list | tuple | range):
        return [json_ready(item) for item in value]
    return (
        None if value is pd.NA or (isinstance(value, float) and not math.isfinite(value)) else value
    )


def size_of(case: Case) -> str:
    """`30 firms, 2 hazards, 48 links, 26 periods`."""
    hazards = int(case.parameters.hazards.sum())
    counts = {
        "firm": len(case.names) - hazards,
        "hazard": hazards,
        "link": len(case.parameters.suppliers),
        "period": case.periods,
    }
    return ", ".join(
        counted(count, noun) for noun, count in counts.items() if count or noun != "hazard"
    )


def spread_periods(periods: int, most: int, *including: int) -> list[int]:
    """At most about `most` periods across the horizon, for a table that must stay short."""
    evenly = np.linspace(0, periods - 1, min(periods, most)).round().astype(int).tolist()
    return sorted({*evenly, *including})
