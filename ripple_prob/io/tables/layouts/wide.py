"""The layout `wide`: a row for each firm, with its suppliers across the row."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ripple_prob.checks import Array
from ripple_prob.errors import ModelError, shown
from ripple_prob.io.notes import Concern
from ripple_prob.io.tables import vocabulary
from ripple_prob.io.tables.headers import USUAL_HEADERS, match_headers, squashed
from ripple_prob.io.tables.layouts import axes, numbered, reshaping, words
from ripple_prob.io.tables.layouts.links import link_table
from ripple_prob.io.tables.layouts.numbered import ORDINALS, Numbered
from ripple_prob.io.tables.layouts.protocol import Layout, Links, Request
from ripple_prob.io.tables.layouts.reshaping import NOWHERE, Source
from ripple_prob.io.tables.meanings import WEIGHTS
from ripple_prob.io.tables.sheet import Sheet
from ripple_prob.io.tables.totals import rows_but_totals

_NUMBERS = ORDINALS | {"primary": 1, "main": 1, "preferred": 1, "secondary": 2, "tertiary": 3}
_NUMBERS |= dict.fromkeys(["backup", "alternate", "alternative", "alt"], 9)
_NUMBER = re.compile(
    rf"\b(?:(?P<digits>[0-9]{{1,5}})(?:st|nd|rd|th)?|{'|'.join(_NUMBERS)})\b", re.I
)
_PARTNERS = {
    "supplier": words.id_then_name("(?:supplier|vendor|source|lieferant|manufacturer|mfr)"),
    "customer": words.id_then_name("(?:customer|client|buyer|kunde)"),
}
_OWNERS = (
    *words.id_then_name(words.FIRM),
    USUAL_HEADERS["customer"],
    *vocabulary.KEYS["name"],
    *words.id_then_name(words.PRODUCT, "assembly", ""),
)
_TICKS = ("0", "x", "yes", "no", "✓")
_AMOUNT = re.compile(r"[$€£] ?[\d.,]+|\d+[.,]0*[1-9]\d* ?[%$€£]?|\d+ ?%")
# A comma before a legal form is part of a name.
_LEGAL_FORM = r"inc|ltd|llc|llp|l\.?p|corp|co|plc|gmbh|ag|s\.?a|s\.?p\.?a|[nb]\.?v|limited"
_LIST_SEPARATORS = (r"[;|\n]", rf"(?i),(?!\s*(?:{_LEGAL_FORM})\b)")


def _numbered(header: str) -> Numbered | None:
    text = numbered.spaced(header)
    match = _NUMBER.search(text)
    if match is None:
        return None
    number = int(match["digits"]) if match["digits"] else _NUMBERS[match[0].casefold()]
    return Numbered(header, number, numbered.without_match(text, match))


def partner_columns(headers: Sequence[str], end: str) -> dict[int, str]:
    """The columns such as `Supplier 1` and `Backup supplier`, by number."""
    entries = [entry for header in headers if (entry := _numbered(header))]
    preference = words.ranked(_PARTNERS[end], dict.fromkeys(entry.rest for entry in entries))
    columns: dict[int, str] = {}
    for rest in preference:
        for entry in entries:
            if entry.rest == rest:
                columns.setdefault(entry.number, entry.header)
    bare = words.first(_PARTNERS[end], headers)
    if columns and bare is not None and (1 not in columns or _is_bare_too(bare, columns[1])):
        columns[0 if 1 in columns else 1] = bare
    return dict(sorted(columns.items()))


def _is_bare_too(bare: str, first: str) -> bool:
    """pandas numbers repeated headers from 1: `Supplier`, `Supplier.1`."""
    return first == f"{bare}.1"


def _own_column(headers: Sequence[str], chosen: Mapping[str, str], label: str) -> str:
    """The column of the firm that a row is about."""
    if "customer" in chosen:
        return match_headers(headers, ["customer"], [], chosen, label)["customer"]
    return words.first(_OWNERS, headers) or headers[0]


def _read(sheet: Sheet, request: Request) -> Links:
    free = words.unchosen(sheet.headers, request.chosen)
    suppliers = partner_columns(free, "supplier")
    customers = partner_columns(free, "customer")
    if customers and not suppliers and request.is_named:
        suppliers, customers = customers, {}
        if not request.reverse:
            sheet.note(
                "the firms across a row are taken as its suppliers, though their headers say "
                "otherwise; `reverse=True` makes them its customers",
                concern=Concern.DOUBTFUL,
            )
    partners = {*suppliers.values(), *customers.values()}
    rest = [header for header in sheet.headers if header not in partners]
    if not rest:
        raise ModelError(f"{sheet.label}: found no column for the firm that each row is about")
    # Without numbered headers, only its place sets the firm's column apart from the others.
    is_indexed = rest[0].startswith("column ") and _may_head(rest[1:], {})
    leading = rest[1:2] if is_indexed and rest[1:] else rest[:1]
    own = _own_column(rest if partners or request.chosen else leading, request.chosen, sheet.label)
    if not partners:
        after = sheet.headers[sheet.headers.index(own) + 1 :]
        suppliers = dict(
            enumerate(h for h in words.unchosen(after, request.chosen) if not words.describes(h))
        )
    if not suppliers and not customers:
        raise ModelError(f"{sheet.label}: found no column of suppliers after {shown(own)}")

    firm = f"the firm in column {shown(own)}"
    flows = [request.flow("the suppliers across each row", firm)] if suppliers else []
    flows += [request.flow(firm, "the customers across each row")] if customers else []
    request.announce(sheet, "wide", ", and ".join(flows))
    return across(sheet, request, own, suppliers, customers)


def across(
    sheet: Sheet,
    request: Request,
    own: str,
    suppliers: Mapping[int, str],
    customers: Mapping[int, str],
) -> Links:
    """The links between the firm in column `own` and those in the numbered columns."""
    partners = [*suppliers.values(), *customers.values()]
    sheet = sheet.with_rows(rows_but_totals(sheet, [own, *partners]))
    remaining = sheet.frame.columns.difference([own, *partners], sort=False).tolist()
    slot_of = {number: slot + 1 for slot, number in enumerate(suppliers or customers)}
    others = [] if suppliers and customers else _figures(remaining, slot_of)
    of_partners = {entry.header for entry in others}
    plain = [header for header in remaining if header not in of_partners]

    # Slot 0 is the firm alone, so that it is a firm even if its row names no other.
    is_named = reshaping.filled_cells(sheet.frame[[own, *partners]])
    _note_rows_without_firm(sheet, own, is_named)
    _require_names(sheet, partners)
    reshaping.require_room(sheet, int(is_named.sum()), len(remaining) + 2)
    rows, slots = np.nonzero(is_named)
    positions = pd.Index(sheet.headers).get_indexer([own, *partners])
    partner = np.where(slots == 0, NOWHERE, positions[slots])
    is_customer = slots > len(suppliers)
    is_outward = is_customer | (not suppliers)
    supplier = reshaping.free_header("supplier", plain)
    customer = reshaping.free_header("customer", plain)
    sources = {
        supplier: Source(np.where(is_outward, positions[0], partner)),
        customer: Source(np.where(is_outward, partner, positions[0])),
    }
    sources |= numbered.column_sources(sheet.headers, others, slot_of, slots, [*sources, *plain])
    # With both kinds of partner, the row's firm is not at the same end of all its links.
    is_described = is_named[rows, 0] & ~(is_customer & bool(suppliers))
    for header in plain:
        sources[header] = Source(np.where(is_described, sheet.headers.index(header), NOWHERE))

    links: Sheet = reshaping.gathered(sheet, rows, sources)
    if len(partners) == 1 and suppliers:
        links = _with_lists_split(links, supplier, partners[0])
    chosen = numbered.renamed_choices(request.chosen, others)
    ends = ("customer", "supplier") if suppliers else ("supplier", "customer")
    taken_as = {own: ends[0]}
    taken_as |= dict.fromkeys(suppliers.values(), "supplier")
    taken_as |= dict.fromkeys(customers.values(), "customer")
    return Links(
        table=link_table(links, {**chosen, "supplier": supplier, "customer": customer}),
        has_lone_firms=True,
        owner=ends[0],
        owned=frozenset(plain),
        # A row's spend or share is not that of each of its links.
        unguessed=words.products(plain).union(*(words.like_field(f, plain) for f in WEIGHTS)),
        taken_as=taken_as,
    )


def _figures(headers: Sequence[str], slot_of: Mapping[int, int]) -> list[Numbered]:
    """The columns such as `Share 2` or `Supplier 2 lead time`, which describe one partner."""
    entries = [e for h in headers if (e := _numbered(h)) and e.number in slot_of and e.rest]
    counts = Counter(squashed(entry.rest) for entry in entries)
    return [e for e in entries if counts[squashed(e.rest)] > 1 or words.describes(e.rest)]


def _require_names(sheet: Sheet, headers: list[str]) -> None:
    """Under `Supplier 1` there may be its prices, or a cross for each part that it makes."""
    sample = sheet.frame[headers].iloc[: axes.ROWS_SAMPLED].to_numpy(dtype=object).ravel()
    names = [name for name in reshaping.names_in(pd.Series(sample[pd.notna(sample)])) if name]
    figures = [name for name in names if name.casefold() in _TICKS or _AMOUNT.fullmatch(name)]
    if len(figures) > 1 and 2 * len(figures) > len(names):
        raise ModelError(
            f"{sheet.label}: found {shown(figures[0])} and the like under {shown(headers)}, "
            "expected names; if the headers are the firms, use `layout='matrix'`, and perhaps "
            "`reverse=True`"
        )


def _note_rows_without_firm(sheet: Sheet, own: str, is_named: Array) -> None:
    rows = np.flatnonzero(~is_named[:, 0] & is_named.any(axis=1))
    if len(rows):
        sheet.note(f"it is empty, so no link is made ({sheet.rows(rows)})", own, Concern.LEFT_OUT)


def _with_lists_split(links: Sheet, header: str, origin: str) -> Sheet:
    """A row for each name in cells such as `Birch; Cedar`."""
    names = pd.Series(reshaping.names_in(links.frame[header]), dtype=object)
    texts = names.dropna()
    separator = next((s for s in _LIST_SEPARATORS if texts.str.contains(s).any()), None)
    if separator is None:
        return links
    count = len(names) + int(texts.str.count(separator).sum())
    reshaping.require_room(links, count, len(links.headers))
    split = names.str.split(separator, regex=True).explode()
    example = texts[texts.str.contains(separator)].iloc[0]
    links.note(f"a cell such as {shown(example)} is read as a list of firms", origin)
    taken = links.with_rows(split.index.to_numpy())
    frame = taken.frame.copy()
    frame[header] = split.to_numpy(dtype=object)
    return replace(taken, frame=frame)


def _is_shown_by(headers: Sequence[str], chosen: Mapping[str, str]) -> bool:
    columns = [partner_columns(headers, end) for end in _PARTNERS]
    partners = {header for by_number in columns for header in by_number.values()}
    rest = [header for header in headers if header not in partners]
    has_owner = "customer" in chosen or words.first(_OWNERS, rest) is not None
    return has_owner and max(map(len, columns)) > 1


def _may_head(headers: Sequence[str], chosen: Mapping[str, str]) -> bool:
    if "customer" in chosen:
        return words.has_header(headers, chosen["customer"])
    numbers = [header.removesuffix(".0") for header in headers]  # as a workbook holds them
    counts_columns = any(numbers == [*map(str, range(n, n + len(headers)))] for n in (0, 1))
    return (
        counts_columns
        or words.first(_OWNERS, headers[:2]) is not None
        or any(words.first(patterns, headers[1:2]) for patterns in _PARTNERS.values())
        or any(
            1 in partner_columns(headers[1:], end) and not partner_columns(headers[:1], end)
            for end in _PARTNERS
        )
    )


LAYOUT = Layout(
    summary="a firm, then its suppliers", read=_read, is_shown_by=_is_shown_by, may_head=_may_head
)
