"""The layout `tiers`: a column for each tier, and a row for each path up the chain."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from ripple_prob.checks import Array
from ripple_prob.errors import ModelError, shown
from ripple_prob.io.notes import Concern
from ripple_prob.io.tables import vocabulary
from ripple_prob.io.tables.headers import USUAL_HEADERS, columns_option, match_headers, squashed
from ripple_prob.io.tables.layouts import numbered, reshaping, words
from ripple_prob.io.tables.layouts.links import link_table
from ripple_prob.io.tables.layouts.numbered import ORDINALS, Numbered
from ripple_prob.io.tables.layouts.protocol import Layout, Links, Request
from ripple_prob.io.tables.layouts.reshaping import NOWHERE, Source
from ripple_prob.io.tables.sheet import Sheet
from ripple_prob.io.tables.totals import rows_but_totals

_NUMBERS = ORDINALS | {"one": 1, "two": 2, "three": 3, "i": 1, "ii": 2, "iii": 3, "iv": 4, "v": 5}
_TIER = "tier|t"
_TIER_OR_LEVEL = "tier|t|level|lvl|l|stage|echelon|stufe"
_SUBSUPPLIER = re.compile(r"\b(?P<subs>(?:sub[ -]?)+)(?=supplier|vendor)", re.IGNORECASE)
_FIRMS_OF_A_TIER = words.id_then_name(
    f"(?:(?:sub)?supplier|vendor|{words.FIRM}|customer|plant|site|factory|facility)?", words.GOODS
)
_TOPS = (
    USUAL_HEADERS["customer"],
    *vocabulary.KEYS["customer"],
    *words.id_then_name(words.FIRM, "(?:client|retailer)", words.PRODUCT),
)
_TOP = -1  # the tier of a column that has no number


def _tier_of(header: str, nouns: str) -> Numbered | None:
    text = numbered.spaced(header)
    number = "|".join([r"[0-9]{1,4}", *_NUMBERS])
    pattern = (
        rf"\b(?:{nouns})[ .#-]*(?P<after>{number})\b"
        rf"|\b(?P<before>{number})(?:st|nd|rd|th)?[ .-]*(?:tier|level)\b"
    )
    if match := re.search(pattern, text, re.IGNORECASE):
        word = (match["after"] or match["before"]).casefold()
        tier = _NUMBERS[word] if word in _NUMBERS else int(word)
        return Numbered(header, tier, numbered.without_match(text, match))
    if match := _SUBSUPPLIER.search(text):
        tier = 1 + match["subs"].casefold().count("sub")
        return Numbered(header, tier, numbered.without_match(text, match))
    return None


def _tier_columns(headers: Sequence[str], nouns: str) -> tuple[dict[int, str], list[Numbered]]:
    """The column that names the firms of each tier, and the tiers' other columns."""
    by_tier: dict[int, list[Numbered]] = defaultdict(list)
    for header in headers:
        if entry := _tier_of(header, nouns):
            by_tier[entry.number].append(entry)
    names = {}
    others: list[Numbered] = []
    for tier, entries in by_tier.items():
        best = words.first(_FIRMS_OF_A_TIER, [entry.rest for entry in entries])
        if best is not None:
            names[tier] = next(entry.header for entry in entries if entry.rest == best)
            others += [e for e in entries if e.header != names[tier] and e.rest]
    direct = words.first(vocabulary.KEYS["supplier"], headers)
    if 2 in names and 1 not in names and direct is not None:
        names[1] = direct
    return names, others


def _top_column(sheet: Sheet, chosen: Mapping[str, str], tiered: set[str]) -> str | None:
    """The column of the firms that the first tier supplies, if there is one."""
    if "customer" in chosen:
        return match_headers(sheet.headers, ["customer"], [], chosen, sheet.label)["customer"]
    free = [header for header in words.unchosen(sheet.headers, chosen) if header not in tiered]
    if top := words.first(_TOPS, free):
        return top
    first_tier = min(map(sheet.headers.index, tiered))
    leading = [
        header
        for header in sheet.headers[:first_tier]
        if header in free
        and (not words.describes(header) or header in words.like_field("part", [header]))
        and not re.fullmatch(f"(?:row|line|path|chain|index|s|sr)?{words.ID}?", squashed(header))
    ]
    if len(leading) > 1:
        raise ModelError(
            f"{sheet.label}: the columns {shown(leading)} could each be the customer of the first "
            f"tier; choose with {columns_option({'customer': 'HEADER'})}"
        )
    return next(iter(leading), None)


def _chain(sheet: Sheet, chosen: Mapping[str, str]) -> tuple[dict[int, str], list[Numbered]]:
    """`_tier_columns`, from the last customer to the deepest tier."""
    names, others = _tier_columns(sheet.headers, _TIER)
    if not names:
        names, others = _tier_columns(sheet.headers, _TIER_OR_LEVEL)
    if names:
        tiered = {*names.values(), *(entry.header for entry in others)}
        is_topped = 0 in names and "customer" not in chosen
        top = None if is_topped else _top_column(sheet, chosen, tiered)
        if top is not None and top not in names.values():
            names[_TOP] = top
    else:
        free = words.unchosen(sheet.headers, {f: h for f, h in chosen.items() if f != "customer"})
        names = dict(enumerate(h for h in free if h == free[0] or not words.describes(h)))
    if len(names) < 2:
        raise ModelError(
            f"{sheet.label}: `layout='tiers'` needs two or more columns of firms, such as 'Plant' "
            f"and 'Tier 1'; found {shown(sheet.headers, 300)}"
        )
    return dict(sorted(names.items())), others


def _rows_of_names(sheet: Sheet, as_written: Sheet, chain: list[str]) -> Array:
    """[row, tier]: the row that holds the name. An outline leaves out what the row above says."""
    filled = reshaping.filled_cells(sheet.frame[chain])
    is_written = reshaping.filled_cells(as_written.frame[chain])  # `NULL` is not "as above"
    is_ditto = ~np.logical_or.accumulate(is_written, axis=1) & filled.any(axis=1, keepdims=True)
    stated = reshaping.last_marked(~is_ditto.T & is_written.any(axis=1)).T
    stated = np.where(is_written.any(axis=1, keepdims=True), stated, NOWHERE)
    rows = np.where(np.take_along_axis(filled, stated, axis=0), stated, NOWHERE)
    continued = np.flatnonzero((is_ditto & (rows != NOWHERE)).any(axis=1))
    if len(continued):
        sheet.note(f"empty cells before a row's first firm are as above ({sheet.rows(continued)})")
    return np.asarray(rows)


def _read(sheet: Sheet, request: Request) -> Links:
    tiers, others = _chain(sheet, request.chosen)
    chain = list(tiers.values())
    flow = request.flow(*(f"column {shown(header)}" for header in (chain[-1], chain[0])))
    request.announce(sheet, "tiers", f"{flow}, tier by tier")
    kept = rows_but_totals(sheet, chain)
    sheet = sheet.with_rows(kept)

    name_rows = _rows_of_names(sheet, request.as_written.with_rows(kept), chain)
    is_named = name_rows != NOWHERE
    reshaping.require_room(sheet, int(is_named.sum()), len(sheet.headers) - len(chain) + 2)
    rows, slots = np.nonzero(is_named)
    customer_slots = np.where(np.diff(rows, prepend=NOWHERE) == 0, np.roll(slots, 1), NOWHERE)
    _note_gaps(sheet, rows[(customer_slots != NOWHERE) & (slots - customer_slots > 1)])
    is_own = name_rows[rows, slots] == rows  # else the row above has made the link
    rows, slots, customer_slots = rows[is_own], slots[is_own], customer_slots[is_own]

    positions = np.array([*pd.Index(sheet.headers).get_indexer(chain), NOWHERE])
    tiered = {*chain, *(entry.header for entry in others)}
    plain = [header for header in sheet.headers if header not in tiered]
    supplier = reshaping.free_header("supplier", plain)
    customer = tiers.get(_TOP) or reshaping.free_header("customer", plain)
    is_plant_alone = (slots == 0) & (_TOP in tiers)  # a plant's columns are a customer's
    supplier_slots = np.where(is_plant_alone, NOWHERE, slots)
    customer_slots[is_plant_alone] = 0
    sources = {
        supplier: Source(positions[supplier_slots], name_rows[rows, slots]),
        customer: Source(positions[customer_slots], name_rows[rows, customer_slots]),
    }
    slot_of = {tier: slot for slot, tier in enumerate(tiers)}
    sources |= numbered.column_sources(sheet.headers, others, slot_of, slots, [*sources, *plain])
    is_outline = bool(np.all(np.diff(rows) > 0))  # each row names one firm, and describes it
    is_described = (slots == 1) | is_plant_alone | is_outline
    for header in plain:
        sources[header] = Source(np.where(is_described, sheet.headers.index(header), NOWHERE))
    if plain and not is_outline:
        sheet.note(
            f"columns that name no tier describe the link from {shown(chain[1])} to "
            f"{shown(chain[0])}: {shown(plain)}"
        )
    links = reshaping.without_copies(reshaping.gathered(sheet, rows, sources))
    chosen = numbered.renamed_choices(request.chosen, others)
    taken_as = {header: f"supplier of {chain[slot]}" for slot, header in enumerate(chain[1:])}
    return Links(
        table=link_table(links, {**chosen, "supplier": supplier, "customer": customer}),
        has_lone_firms=True,
        unguessed=words.misleading_in_a_bill(plain) if is_outline else words.products(plain),
        taken_as={chain[0]: "customer", **taken_as},
    )


def _note_gaps(sheet: Sheet, rows: Array) -> None:
    if len(rows):
        sheet.note(
            "where a tier is empty, the firms on either side of it are linked "
            f"({sheet.rows(np.unique(rows))})",
            concern=Concern.DOUBTFUL,
        )


def _is_shown_by(headers: Sequence[str], chosen: Mapping[str, str]) -> bool:
    names, _ = _tier_columns(headers, _TIER)
    says_tier = any(re.search("tier|sub|supplier", squashed(header)) for header in names.values())
    has_top = "customer" in chosen or words.first(_TOPS, headers) is not None
    return says_tier and len(names) + has_top > 1


def _may_head(headers: Sequence[str], chosen: Mapping[str, str]) -> bool:
    names, _ = _tier_columns(headers, _TIER_OR_LEVEL)
    return len(names) > 1 or _is_shown_by(headers, chosen)


LAYOUT = Layout(
    summary="a column for each tier", read=_read, is_shown_by=_is_shown_by, may_head=_may_head
)
