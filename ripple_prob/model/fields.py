"""Every field of a firm and of a link, declared once for checks, readers and the schema."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ripple_prob import checks
from ripple_prob.checks import Array
from ripple_prob.errors import ModelError, shown, unknown

LEVELS = ("low", "medium", "high")
DISCRETIZATIONS = ("exact", "first_order", "single_jump")
HAZARD = "hazard"
FORMAT = 2
ONE_DRAW = "one_draw"
SEPARATE_DRAWS = "separate_draws"
SECOND_SOURCE_RULES = (ONE_DRAW, SEPARATE_DRAWS)
MOST_PERIODS = 10_000_000
MOST_STATES = 1_000


@dataclass(frozen=True)
class Field:
    """One field. It holds a number if it has `bounds`, and whatever else `compound` accepts."""

    name: str
    meaning: str
    bounds: tuple[float, float] | None = None
    whole: bool = False
    compound: Callable[[Any, str], Any] | None = None
    axes: tuple[str, ...] = ()  # of a compound value: "states" or "levels"
    flag: bool = False  # whether the command line has a flag of this name

    def clean(self, value: Any, owner: str) -> Any:
        """The value as it is stored, or an error that names the owner and the field."""
        place = f"{owner}, {self.name}"
        if self.bounds and not (self.compound and isinstance(value, list | tuple | np.ndarray)):
            check = checks.whole if self.whole else checks.number
            return float(check(value, place, *self.bounds))
        assert self.compound is not None
        return self.compound(value, place)

    @property
    def how_to_set(self) -> str:
        by_flag = f"--{self.name} (in Python, {self.name}=), or " if self.flag else ""
        return f"set it with {by_flag}a {self.name!r} field or column"


def as_name(value: Any, place: str) -> str:
    """A name as text. Whole numbers are written without a decimal point."""
    if isinstance(value, numbers.Real) and not isinstance(value, numbers.Integral):
        finite = math.isfinite(value)
        value = (int(float(value)) if float(value).is_integer() else value) if finite else None
    if value is None or isinstance(value, list | dict) or not str(value).strip():
        raise ModelError(f"{place}: found {shown(value)}, expected a name")
    return str(value)


def known_keys(entry: Any, allowed: Any, place: str, required: tuple[str, ...] = ()) -> None:
    """Fail unless `entry` is a mapping with only the allowed keys and all the required ones."""
    if not isinstance(entry, Mapping):
        raise ModelError(f"{place}: found {shown(entry)}, expected keys and values")
    for key in entry:
        if key not in allowed:
            raise ModelError(f"{place}: {unknown('key', key, allowed)}")
    for key in required:
        if entry.get(key) is None:
            raise ModelError(f"{place}: {key!r} is missing")


def listed(value: Any, place: str) -> list[Any]:
    """A list of entries; nothing at all is an empty list."""
    if value is not None and not isinstance(value, list | tuple):
        raise ModelError(f"{place}: found {shown(value)}, expected a list")
    return list(value or ())


def generator_rates(value: Any, place: str) -> Array:
    """A square matrix of rates whose diagonal is 0, or minus the rest of its row."""
    rates = checks.finite_array(value, place, [2])
    checks.has_shape(rates, (len(rates),) * 2, place, "a square matrix")
    moves = rates - np.diag(np.diag(rates))
    checks.reject_entries(moves, moves < 0, place, "a rate of 0 or more")
    balanced = (np.diag(rates) == 0) | np.isclose(-np.diag(rates), moves.sum(axis=1), 1e-5, 0)
    checks.reject_entries(
        rates, np.diag(~balanced), place, "0, or minus the sum of the row's rates"
    )
    return rates


def _role(value: Any, place: str) -> str:
    role = as_name(value, place)
    usual = ("supplier", "manufacturer", "distributor", "retailer", HAZARD)
    return role.lower() if role.lower() in usual else role


def _discretization(value: Any, place: str) -> str:
    if not isinstance(value, str) or value not in DISCRETIZATIONS:
        raise ModelError(f"{place}: {unknown('discretization', value, DISCRETIZATIONS)}")
    return value


def _table(value: Any, place: str) -> dict[str, Any]:
    known_keys(value, ("parents", "rows"), place, required=("rows",))
    parents = []
    for position, parent in enumerate(listed(value.get("parents"), f"{place}, parents"), start=1):
        where = f"{place}, parent {position}"
        known_keys(parent, ("firm", "lag"), where, required=("firm",))
        lag = checks.whole(parent.get("lag", 1), f"{where}, lag", 0, MOST_PERIODS)
        entry = {"firm": as_name(parent["firm"], where), "lag": lag}
        if entry in parents:
            raise ModelError(f"{where}: {shown(entry['firm'])} is listed twice with lag {lag}")
        parents.append(entry)
    return {"parents": parents, "rows": checks.distributions(value["rows"], f"{place}, rows")}


def _by_name(*fields: Field) -> dict[str, Field]:
    return {field.name: field for field in fields}


_PROBABILITY, _AMOUNT, _PERIODS = (0, 1), (0, math.inf), (0, MOST_PERIODS)
_SQUARE, _BY_LEVEL = ("states", "states"), ("states", "levels")

FIRM_FIELDS = _by_name(
    Field(
        "role", "supplier, manufacturer, distributor, retailer, hazard, or any word", compound=_role
    ),
    Field(
        "initial",
        "the distribution in period 0, or the probability of the worst state",
        _PROBABILITY,
        compound=lambda value, place: checks.distributions(value, place, rank=1),
        axes=("states",),
        flag=True,
    ),
    Field(
        "failure",
        "probability per period of going from the best state to the worst",
        _PROBABILITY,
        flag=True,
    ),
    Field(
        "recovery", "probability per period of returning to the best state", _PROBABILITY, flag=True
    ),
    Field("transition", "the firm's Markov chain", compound=checks.distributions, axes=_SQUARE),
    Field("rates", "the generator of the firm's chain", compound=generator_rates, axes=_SQUARE),
    Field("discretization", "how rates become a transition table", compound=_discretization),
    Field("table", "the firm's own step as a full table over any parents", compound=_table),
    Field(
        "service", "the service level in each state", compound=checks.distributions, axes=_BY_LEVEL
    ),
    Field(
        "utility",
        "utility of each service level, or of each state and level",
        compound=lambda value, place: checks.finite_array(value, place, [1, 2]),
        axes=_BY_LEVEL,
    ),
    Field("value", "utility per period at full capacity", (-math.inf, math.inf), flag=True),
    Field("supply", "units offered", _AMOUNT),
    Field("demand", "units wanted", _AMOUNT),
    Field("throughput", "units that the firm can pass on", _AMOUNT),
    Field("extra_cost", "cost per unit sent beyond the throughput", _AMOUNT),
)

LINK_FIELDS = _by_name(
    Field(
        "forward",
        "probability that the supplier's state is pushed onto the customer",
        _PROBABILITY,
        compound=checks.push_matrix,
        axes=_SQUARE,
        flag=True,
    ),
    Field(
        "backward",
        "probability that the customer's state is pushed onto the supplier",
        _PROBABILITY,
        compound=checks.push_matrix,
        axes=_SQUARE,
        flag=True,
    ),
    Field("lag", "lead time in periods", _PERIODS, whole=True),
    Field("buffer", "periods of outage that stock absorbs", _PERIODS, whole=True),
    Field("part", "links into one customer with the same part are alternatives", compound=as_name),
    Field("cost", "cost per unit shipped", _AMOUNT),
)

FIELDS = FIRM_FIELDS | LINK_FIELDS

# Given like fields, but kept as attributes and checked only by what uses them, so that a table
# with such a column of any other meaning still loads.
LINK_ATTRIBUTES = {"capacity": "units that the link can carry, in flows"}

# The four ways to give a firm its own step; the first field of each is the one that it needs.
CHAIN_KINDS = (("recovery", "failure"), ("transition",), ("rates",), ("table",))


def cleaned(values: Mapping[str, Any], fields: Mapping[str, Field], owner: str) -> dict[str, Any]:
    """Checked values of known fields. `None` stays, and means that the field is empty."""
    for name in values:
        if name not in fields:
            raise ModelError(f"{owner}: {unknown('field', name, fields)}")
    clean = {
        name: None if value is None else fields[name].clean(value, owner)
        for name, value in values.items()
    }
    if len(chain_kinds(clean)) > 1:
        found = " and ".join(
            name for kind in CHAIN_KINDS for name in kind if clean.get(name) is not None
        )
        raise ModelError(
            f"{owner}: found {found}, expected one chain: recovery (with failure), "
            "transition, rates or table"
        )
    return clean


def chain_kinds(values: Mapping[str, Any]) -> list[tuple[str, ...]]:
    return [kind for kind in CHAIN_KINDS if any(values.get(name) is not None for name in kind)]


def plain(value: Any) -> Any:
    """A stored value as JSON would hold it."""
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return int(value)
    return value if value is None or isinstance(value, str | int | float) else str(value)
