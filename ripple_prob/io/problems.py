"""Sourcing problems from a file."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from ripple_prob.errors import FileError, ModelError, OptionError, shown, unknown
from ripple_prob.io.disk import PathLike, as_path
from ripple_prob.io.files import read_document
from ripple_prob.io.formats import format_of
from ripple_prob.io.formats.protocol import DecimalMark, Source, naming
from ripple_prob.model.fields import Field
from ripple_prob.model.sourcing import SUPPLIER, SourcingProblem

if TYPE_CHECKING:
    from ripple_prob.io.tables import Sheet

# The columns of a table of suppliers
_FIELDS = ("name", *SUPPLIER)
_REQUIRED = ("name", "price", "productivity", "lead_time")
_USUAL_HEADERS = {
    "name": "supplier|vendor|firm|suppliername",
    "price": "unitprice",
    "lead_time": "lead",
}


def load_problem(
    path: PathLike,
    *,
    suppliers: PathLike | None = None,
    sheet: str | None = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    decimal: DecimalMark | None = None,
) -> SourcingProblem:
    """Read a sourcing problem from YAML or JSON.

    Parameters
    ----------
    path
        A file with the arguments of `SourcingProblem` as its keys.
    suppliers
        A table with a row for each candidate, in addition to any in the file.
    sheet
        The sheet that holds that table, where that is not evident.
    columns
        Maps a supplier's fields to that table's headers, where the usual ones are not used.
    encoding, decimal
        The text encoding, and the decimal mark (`.` or `,`), where a file leaves them in doubt.

    Returns
    -------
    SourcingProblem
        Its `notes` list whatever was skipped or guessed.

    Raises
    ------
    FileError
        If a file is missing or damaged, or `path` is neither YAML nor JSON.
    ModelError
        If what the files hold is not a valid problem.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> import pathlib, tempfile
    >>> text = '''
    ... horizon: 6
    ... buyer: {demand: 10, mismatch_penalty: 1}
    ... suppliers: [{name: north, price: 4, productivity: 2, lead_time: 1}]
    ... '''
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "problem.yaml")
    ...     _ = path.write_text(text)
    ...     rp.load_problem(path)
    SourcingProblem(1 supplier, periods 0 to 6)
    """
    notes: list[str] = []
    source = Source(as_path(path), encoding=encoding, notes=notes)
    document = _problem_document(source)
    label = source.label
    if suppliers is not None:
        table = Source(
            as_path(suppliers),
            sheet=sheet,
            columns=dict(columns or {}),
            encoding=encoding,
            decimal=decimal,
            notes=notes,
        )
        _add_suppliers(document, _supplier_rows(table))
        label = f"{source.path} with {suppliers}"
    with naming(label):
        problem = SourcingProblem.from_dict(document)
    problem.notes = notes
    return problem


def _problem_document(source: Source) -> Any:
    if SourcingProblem not in format_of(source.path).holds:
        raise FileError(
            f"{source.path}: a problem is a YAML or JSON file; a table goes with `suppliers=`"
        )
    document = read_document(source)
    problem = document.get("problem", document)
    if isinstance(problem, dict) and "links" in problem:
        raise ModelError(
            f"{source.path}: this is a network model, expected a sourcing problem; "
            "see one with: ripple-prob example epidemic"
        )
    return problem


def _add_suppliers(document: Any, rows: list[dict[str, Any]]) -> None:
    """A document of the wrong shape is left as it is, for `SourcingProblem` to report."""
    if not isinstance(document, dict):
        return
    own = document.get("suppliers") or []
    if isinstance(own, list):
        document["suppliers"] = own + rows


def _supplier_rows(source: Source) -> list[dict[str, Any]]:
    """A table's rows, as the entries under `suppliers` in a problem's file."""
    # These need pandas, which a problem without a table does not wait for.
    from ripple_prob.io.grid import Wanted
    from ripple_prob.io.sheets import TableFile
    from ripple_prob.io.tables.totals import without_total

    for field in source.columns:
        if field not in _FIELDS:
            raise OptionError(f"`columns=`: {unknown('field', field, _FIELDS)}")
    wanted = Wanted(["name"], chosen=source.columns, usual=_USUAL_HEADERS)
    file = TableFile(source.path, source.encoding, source.notes)
    sheet = file.table(wanted, source.sheet, "suppliers")
    headers = _supplier_headers(sheet, source)
    sheet = without_total(sheet, headers["name"])
    rows = _read_rows(sheet, headers, source.decimal)
    source.notes.extend(sheet.notes)
    return rows


def _supplier_headers(sheet: Sheet, source: Source) -> dict[str, str]:
    """The header of each field that the table has."""
    from ripple_prob.io.tables.headers import match_headers

    present = list(sheet.frame.columns)
    optional = [field for field in _FIELDS if field not in _REQUIRED]
    headers = match_headers(
        present, _REQUIRED, optional, source.columns, sheet.label, _USUAL_HEADERS
    )
    unused = [header for header in present if header not in headers.values()]
    if unused:
        source.notes.append(f"{sheet.label}: the columns {shown(unused, 200)} are not used")
    return headers


def _read_rows(
    sheet: Sheet, headers: dict[str, str], decimal: DecimalMark | None
) -> list[dict[str, Any]]:
    """Each row's name and numbers, without its empty cells."""
    from ripple_prob.io.tables.sheet import Problems
    from ripple_prob.io.tables.values import ColumnReader

    numeric = {key: header for key, header in headers.items() if key != "name"}
    problems = Problems()
    reader = ColumnReader(sheet, problems, decimal, numeric.values())
    codes, names = reader.names([headers["name"]])
    numbers = {}
    for key, header in numeric.items():
        field = Field(name=key, meaning=key, bounds=(0, math.inf), whole=key == "lead_time")
        numbers[key], _ = reader.field(field, header)
    problems.raise_any()
    rows = [{"name": name} for name in names[codes[:, 0]]]
    for key, column in numbers.items():
        for row, number in zip(rows, column.tolist(), strict=True):
            if not math.isnan(number):
                row[key] = number
    return rows
