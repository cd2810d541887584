"""Write any result as a page, a workbook, tidy CSV or JSON."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable
from pathlib import Path

from ripple_prob.analysis.result import Result, flat
from ripple_prob.errors import FileError, shown
from ripple_prob.io.delimited import csv_text
from ripple_prob.io.disk import PathLike, check_output, write_text
from ripple_prob.io.workbooks import write_workbook
from ripple_prob.report.page import Section, render

ENDINGS = (".html", ".htm", ".xlsx", ".csv", ".json")
_ROWS_ON_A_PAGE = 500


def check_export(path: PathLike, inputs: Iterable[PathLike] = ()) -> Path:
    """Fail before any work is done if a result could not be written here."""
    target = check_output(path, inputs)
    if target.suffix.lower() not in ENDINGS:
        raise FileError(
            f"{target}: found the ending {shown(target.suffix)}, "
            f"expected .html, .xlsx, .csv or .json"
        )
    return target


def export(result: Result, path: PathLike, *, inputs: Iterable[PathLike] = ()) -> list[Path]:
    """Write a result in the format that the path's ending names, and return the files written.

    With `.csv` the first table goes to `path`, and each other one to `path-TABLE.csv`.
    None of `inputs` is ever written over.
    """
    inputs = list(inputs)
    target = check_export(path, inputs)
    ending = target.suffix.lower()
    if ending == ".json":
        write_text(target, json.dumps(result.to_dict(), allow_nan=False))
    elif ending == ".xlsx":
        write_workbook(target, {name: flat(table) for name, table in result.tables().items()})
    elif ending == ".csv":
        tables = result.tables()
        names = (re.sub(r"\W+", "_", name.lower()) for name in list(tables)[1:])
        paths = [
            target,
            *(check_output(target.with_stem(f"{target.stem}-{n}"), inputs) for n in names),
        ]
        for file, table in zip(paths, tables.values(), strict=True):
            write_text(file, "\ufeff" + csv_text(flat(table)))  # the mark tells Excel it is UTF-8
        return paths
    else:
        write_text(target, page_of(result))
    return [target]


def page_of(result: Result) -> str:
    if hasattr(result, "sections"):
        return render(*result.sections())
    blocks = [*result._remarks(), *result.plots(), *result.summary(_ROWS_ON_A_PAGE)]
    return render(
        re.sub(r"(?<=[a-z])(?=[A-Z])", " ", type(result).__name__).capitalize(),
        "",
        [Section("", blocks)],
    )
