"""Tables from a file of either kind: delimited text or a workbook."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from ripple_prob.errors import FileError, OptionError, shown
from ripple_prob.io.decoding import decode
from ripple_prob.io.delimited import read_delimited
from ripple_prob.io.disk import read_bytes
from ripple_prob.io.documents import parse_json
from ripple_prob.io.grid import Wanted
from ripple_prob.io.tables import Sheet
from ripple_prob.io.tables.reader import FIRM_KEYS, LINK_KEYS
from ripple_prob.io.workbooks import OLE_SIGNATURE, ZIP_SIGNATURE, Workbook

WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
# The sheets of a workbook that `save` wrote.
LINKS, FIRMS, SETTINGS = "links", "firms", "settings"


class TableFile:
    """A file that holds tables. Its contents, not its ending, say whether it is a workbook."""

    def __init__(self, path: Path, encoding: str | None, notes: list[str]) -> None:
        data, self._label, self._notes = read_bytes(path), str(path), notes
        self._book, self._text = None, ""
        if data.startswith((ZIP_SIGNATURE, OLE_SIGNATURE)):
            self._book = Workbook(data, self._label)
            notes += self._book.notes
        else:
            self._text = decode(data, self._label, encoding, notes)

    def table(self, wanted: Wanted, sheet: str | None, what: str, flag: str = "sheet") -> Sheet:
        if self._book is None:
            if sheet is not None:
                raise OptionError(
                    f"{self._label}: it is not a workbook, so --{flag} does not apply"
                )
            return read_delimited(self._text, wanted, self._label)
        name = self._book.choose(wanted, what, flag) if sheet is None else self._book.named(sheet)
        if sheet is None and (
            others := [n for n in self._book.names if n != name and not self._is_ours(n)]
        ):
            self._notes.append(
                f"{self._label}: the {what} come from sheet {shown(name)}, not from {shown(others)}"
            )
        return self._book.table(name, wanted)

    def links(self, columns: Mapping[str, str], sheet: str | None) -> Sheet:
        return self.table(Wanted(LINK_KEYS, columns), sheet, "links")

    def firms(self, columns: Mapping[str, str], sheet: str | None) -> Sheet:
        sheet = self.own_sheet(FIRMS) if sheet is None else sheet
        return self.table(Wanted(FIRM_KEYS, columns), sheet, "firms", "firms-sheet")

    def own_sheet(self, name: str) -> str | None:
        """The sheet with one of the names that `save` gives, if there is one."""
        names = [] if self._book is None else self._book.names
        return next((own for own in names if own.strip().casefold() == name), None)

    def settings(self) -> dict[str, Any]:
        """What a saved workbook holds beside its firms and links: `setting` and `json` columns."""
        name, wanted = self.own_sheet(SETTINGS), Wanted(("setting", "json"))
        if self._book is None or name is None or name not in self._book.holding(wanted):
            return {}
        sheet = self._book.table(name, wanted)
        if not {"setting", "json"} <= set(sheet.frame.columns):
            raise FileError(f"{sheet.label}: expected the columns 'setting' and 'json'")
        rows = enumerate(sheet.frame[["setting", "json"]].to_numpy().tolist())
        return {
            str(key): parse_json(value, sheet.place(row)) if isinstance(value, str) else value
            for row, (key, value) in rows
            if pd.notna(value)
        }

    def _is_ours(self, name: str) -> bool:
        return name in (self.own_sheet(FIRMS), self.own_sheet(SETTINGS))
