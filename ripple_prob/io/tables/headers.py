"""Which column holds which field."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence

from ripple_prob.errors import ModelError, shown, unknown

CAPACITY = "capacity"  # an attribute of links, which only flows use and check
_NOUN = "(?:stage|name|id|node|firm|site|company|code|facility|location)"
USUAL_HEADERS = {
    "supplier": f"{_NOUN}?(?:supplier|source|src|from|origin|vendor|seller)s?{_NOUN}{{0,2}}",
    "customer": f"{_NOUN}?(?:customer|target|dst|dest|to|destination|buyer)s?{_NOUN}{{0,2}}",
    "name": f"{_NOUN}{{1,2}}|supplier{_NOUN}?",
    "discretization": "discretisation",
}


def squashed(header: object) -> str:
    """A header without case, spacing, punctuation, or the number that marks a repeat."""
    return re.sub(r" \(\d+\)$|[^\w%]|_", "", str(header).casefold())


def candidates(
    field: str, headers: Iterable[str], usual: Mapping[str, str] = USUAL_HEADERS
) -> list[str]:
    """The headers that could be this field: its own name if present, else its usual others."""
    keys = {header: squashed(header) for header in headers}
    own = [header for header, key in keys.items() if key == squashed(field)]
    pattern = usual.get(field, "(?!)")
    return own or [header for header, key in keys.items() if re.fullmatch(pattern, key)]


def capacity_header(headers: Iterable[str]) -> str | None:
    """The header or attribute that holds the links' capacity, unless it is in doubt."""
    matches = candidates(CAPACITY, headers)
    if CAPACITY in matches:
        return CAPACITY
    return matches[0] if len(matches) == 1 else None


def resembles_capacity(header: str) -> bool:
    return CAPACITY in squashed(header)


def match_headers(
    headers: Sequence[str],
    required: Sequence[str],
    optional: Iterable[str],
    chosen: Mapping[str, str],
    label: str,
    usual: Mapping[str, str] = USUAL_HEADERS,
) -> dict[str, str]:
    """The header of each field found. `chosen` is the user's word, and comes first."""
    fields = [*required, *optional]
    found = {name: _named(chosen[name], headers, label) for name in fields if name in chosen}
    if len(set(found.values())) < len(found):
        raise ModelError(f"{label}: --column names one column for two fields: {shown(found, 200)}")
    for name in (name for name in fields if name not in found):
        matches = candidates(name, (h for h in headers if h not in found.values()), usual)
        if len(matches) > 1:
            raise ModelError(
                f"{label}: the columns {' and '.join(map(shown, matches))} could each be the "
                f"{name}; choose with --column {name}=HEADER (in Python, columns=)"
            )
        if matches:
            found[name] = matches[0]
    missing = [name for name in required if name not in found]
    if missing:
        flags = " ".join(f"--column {name}=HEADER" for name in missing)
        raise ModelError(
            f"{label}: found no column for the {' or the '.join(missing)} among "
            f"{shown(list(headers), 300)}; say which with {flags} (in Python, columns=)"
        )
    return found


def _named(wanted: str, headers: Sequence[str], label: str) -> str:
    matches = (
        [wanted] if wanted in headers else [h for h in headers if squashed(h) == squashed(wanted)]
    )
    if len(matches) != 1:
        raise ModelError(f"{label}: {unknown('column', wanted, headers)}")
    return matches[0]
