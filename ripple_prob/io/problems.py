"""Sourcing problems from a file."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ripple_prob.errors import FileError, ModelError, OptionError, shown, unknown
from ripple_prob.io.disk import PathLike, as_path
from ripple_prob.io.files import DOCUMENTS, naming, read_document
from ripple_prob.model.fields import Field
from ripple_prob.model.sourcing import SUPPLIER, SourcingProblem

_REQUIRED = ("name", "price", "productivity", "lead_time")
_HEADERS = {"name": "supplier|vendor|firm|suppliername", "price": "unitprice", "lead_time": "lead"}


def load_problem(
    path: PathLike,
    *,
    suppliers: PathLike | None = None,
    sheet: str | None = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> SourcingProblem:
    """Read a sourcing problem from YAML or JSON.

    `suppliers` is a table with a row for each candidate, in addition to any in the file. The other
    keywords are those of `load`.
    """
    path, notes = as_path(path), list[str]()
    if path.suffix.lower() not in DOCUMENTS:
        raise FileError(f"{path}: a problem is a YAML or JSON file; a table goes with --suppliers")
    document = read_document(path, encoding, notes)
    document = document.get("problem", document)
    if isinstance(document, dict) and "links" in document:
        raise ModelError(
            f"{path}: this is a network model, expected a sourcing problem; "
            f"see one with: ripple-prob example epidemic"
        )
    if suppliers is not None:
        rows = _supplier_rows(
            as_path(suppliers), sheet, dict(columns or {}), encoding, decimal, notes
        )
        if isinstance(document, dict) and isinstance(document.get("suppliers") or [], list):
            document["suppliers"] = (document.get("suppliers") or []) + rows
    with naming(path if suppliers is None else Path(f"{path} with {suppliers}")):
        problem = SourcingProblem.from_dict(document)
    problem.notes = notes
    return problem


def _supplier_rows(
    path: Path,
    sheet: str | None,
    columns: dict[str, str],
    encoding: str | None,
    decimal: str | None,
    notes: list[str],
) -> list[dict[str, Any]]:
    from ripple_prob.io.grid import Wanted
    from ripple_prob.io.sheets import TableFile
    from ripple_prob.io.tables.headers import match_headers
    from ripple_prob.io.tables.sheet import Problems
    from ripple_prob.io.tables.values import ColumnReader

    for name in columns.keys() - {"name", *SUPPLIER}:
        raise OptionError(f"--column: {unknown('field', name, ['name', *SUPPLIER])}")
    table = TableFile(path, encoding, notes).table(
        Wanted(["name"], columns, _HEADERS), sheet, "suppliers"
    )
    present, optional = list(table.frame), [name for name in SUPPLIER if name not in _REQUIRED]
    headers = match_headers(present, _REQUIRED, optional, columns, table.label, _HEADERS)
    if unused := [header for header in present if header not in headers.values()]:
        notes.append(f"{table.label}: the columns {shown(unused, 200)} are not used")
    problems, name_header = Problems(), headers.pop("name")
    reader = ColumnReader(table, problems, decimal, headers.values())
    codes, names = reader.names([name_header])
    numbers = {
        key: reader.field(Field(key, key, (0, np.inf), whole=key == "lead_time"), header)[0]
        for key, header in headers.items()
    }
    problems.raise_any()
    notes += table.notes
    rows = [
        {"name": name} | {key: float(v[row]) for key, v in numbers.items() if not np.isnan(v[row])}
        for row, name in enumerate(names[codes[:, 0]])
    ]
    if rows and str(rows[-1]["name"]).casefold().strip(" :") in (
        "total",
        "totals",
        "sum",
        "grand total",
    ):
        notes.append(
            f"{table.label}: the last row, {shown(rows.pop()['name'])}, is left out as a total"
        )
    return rows
