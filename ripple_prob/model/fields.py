"""Every field of a firm and of a link, declared once for checks, readers and the schema."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from datetime import timedelta
from functools import partial
from itertools import chain
from typing import Any, Final, Literal, TypeAlias, get_args

import numpy as np

from ripple_prob import checks
from ripple_prob.checks import Array
from ripple_prob.errors import ModelError, shown, unknown
from ripple_prob.model.ranged_arrays import RangedArray, checked_array
from ripple_prob.model.ranges import Range, checked_figure

Discretization: TypeAlias = Literal["exact", "first_order", "single_jump"]
SecondSourceRule: TypeAlias = Literal["one_draw", "separate_draws"]
Rule: TypeAlias = Literal["push", "stock"]
LayoutName: TypeAlias = Literal["auto", "links", "wide", "tiers", "indented", "matrix", "parts"]
FieldValue: TypeAlias = float | str | timedelta | Sequence[Any] | Array | Mapping[str, Any] | None
"""A number, a range, a word, a duration, a list, a matrix or an own table. `None` is no value."""

LEVELS = ("low", "medium", "high")
DISCRETIZATIONS: tuple[Discretization, ...] = get_args(Discretization)
HAZARD = "hazard"
LINK_ENDS = ("supplier", "customer")
FIRST_FORMAT = 1
FORMAT = 2
ONE_DRAW: Final = "one_draw"
SEPARATE_DRAWS: Final = "separate_draws"
SECOND_SOURCE_RULES = (ONE_DRAW, SEPARATE_DRAWS)
PUSH: Final = "push"
STOCK: Final = "stock"
RULES = (PUSH, STOCK)
MOST_PERIODS = 10_000_000
MOST_STATES = 1_000

_USUAL_ROLES = ("supplier", "manufacturer", "distributor", "retailer", HAZARD)
_DIAGONAL_TOLERANCE = 1e-5  # relative; rates are typed to a few digits
_LARGEST_EXACT_INTEGER = 2**53  # that a float can hold


@dataclass(frozen=True)
class Field:
    """One field of a firm or of a link.

    Attributes
    ----------
    bounds
        The least and the greatest number that it may hold; `None` if it holds no number.
    whole
        Whether that number must be whole.
    duration
        Whether it counts periods, and so may be given with a unit.
    compound
        Checks any other value, given its place for messages, and returns it as it is stored.
    axes
        Those of a list or matrix: `states` or `levels`.
    suggest_keyword
        Whether the message for a missing value offers to set it for all at once.
    """

    name: str
    meaning: str
    bounds: tuple[float, float] | None = None
    _: KW_ONLY
    whole: bool = False
    duration: bool = False
    compound: Callable[[Any, str], Any] | None = None
    axes: tuple[str, ...] = ()
    suggest_keyword: bool = False

    def clean(self, value: object, owner: str) -> Any:
        """The value as it is stored, or an error that names the owner and the field."""
        place = f"{owner}, {self.name}"
        is_compound = self.compound is not None and isinstance(value, list | tuple | np.ndarray)
        if self.bounds and not is_compound:
            return checked_figure(value, place, self.bounds, whole=self.whole)
        assert self.compound is not None
        return self.compound(value, place)

    @property
    def holds_arrays(self) -> bool:
        """Whether it may hold a list or matrix, or a table that has one."""
        return bool(self.axes) or self.name == "table"

    @property
    def how_to_set(self) -> str:
        by_keyword = f"`{self.name}=`, or " if self.suggest_keyword else ""
        return f"set it with {by_keyword}a {self.name!r} field or column"


def as_name(value: object, place: str) -> str:
    """A name as text. Whole numbers are written without a decimal point."""
    if isinstance(value, numbers.Real) and not isinstance(value, numbers.Integral):
        if not math.isfinite(value):
            value = None
        elif float(value).is_integer():
            value = int(float(value))
    if value is None or isinstance(value, list | dict) or not str(value).strip():
        raise ModelError(f"{place}: found {shown(value)}, expected a name")
    return str(value)


def known_keys(
    entry: object, allowed: Collection[str], place: str, required: tuple[str, ...] = ()
) -> None:
    """Fail unless `entry` is a mapping with only the allowed keys and all the required ones."""
    if not isinstance(entry, Mapping):
        raise ModelError(f"{place}: found {shown(entry)}, expected keys and values")
    for key in entry:
        if key not in allowed:
            raise ModelError(f"{place}: {unknown('key', key, allowed)}")
    for key in required:
        if entry.get(key) is None:
            raise ModelError(f"{place}: {key!r} is missing")


def listed(value: object, place: str) -> list[Any]:
    """A list of entries; nothing at all is an empty list."""
    if value is None:
        return []
    if not isinstance(value, list | tuple):
        raise ModelError(f"{place}: found {shown(value)}, expected a list")
    return list(value)


def plain(value: object) -> Any:
    """A stored value as JSON would hold it."""
    if isinstance(value, Range):
        return str(value)
    if isinstance(value, RangedArray):
        return plain(value.stated())
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and value.is_integer() and abs(value) < _LARGEST_EXACT_INTEGER:
        return int(value)
    if value is None or isinstance(value, str | int | float):
        return value
    return str(value)


def generator_rates(value: object, place: str) -> Array:
    """A square matrix of rates whose diagonal is 0, or minus the rest of its row."""
    rates = checks.finite_array(value, place, [2])
    checks.has_shape(rates, (len(rates), len(rates)), place, "a square matrix")
    diagonal = np.diag(rates)
    moves = rates - np.diag(diagonal)
    checks.reject_entries(moves, moves < 0, place, "a rate of 0 or more")
    balanced = np.isclose(-diagonal, moves.sum(axis=1), rtol=_DIAGONAL_TOLERANCE, atol=0)
    wrong = (diagonal != 0) & ~balanced
    checks.reject_entries(rates, np.diag(wrong), place, "0, or minus the sum of the row's rates")
    return rates


def _role(value: object, place: str) -> str:
    role = as_name(value, place)
    return role.lower() if role.lower() in _USUAL_ROLES else role


def _distribution(value: object, place: str) -> Array:
    return checked_array(value, place, partial(checks.distributions, rank=1), "chances")


def _distributions(value: object, place: str) -> Array:
    return checked_array(value, place, checks.distributions, "chances")


def _pushes(value: object, place: str) -> Array:
    return checked_array(value, place, checks.push_matrix, "chances")


def _rates(value: object, place: str) -> Array:
    return checked_array(value, place, generator_rates, "rates")


def _list_or_matrix(value: object, place: str) -> Array:
    return checked_array(value, place, partial(checks.finite_array, ranks=[1, 2]), "free")


def _discretization(value: object, place: str) -> str:
    if not isinstance(value, str) or value not in DISCRETIZATIONS:
        raise ModelError(f"{place}: {unknown('discretization', value, DISCRETIZATIONS)}")
    return value


def _table(value: Any, place: str) -> dict[str, Any]:
    known_keys(value, ("parents", "rows"), place, required=("rows",))
    parents = []
    for number, entry in enumerate(listed(value.get("parents"), f"{place}, parents"), start=1):
        where = f"{place}, parent {number}"
        known_keys(entry, ("firm", "lag"), where, required=("firm",))
        lag = checks.whole(entry.get("lag", 1), f"{where}, lag", 0, MOST_PERIODS)
        parent = {"firm": as_name(entry["firm"], where), "lag": lag}
        if parent in parents:
            raise ModelError(f"{where}: {shown(parent['firm'])} is listed twice with lag {lag}")
        parents.append(parent)
    return {"parents": parents, "rows": _distributions(value["rows"], f"{place}, rows")}


def _by_name(*fields: Field) -> dict[str, Field]:
    return {field.name: field for field in fields}


_PROBABILITY = (0, 1)
_AMOUNT = (0, math.inf)
_ANY_NUMBER = (-math.inf, math.inf)
_PERIODS = (0, MOST_PERIODS)
_SQUARE = ("states", "states")
_BY_LEVEL = ("states", "levels")

FIRM_FIELDS = _by_name(
    Field(
        "role", "supplier, manufacturer, distributor, retailer, hazard, or any word", compound=_role
    ),
    Field(
        "initial",
        "the distribution in period 0, or the probability of the worst state",
        bounds=_PROBABILITY,
        compound=_distribution,
        axes=("states",),
        suggest_keyword=True,
    ),
    Field(
        "failure",
        "probability per period of going from the best state to the worst",
        bounds=_PROBABILITY,
        suggest_keyword=True,
    ),
    Field(
        "recovery",
        "probability per period of returning to the best state",
        bounds=_PROBABILITY,
        suggest_keyword=True,
    ),
    Field(
        "time_between_failures",
        "mean periods until it fails by itself, in place of failure",
        bounds=_PERIODS,
        duration=True,
        suggest_keyword=True,
    ),
    Field(
        "recovery_time",
        "mean periods until it is back in the best state, in place of recovery",
        bounds=_PERIODS,
        duration=True,
        suggest_keyword=True,
    ),
    Field("transition", "the firm's Markov chain", compound=_distributions, axes=_SQUARE),
    Field("rates", "the generator of the firm's chain", compound=_rates, axes=_SQUARE),
    Field("discretization", "how rates become a transition table", compound=_discretization),
    Field("table", "the firm's own step as a full table over any parents", compound=_table),
    Field("service", "the service level in each state", compound=_distributions, axes=_BY_LEVEL),
    Field(
        "utility",
        "utility of each service level, or of each state and level",
        compound=_list_or_matrix,
        axes=_BY_LEVEL,
    ),
    Field("value", "utility per period at full capacity", bounds=_ANY_NUMBER, suggest_keyword=True),
    Field(
        "headroom",
        "how far above normal it can work, under the stock rule: 0.25 is a quarter more",
        bounds=_AMOUNT,
        suggest_keyword=True,
    ),
    Field("supply", "units offered", bounds=_AMOUNT),
    Field("demand", "units wanted", bounds=_AMOUNT),
    Field("throughput", "units that the firm can pass on", bounds=_AMOUNT),
    Field("extra_cost", "cost per unit sent beyond the throughput", bounds=_AMOUNT),
)

LINK_FIELDS = _by_name(
    Field(
        "forward",
        "probability that the supplier's state is pushed onto the customer",
        bounds=_PROBABILITY,
        compound=_pushes,
        axes=_SQUARE,
        suggest_keyword=True,
    ),
    Field(
        "backward",
        "probability that the customer's state is pushed onto the supplier",
        bounds=_PROBABILITY,
        compound=_pushes,
        axes=_SQUARE,
        suggest_keyword=True,
    ),
    Field("lag", "lead time in periods", bounds=_PERIODS, whole=True, duration=True),
    Field("buffer", "periods of outage that stock absorbs", bounds=_PERIODS, duration=True),
    Field("part", "links into one customer with the same part are alternatives", compound=as_name),
    Field("cost", "cost per unit shipped", bounds=_AMOUNT),
)

FIELDS = FIRM_FIELDS | LINK_FIELDS

# Given like fields, but kept as attributes and checked only by what uses them, so that a table
# with such a column of any other meaning still loads.
LINK_ATTRIBUTES = {
    "capacity": "units that the link can carry, in flows",
    "share": "its share of its part, under the stock rule",
    "volume": "spend or units per period, under the stock rule",
}

# A chance per period may be given as the mean time until it happens, which is its inverse.
MEAN_TIMES = {"recovery": "recovery_time", "failure": "time_between_failures"}
_TWINS = MEAN_TIMES | {time: chance for chance, time in MEAN_TIMES.items()}

# The four ways to give a firm its own step; the first field of each is the one that it needs.
CHAIN_KINDS = ((*MEAN_TIMES, *MEAN_TIMES.values()), ("transition",), ("rates",), ("table",))
_CHAIN_FIELDS = tuple(chain.from_iterable(CHAIN_KINDS))


def chance_per_period(mean_times: float | Array) -> Array:
    """The inverse of a mean time, and at most 1."""
    return np.asarray(1 / np.maximum(mean_times, 1))


def chain_kinds(values: Mapping[str, Any]) -> list[tuple[str, ...]]:
    """The kinds of chain of which `values` give at least one field."""
    given = {name for name, value in values.items() if value is not None}
    return [kind for kind in CHAIN_KINDS if not given.isdisjoint(kind)]


def other_chains(name: str) -> list[str]:
    """The fields of the other kinds of chain; none if this field is no part of a chain."""
    if name not in _CHAIN_FIELDS:
        return []
    return list(chain.from_iterable(kind for kind in CHAIN_KINDS if name not in kind))


def rival_fields(name: str) -> list[str]:
    """The fields that cannot hold beside this one: other kinds of chain, and its own twin."""
    return other_chains(name) + twin_fields([name])


def twin_fields(names: Iterable[str]) -> list[str]:
    """The fields that say the same as any of these, as a chance or as a mean time."""
    return [_TWINS[name] for name in names if name in _TWINS]


def is_whole_chain(values: Mapping[str, Any], kind: tuple[str, ...]) -> bool:
    """Whether `values` give every figure of a kind of chain, in one form or the other."""
    given = [name for name, value in values.items() if value is not None]
    return set(kind) <= {*given, *twin_fields(given)}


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
        found = " and ".join(name for name in _CHAIN_FIELDS if clean.get(name) is not None)
        raise ModelError(
            f"{owner}: found {found}, expected one chain: recovery (with failure), "
            "transition, rates or table"
        )
    for chance, time in MEAN_TIMES.items():
        if clean.get(chance) is not None and clean.get(time) is not None:
            raise ModelError(f"{owner}: found {chance} and {time}, expected one of the two")
    return clean
