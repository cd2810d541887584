"""Records of what state each firm was in, or what service it gave."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ripple_prob import checks
from ripple_prob.checks import Array
from ripple_prob.errors import ModelError, OptionError, counted, shown, unknown
from ripple_prob.io.tables import cells, dates
from ripple_prob.io.tables.headers import USUAL_HEADERS, match_headers, squashed
from ripple_prob.io.tables.sheet import Problems, Sheet
from ripple_prob.io.tables.values import ColumnReader
from ripple_prob.model.fields import LEVELS, Field, as_name
from ripple_prob.model.model import Model
from ripple_prob.model.scenario import Scenario
from ripple_prob.runtime.memory import require_memory

MISSING = -1
USUAL_BANDS = (0.8, 0.93)
HISTORY_HEADERS = {
    "firm": f"{USUAL_HEADERS['name']}|vendor",
    "period": "t|time|week|month|quarter|day|step",
    "date": r"\w*date|timestamp|week(of|ending|starting)",
    "state": "status",
    "fill_rate": "fill(rate)?(%|pct|percent)?",
    "service": "servicelevel",
}
_BEST_FIRST = (
    ("operational", "up", "ok", "normal", "healthy", "green"),
    ("semidisrupted", "degraded", "partial", "amber", "yellow"),
    ("fullydisrupted", "disrupted", "down", "failed", "red"),
)


@dataclass(frozen=True, eq=False, repr=False)
class History:
    """Records on a grid of periods, with period 0 the first record.

    Attributes
    ----------
    records
        [period, firm]: the position in `labels`, or -1 where there is no record.
    labels
        Best first. They are states, or `high`, `medium` and `low`.
    kind
        `state`, `fill_rate` or `service`.
    """

    firms: Array
    records: Array
    labels: tuple[str, ...]
    kind: str
    notes: list[str] = field(default_factory=list)

    @classmethod
    def from_table(
        cls,
        table: pd.DataFrame | Sheet,
        *,
        states: Sequence[str] | None = None,
        bands: Sequence[float] = USUAL_BANDS,
        period_length: str | int | None = None,
        date_order: str | None = None,
        columns: Mapping[str, str] | None = None,
        decimal: str | None = None,
    ) -> History:
        """Read a long table of `firm`; `period` or `date`; and `state`, `fill_rate` or `service`.

        Parameters
        ----------
        states
            The states, best first, unless they are usual words such as up and down.
        bands
            Fill rates at which a firm passes into the next better state.
        period_length
            `day`, `week`, `month`, `quarter`, `year` or a number of days.
        date_order
            `dmy` or `mdy`, where the dates leave it in doubt.
        """
        sheet = table if isinstance(table, Sheet) else Sheet.of(table, "history")
        headers = _headers(sheet, dict(columns or {}))
        (_, when), (kind, what) = list(headers.items())[1:]
        problems = Problems()
        reader = ColumnReader(sheet, problems, decimal, [what])
        codes, names = reader.names([headers["firm"]])
        sheet.notes += cells.look_alikes(names, sheet.label)
        if kind == "fill_rate" or (kind == "service" and _is_numeric(sheet.frame[what])):
            values, labels = _fill_rates(reader, what), _band_labels(bands, states, kind)
        else:
            values, labels = _labelled(
                sheet, what, LEVELS[::-1] if kind == "service" else states, problems
            )
            bands = ()
        problems.raise_any()
        periods = _periods(
            sheet, when, "date" in headers, codes[:, 0], period_length, date_order, problems
        )
        kept = ~np.isnan(values)
        if not kept.any():
            raise ModelError(f"{sheet.label}: it holds no records")
        require_memory(
            16.0 * (periods.max() + 1) * len(names),
            f"{periods.max() + 1:,} periods of records",
            "use a longer --period-length",
        )
        by_cell = pd.Series(values[kept]).groupby([periods[kept], codes[kept, 0]])
        merged = by_cell.mean() if len(bands) else by_cell.max()
        if repeats := int(kept.sum()) - len(merged):
            how = "averaged" if len(bands) else "taken at their worst"
            sheet.notes.append(
                f"{sheet.label}: {counted(repeats, 'more record')} in a firm's period, {how}"
            )
        records = np.full((periods.max() + 1, len(names)), MISSING, dtype=np.int16)
        found = (
            len(bands) - np.searchsorted(bands, merged + 1e-12, side="right")
            if len(bands)
            else merged
        )
        records[tuple(merged.index.get_level_values(level) for level in (0, 1))] = found
        return cls(names, records, tuple(labels), kind, sheet.notes)

    @property
    def periods(self) -> int:
        return len(self.records)

    def __repr__(self) -> str:
        sizes = {
            "firm": len(self.firms),
            "period": self.periods,
            "record": int((self.records >= 0).sum()),
        }
        return f"History({', '.join(counted(count, noun) for noun, count in sizes.items())})"

    def as_evidence(self, model: Model) -> Scenario:
        """The records as observations. Fill rates are service levels for a firm that has them."""
        from ripple_prob.model.parameters import Parameters

        served, evidence = set(Parameters(model).arrays("service")[0].tolist()), []
        for name, records in zip(self.firms, self.records.T, strict=True):
            is_level = self.kind == "service" or (
                self.kind == "fill_rate"
                and len(self.labels) == len(LEVELS)
                and model.position(name, "history") in served
            )
            for position in np.unique(records[records >= 0]).tolist():
                finding = (
                    {"service": LEVELS[::-1][position]}
                    if is_level
                    else {"state": self._state(position, model)}
                )
                evidence.append(
                    {
                        "firm": name,
                        "period": np.flatnonzero(records == position).tolist(),
                        **finding,
                    }
                )
        return Scenario(evidence=evidence)

    def _state(self, position: int, model: Model) -> str:
        by_order = self.kind == "fill_rate" and len(self.labels) == len(model.states)
        return model.states[position] if by_order else self.labels[position]


def _headers(sheet: Sheet, chosen: dict[str, str]) -> dict[str, str]:
    for name in chosen:
        checks.one_of(name, "field of a history", list(HISTORY_HEADERS))
    found = match_headers(
        list(sheet.frame.columns),
        ["firm"],
        list(HISTORY_HEADERS)[1:],
        chosen,
        sheet.label,
        HISTORY_HEADERS,
    )
    headers = {"firm": found["firm"]}
    for group in (("period", "date"), ("state", "fill_rate", "service")):
        present = [name for name in group if name in chosen] or [
            name for name in group if name in found
        ]
        if len(present) != 1:
            raise ModelError(
                f"{sheet.label}: found {len(present)} columns for the {' or '.join(group)} among "
                f"{shown(list(sheet.frame.columns), 200)}; choose "
                f"one with --column {group[0]}=HEADER"
            )
        headers[present[0]] = found[present[0]]
    if unused := [header for header in sheet.frame.columns if header not in headers.values()]:
        sheet.notes.append(f"{sheet.label}: columns not used: {shown(unused, 160)}")
    return headers


def _is_numeric(column: pd.Series) -> bool:
    return any(re.search(r"\d", str(cell)) for cell in column.dropna().iloc[:20])


def _fill_rates(reader: ColumnReader, header: str) -> Array:
    rates, _ = reader.field(Field("fill rate", "", (0, 1000)), header)
    if (rates > 1.5).sum() > (rates > 0).sum() / 2:
        reader.sheet.notes.append(
            f"{reader.sheet.label}, column {shown(header)}: read as percentages"
        )
        return rates / 100
    for row in np.flatnonzero(rates > 1.5)[:1]:
        raise ModelError(
            f"{reader.sheet.place(row, header)}: found {shown(rates[row])} "
            f"among shares of 1; write a percentage as 95%"
        )
    return rates


def _band_labels(bands: Sequence[float], states: Sequence[str] | None, kind: str) -> Sequence[str]:
    edges = checks.finite_array(bands, "bands", [1], OptionError)
    usual = Model(capacity=np.ones(len(edges) + 1).tolist()).states
    labels = (
        LEVELS[::-1]
        if kind == "service"
        else states
        if states and len(states) == len(usual)
        else usual
    )
    if (np.diff([0, *edges]) <= 0).any() or edges[-1] > 1 or len(labels) != len(edges) + 1:
        raise OptionError(
            f"bands: found {shown(bands)}, expected {len(labels) - 1} "
            f"rising shares such as 0.8, 0.93"
        )
    return labels


def _labelled(
    sheet: Sheet, header: str, states: Sequence[str] | None, problems: Problems
) -> tuple[Array, Sequence[str]]:
    codes, found = cells.distinct_cells(sheet.frame[header])
    blank = [
        cell is None or cells.is_spreadsheet_error(cell) or cells.stands_for_nothing(cell)
        for cell in found
    ]
    texts = [
        None if empty else re.sub(r"\.0$", "", as_name(cell, header))
        for cell, empty in zip(found, blank, strict=True)
    ]
    if empties := int(np.array(blank)[codes].sum()):
        sheet.notes.append(
            f"{sheet.label}, column {shown(header)}: {counted(empties, 'empty cell')} taken as gaps"
        )
    states = states or _ordered(
        [text for text in texts if text], f"{sheet.label}, column {shown(header)}"
    )
    position = {squashed(state): at for at, state in enumerate(states)}
    values = np.array(
        [np.nan if text is None else position.get(squashed(text), MISSING) for text in texts]
    )[codes]
    problems.at_rows(
        np.flatnonzero(values == MISSING),
        lambda row: f"{sheet.place(row, header)}: {unknown('state', texts[codes[row]], states)}",
    )
    return values, states


def _ordered(texts: list[str], place: str) -> Sequence[str]:
    """States best first, where their words leave no doubt."""
    distinct = {squashed(text): text for text in texts[::-1]}
    ranks = {
        key: rank for key in distinct for rank, words in enumerate(_BEST_FIRST) if key in words
    }
    if distinct.keys() <= {"operational", "disrupted"}:
        return Model().states
    if distinct.keys() <= {"operational", "semidisrupted", "fullydisrupted"}:
        return Model(capacity=[1, 0.5, 0]).states
    if len(set(ranks.values())) == len(distinct) > 1:
        return [distinct[key] for key in sorted(distinct, key=ranks.__getitem__)]
    raise ModelError(
        f"{place}: found the states {shown(sorted(distinct.values()))}; list them "
        f"best first with --states A,B (in Python, states=)"
    )


def _periods(
    sheet: Sheet,
    header: str,
    dated: bool,
    firms: Array,
    length: str | int | None,
    order: str | None,
    problems: Problems,
) -> Array:
    codes, found = cells.distinct_cells(sheet.frame[header])
    numbers = pd.to_numeric(pd.Series([str(cell) for cell in found]), errors="coerce").to_numpy(
        float
    )[codes]
    whole = (np.abs(numbers) < 1e15) & (np.floor(numbers) == numbers)
    if dated or whole.mean() < 0.5:
        day_first = dates.day_comes_first(found, order, f"{sheet.label}, column {shown(header)}")
        days = np.array(
            [dates.read_date(cell, day_first) for cell in found], dtype="datetime64[D]"
        )[codes]
        bad, expected = np.isnat(days), "a date"
    else:
        days, bad, expected = None, ~whole, "a whole number"
    problems.at_rows(
        np.flatnonzero(bad),
        lambda row: (
            f"{sheet.place(row, header)}: found {shown(found[codes[row]] or '')}, "
            f"expected {expected}"
        ),
    )
    problems.raise_any()
    if not len(codes):
        raise ModelError(f"{sheet.label}: found headers and no rows")
    if days is None:
        if numbers.min():
            sheet.notes.append(f"{sheet.label}: its period {numbers.min():.0f} is period 0")
        return np.asarray(numbers - numbers.min(), dtype=np.int64)
    periods, said = dates.periods_of(days, firms, length)
    hint = "" if length else "; --period-length sets another"
    sheet.notes.append(f"{sheet.label}: period 0 holds {days.min()}; period length: {said}{hint}")
    return periods
