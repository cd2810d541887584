"""What every analysis returns: labelled tables, a summary for people, and JSON for programs."""

from __future__ import annotations

import copy
import datetime as dt
import functools
import html
import inspect
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from ripple_prob.analysis.dating import dated
from ripple_prob.analysis.display import Shown, Summary, flat
from ripple_prob.errors import counted
from ripple_prob.model.case import Case
from ripple_prob.pgm.posterior import Method
from ripple_prob.text import printable

if TYPE_CHECKING:
    import plotly.graph_objects as go

__all__ = [
    "Result",
    "Shown",
    "Summary",
    "flat",
    "json_ready",
    "size_of",
    "spread_periods",
    "with_errors",
]


@dataclass(frozen=True, eq=False, repr=False)
class Result(ABC):
    """The answer of an analysis. Its tables are attributes, and `tables()` gathers them.

    Printing it shows its summary, notes and warnings. Each warning is also issued as a
    `RippleWarning` when the result is made.

    If the model has a calendar, summaries, charts and exported tables show the date of each period.
    The DataFrames keep the periods' numbers, and `dates` translates those.

    Attributes
    ----------
    method : Method
        How the answer was made, with any notes and warnings.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> result = rp.infer(rp.example("two_sources"))
    >>> result.engine, result.samples, result.warnings
    ('exact', None, ())
    >>> list(result.tables())
    ['marginals', 'service', 'by_period', 'by_firm']
    """

    method: Method

    def __init_subclass__(cls) -> None:
        """Have each kind of result's `summary` and `plot...` methods answer with dates."""
        super().__init_subclass__()
        for name, member in list(vars(cls).items()):
            if (name == "summary" or name.startswith("plot")) and inspect.isfunction(member):
                setattr(cls, name, _with_dates(member))

    def __post_init__(self) -> None:
        self.method.raise_warnings()

    @property
    def engine(self) -> str:
        """The engine that made the answer."""
        return self.method.engine

    @property
    def exact(self) -> bool:
        """Whether the answer is free of sampling error."""
        return self.method.exact

    @property
    def samples(self) -> int | None:
        """How many samples were drawn, if any."""
        return self.method.samples

    @property
    def effective_samples(self) -> float | None:
        """How many independent samples the weighted ones are worth."""
        return self.method.effective_samples

    @property
    def seed(self) -> int | None:
        """The seed that repeats a sampled answer."""
        return self.method.seed

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons not to trust the answer as it stands."""
        return self.method.warnings

    @property
    def dates(self) -> list[dt.date] | None:
        """The first day of each period, if the model has a `start`."""
        axis = self.method.time_axis
        return axis.dates if axis is not None and axis.edges else None

    @abstractmethod
    def summary(self, top: int = 10) -> Summary:
        """Sentences and short tables, with at most `top` rows in a long one.

        Parameters
        ----------
        top : int
            The most rows to show of a long table.

        Returns
        -------
        list of str or Shown
            The sentences and tables, in order. Each can be printed.
        """

    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table of the result, by name.

        Returns
        -------
        dict of str to DataFrame
        """
        public = self._public()
        return {name: value for name, value in public.items() if isinstance(value, pd.DataFrame)}

    def plots(self) -> list[go.Figure]:
        """Every chart of the result.

        Returns
        -------
        list of plotly.graph_objects.Figure
            Empty for a result that has nothing to draw.
        """
        return [self.plot()] if hasattr(self, "plot") else []

    def to_dict(self) -> dict[str, Any]:
        """The result as JSON data; a table is a list of rows, and a missing number is `None`.

        Returns
        -------
        dict
            How the answer was made, and then each public attribute.
        """
        attributes = {name: json_ready(value) for name, value in self._public().items()}
        return self.method.to_dict() | attributes

    def __repr__(self) -> str:
        return "\n".join(map(_as_text, [*self.summary(), *self._remarks()]))

    def _repr_html_(self) -> str:
        return "".join(map(_as_html, [*self.summary(), *self._remarks()]))

    def _with_method(self, method: Method) -> Self:
        """This result under a method with more notes or warnings. Only new warnings are issued."""
        new = tuple(text for text in method.warnings if text not in self.warnings)
        Method(warnings=new).raise_warnings()
        result = copy.copy(self)
        object.__setattr__(result, "method", method)
        return result

    def _remarks(self) -> list[str]:
        notes = [f"Note: {text}" for text in self.method.notes]
        warnings = [f"Warning: {text}" for text in self.warnings]
        return notes + warnings

    def _public(self) -> dict[str, Any]:
        """The fields that belong in tables and JSON."""
        names = [field.name for field in fields(self) if field.name != "method"]
        return {name: getattr(self, name) for name in names if not name.startswith("_")}

    def _how(self) -> str:
        """The engine, for the end of a summary's first line."""
        if self.samples is None:
            return f"({self.method})"
        return f"({self.method}; ± is one standard error, and leaves out doubt about the inputs)"


def _with_dates(describe: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(describe)
    def with_dates(result: Result, *arguments: Any, **keywords: Any) -> Any:
        return dated(describe(result, *arguments, **keywords), result.method.time_axis)

    return with_dates


def _as_text(block: str | Shown) -> str:
    return f"\n{block}" if isinstance(block, Shown) else printable(block)


def _as_html(block: str | Shown) -> str:
    return block.html() if isinstance(block, Shown) else f"<p>{html.escape(block)}</p>"


def with_errors(
    names: Iterable[str], values: Iterable[Any], errors: Iterable[Any], method: Method
) -> pd.DataFrame:
    """A column for each name, followed by `name_stderr` unless the method is exact.

    `values` and `errors` are [name, row].
    """
    columns = {}
    for name, value, error in zip(names, values, errors, strict=True):
        columns[name] = value
        if not method.exact:
            columns[f"{name}_stderr"] = error
    return pd.DataFrame(columns)


def json_ready(value: object) -> Any:
    """A value as plain lists, dicts and numbers, with `None` for one that JSON cannot hold."""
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
    if isinstance(value, dt.date):
        return value.isoformat()
    if value is pd.NA or (isinstance(value, float) and not math.isfinite(value)):
        return None
    return value


def size_of(case: Case) -> str:
    """`30 firms, 2 hazards, 48 links, 26 periods`; or `26 weeks from 2027-02-08`."""
    hazards = int(case.parameters.hazards.sum())
    counts = [counted(len(case.names) - hazards, "firm")]
    if hazards:
        counts.append(counted(hazards, "hazard"))
    counts.append(counted(len(case.parameters.suppliers), "link"))
    since = "" if case.calendar.start is None else f" from {case.calendar.start}"
    counts.append(case.calendar.length(case.periods) + since)
    return ", ".join(counts)


def spread_periods(periods: int, most: int, *including: int) -> list[int]:
    """At most about `most` periods across the horizon, for a table that must stay short."""
    evenly = np.linspace(0, periods - 1, min(periods, most)).round().astype(int).tolist()
    return sorted({*evenly, *including})
