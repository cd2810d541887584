"""Write any result as a page, a workbook, tidy CSV or JSON."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from ripple_prob.analysis.dating import flat_with_dates
from ripple_prob.analysis.result import Result
from ripple_prob.errors import FileError, shown
from ripple_prob.io.delimited import csv_text
from ripple_prob.io.disk import PathLike, all_or_none, check_output, write_text
from ripple_prob.io.workbooks import write_workbook
from ripple_prob.report.page import Page, Section, render

_ROWS_ON_A_PAGE = 500
_BYTE_ORDER_MARK = "\ufeff"  # tells Excel that a CSV file is UTF-8

Writer: TypeAlias = Callable[[Result, Path, list[PathLike]], list[Path]]
"""Takes a result, a checked path and the inputs to spare, and returns the files written."""


def export(result: Result, path: PathLike, *, inputs: Iterable[PathLike] = ()) -> list[Path]:
    """Write a result in the format that the path's ending names, and return the files written.

    Parameters
    ----------
    result
        The answer of any analysis.
    path
        Ends in `.html`, `.xlsx`, `.csv` or `.json`. With `.csv` the first table goes to `path`,
        and each other one to `path-TABLE.csv`.
    inputs
        Files that must not be written over.

    Returns
    -------
    list of pathlib.Path
        The files written.

    Raises
    ------
    FileError
        If the ending is none of these, or a file is one of `inputs` or cannot be written.

    Examples
    --------
    >>> import tempfile
    >>> import ripple_prob as rp
    >>> model = rp.Model(periods=3)
    >>> model.add_firm("port", failure=0.1, recovery=0.5)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     files = rp.export(rp.infer(model), f"{folder}/port.csv")
    >>> [file.name for file in files]
    ['port.csv', 'port-by_period.csv', 'port-by_firm.csv']
    """
    inputs = list(inputs)
    target = check_export(path, inputs)
    return _WRITERS[target.suffix.lower()](result, target, inputs)


def check_export(path: PathLike, inputs: Iterable[PathLike] = ()) -> Path:
    """Fail before any work is done if a result could not be written here."""
    target = check_output(path, inputs)
    if target.suffix.lower() not in _WRITERS:
        raise FileError(
            f"{target}: found the ending {shown(target.suffix)}, "
            "expected .html, .xlsx, .csv or .json"
        )
    return target


def page_of(result: Result) -> str:
    """A result as HTML: its own sections if it has any, or else its charts and its summary."""
    if hasattr(result, "sections"):
        return render(result.sections(), result.method.time_axis)
    title = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", type(result).__name__).capitalize()
    blocks = [*result._remarks(), *result.plots(), *result.summary(_ROWS_ON_A_PAGE)]
    return render(Page(title=title, subtitle="", sections=[Section("", blocks)]))


def _sheets(result: Result) -> dict[str, pd.DataFrame]:
    axis = result.method.time_axis
    return {name: flat_with_dates(table, axis) for name, table in result.tables().items()}


def _write_html(result: Result, target: Path, inputs: list[PathLike]) -> list[Path]:
    write_text(target, page_of(result))
    return [target]


def _write_xlsx(result: Result, target: Path, inputs: list[PathLike]) -> list[Path]:
    write_workbook(target, _sheets(result))
    return [target]


def _write_csv(result: Result, target: Path, inputs: list[PathLike]) -> list[Path]:
    tables = _sheets(result)
    paths = [target]
    for name in list(tables)[1:]:  # every path is checked before any is written
        slug = re.sub(r"\W+", "_", name.lower())
        paths.append(check_output(target.with_stem(f"{target.stem}-{slug}"), inputs))
    with all_or_none():
        for path, table in zip(paths, tables.values(), strict=True):
            write_text(path, _BYTE_ORDER_MARK + csv_text(table))
    return paths


def _write_json(result: Result, target: Path, inputs: list[PathLike]) -> list[Path]:
    write_text(target, json.dumps(result.to_dict(), allow_nan=False))
    return [target]


_WRITERS: dict[str, Writer] = {
    ".html": _write_html,
    ".htm": _write_html,
    ".xlsx": _write_xlsx,
    ".csv": _write_csv,
    ".json": _write_json,
}
