"""A model's parameters: its chains, tables and strengths of links, as arrays."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from functools import cached_property
from typing import Any, Generic, NamedTuple, cast

import numpy as np

from ripple_prob import checks
from ripple_prob.checks import Array
from ripple_prob.errors import ModelError
from ripple_prob.model import fields as f
from ripple_prob.model.changes import FIRM_FIGURES, LINK_FIGURES, value_at
from ripple_prob.model.data import ModelT
from ripple_prob.model.lookup import FieldLookup
from ripple_prob.model.ranged_values import shared

_OTHER_CHAINS = " (or give a 'recovery_time', 'transition', 'rates' or 'table')"
_HEADER_OF_STOCK = re.compile(r"stock|(?<!re)cover|inventory|on.?hand|s.of.supply", re.IGNORECASE)


class Strengths(NamedTuple):
    """`forward` or `backward` of every link: a probability, or NaN and a matrix."""

    probabilities: Array  # [link]
    matrix_links: Array  # the links that have a matrix
    matrices: Array  # [one of those links, exposure, push]


class OwnTable(NamedTuple):
    """A firm's own step, as a conditional probability table."""

    parents: list[int]
    lags: list[int]
    rows: Array  # [combination of the parents' states, state]; the last parent varies fastest

    @property
    def first_period(self) -> int:
        """The first period in which all its parents exist."""
        return max(self.lags, default=0)


class Parameters(FieldLookup, Generic[ModelT]):
    """Reads a model on demand, so that a figure is only required by what uses it."""

    def __init__(self, model: ModelT) -> None:
        super().__init__(model)
        self.capacity = model.capacity
        checks.has_shape(self.capacity, (len(self.states),), "capacity", "one per state")

    @property
    def periods(self) -> int:
        if self.model.periods is None:
            raise ModelError(
                "the model has no horizon: set it with `periods=`, or 'periods' in the model file"
            )
        return self.model.periods

    def check_shapes(self) -> None:
        """Check all that was given, without asking for anything that was not."""
        for name, field in f.FIELDS.items():
            if field.axes:
                self.arrays(name)
        _ = self.tables

    def with_defaults_written_out(self, *, attributes: bool = True) -> ModelT:
        """The same model, with each default copied into the firms and links that take it.

        A range among them is named, so that it stays one unknown.
        """
        model = cast(ModelT, self.model).copy()
        model.replace_columns(
            model.firm_columns.copy(attributes=attributes),
            model.link_columns.copy(attributes=attributes),
        )
        for name, value in self.model.defaults.items():
            takers = np.flatnonzero(self.takes_default(name))
            model.columns_of(name).assign(takers, {name: shared(value, name)})
        model.defaults = {}
        return model

    # Firms

    @cached_property
    def roles(self) -> Array:
        """Given roles, else supplier, retailer or manufacturer by place in the network."""
        roles = np.full(len(self.names), "retailer", dtype=object)
        roles[self.suppliers] = "manufacturer"
        from_a_firm = ~self.hazards[self.suppliers]
        is_supplied = np.zeros(len(roles), dtype=bool)
        is_supplied[self.customers[from_a_firm]] = True
        roles[~is_supplied] = "supplier"
        given = self.texts("role")
        return np.where(given.astype(bool), given, roles)

    def holders(self, amount: str, role: str) -> Array:
        """A mask of the firms with some `supply` or `demand`; if there are none, with a role."""
        given = self.numbers(amount)
        if np.isnan(given).all():
            return np.asarray(self.roles == role)
        return np.asarray((given > 0) & ~self.hazards)

    @cached_property
    def initial(self) -> Array:
        """[firm, state]."""
        in_worst_state = self.numbers("initial", empty=0)
        initial = np.zeros((len(self.names), len(self.states)))
        initial[:, 0] = 1 - in_worst_state
        initial[:, -1] = in_worst_state
        firms, distributions = self.arrays("initial")
        initial[firms] = normalised(distributions)
        return initial

    @cached_property
    def chainless(self) -> Array:
        """A mask of the firms with no way back to the best state."""
        chainless = np.isnan(self.numbers("recovery"))
        for name in ("transition", "rates"):
            chainless[self.arrays(name)[0]] = False
        chainless[list(self.tables)] = False
        return np.asarray(chainless)

    def require_chains(self, firms: Array, remedy: str = "") -> None:
        """Fail if any of these firms, by position or as a mask, has no chain."""
        missing = np.zeros(len(self.names), dtype=bool)
        missing[firms] = self.chainless[firms]
        self.require("recovery", missing, _OTHER_CHAINS + remedy)

    @cached_property
    def transitions(self) -> Array:
        """[firm, state, next state]; NaN for a firm with a table.

        A firm that nothing can put down needs no chain. It gets one that stays in the best state.
        """
        recovery = self.numbers("recovery")
        if self.chainless.any():
            self.require_chains(self._can_go_down())
            recovery[self.chainless] = 1
        tables = self._simple_chains(self.numbers("failure", empty=0), recovery)
        firms, matrices = self.arrays("transition")
        tables[firms] = normalised(matrices)
        firms, rates = self.arrays("rates")
        if len(firms):
            tables[firms] = self.discretized(firms, rates)
        return tables

    def transitions_at(self, period: int) -> Array:
        """`transitions` for the step into one period, with any changes."""
        if not self.changes:
            return self.transitions
        failure = self.changed("failure", self.numbers("failure", empty=0), period)
        recovery = self.changed("recovery", self.numbers("recovery"), period)
        has_other_chain = np.isnan(recovery)[:, None, None]
        return np.where(has_other_chain, self.transitions, self._simple_chains(failure, recovery))

    def discretized(self, firms: Array, rates: Array) -> Array:
        """Transition tables from these firms' rates, each by its own discretization."""
        from ripple_prob.model.discretization import require_small_step, transition_tables

        methods = self.texts("discretization")[firms]
        methods[~methods.astype(bool)] = "exact"
        tables = np.empty_like(rates)
        for method in set(methods):
            chosen = methods == method
            tables[chosen] = transition_tables(rates[chosen], self.model.step, method)
        for position in np.flatnonzero((tables < 0).any(axis=(1, 2))):
            require_small_step(tables[position], f"{self.place('rates', firms[position])}, rates")
        return tables

    @cached_property
    def tables(self) -> dict[int, OwnTable]:
        """The table of each firm that has one, in the order of the firms."""
        firms, tables = self.model.firm_columns.objects("table")
        given = dict(zip(firms, tables, strict=True))
        if "table" in self.model.defaults:
            takers = np.flatnonzero(self.takes_default("table"))
            given |= dict.fromkeys(takers, self.model.defaults["table"])
        return {int(firm): self._own_table(firm, given[firm]) for firm in sorted(given)}

    def _can_go_down(self) -> Array:
        """A mask of the firms that can fail, start in trouble, or be pushed."""
        exposed = (self.numbers("failure", empty=0) > 0) | (self.initial[:, 0] < 1)
        for name, pushed in (("forward", self.customers), ("backward", self.suppliers)):
            exposed[pushed[self.ever_pushing(name)]] = True
        for change, rows in self.changes:
            if np.any(change.get("failure", 0)):
                exposed[rows["failure"]] = True
        return np.asarray(exposed)

    def _simple_chains(self, failure: Array, recovery: Array) -> Array:
        """[firm, state, next state]: from the best to the worst, and from any other to the best."""
        tables = np.eye(len(self.states)) * (1 - recovery)[:, None, None]
        tables[:, :, 0] = recovery[:, None]
        tables[:, 0, 0] = 1 - failure
        tables[:, 0, -1] = failure
        return np.asarray(tables)

    def _own_table(self, firm: int, table: Mapping[str, Any]) -> OwnTable:
        place = f"{self.place('table', firm)}, table"
        parents = [self.model.position(parent["firm"], place) for parent in table["parents"]]
        lags = [parent["lag"] for parent in table["parents"]]
        shape = (len(self.states) ** len(parents), len(self.states))
        meaning = "combinations of the parents' states by states"
        checks.has_shape(table["rows"], shape, f"{place}, rows", meaning)
        return OwnTable(parents=parents, lags=lags, rows=normalised(table["rows"]))

    # Links

    @cached_property
    def parts(self) -> Array:
        return self.texts("part")

    @cached_property
    def lags(self) -> Array:
        return self.numbers("lag", empty=1).astype(np.int32)

    @cached_property
    def buffers(self) -> Array:
        """Whole periods, as a push needs them. Stock with a unit or a range is rounded down."""
        buffers = np.where(self.carries_goods, 0, self.numbers("buffer", empty=0))
        fractional = np.flatnonzero((buffers % 1 > 0) & ~self.ranged("buffer"))
        if len(fractional) and self.model.period_length is None:
            link = fractional[0]
            raise ModelError(
                f"{self.place('buffer', link)}, buffer: found {buffers[link]:g}, expected a whole "
                "number; only goods under `rule='stock'` last for part of a period"
            )
        return buffers.astype(np.int32)

    @cached_property
    def carries_goods(self) -> Array:
        """A mask of the links that push nothing: under the stock rule, all but a hazard's."""
        if self.model.rule == f.PUSH:
            return np.zeros(len(self.suppliers), dtype=bool)
        return np.asarray(~self.hazards[self.suppliers] & ~self.hazards[self.customers])

    def ever_pushing(self, name: str) -> Array:
        """A mask of the links whose `forward` or `backward` may be above 0 in some period."""
        pushing = self.strengths(name).probabilities != 0  # true also of NaN, which marks a matrix
        for change, rows in self.changes:
            if name in change:
                pushing[rows[name]] = True
        return np.asarray(pushing & ~self.carries_goods)

    def strengths(self, name: str) -> Strengths:
        """`forward`, which every link that pushes needs, or `backward`, which is 0 unless given."""
        matrix_links, matrices = self.arrays(name)
        pushes = ~self.carries_goods[matrix_links]
        matrix_links = matrix_links[pushes]
        matrices = matrices[pushes]
        probabilities = self.numbers(name, empty=0 if name == "backward" else math.nan)
        probabilities[self.carries_goods] = 0
        missing = np.isnan(probabilities)
        missing[matrix_links] = False
        if missing.any():
            self.require(name, missing, self._stock_rule_hint())
        probabilities[matrix_links] = np.nan
        return Strengths(
            probabilities=probabilities, matrix_links=matrix_links, matrices=normalised(matrices)
        )

    @property
    def unread_stock(self) -> str | None:
        """A column that seems to hold the links' stock, where no link has a `buffer`."""
        if not np.isnan(self.numbers("buffer")).all():
            return None
        return next(filter(_HEADER_OF_STOCK.search, self.model.link_columns.attributes), None)

    def _stock_rule_hint(self) -> str:
        """For one who has no `forward`, and has what the stock rule needs."""
        has_buffers = not np.isnan(self.numbers("buffer")).all()
        if self.model.rule == f.STOCK or not (has_buffers or self.unread_stock):
            return ""
        in_days = "" if has_buffers or self.model.period_length else " and `period_length=`"
        return f". Or, as the links have stock, use `rule='stock'`{in_days}, which needs none"

    # Changes over time

    @cached_property
    def changes(self) -> list[tuple[dict[str, Any], dict[str, Array]]]:
        """Each change, with the rows that it applies to for each of its figures."""
        resolved = []
        for number, change in enumerate(self.model.changes, start=1):
            place = f"changes, entry {number}"
            rows = dict.fromkeys(FIRM_FIGURES, self._firms_selected(change, place))
            rows |= dict.fromkeys(LINK_FIGURES, self._links_selected(change, place))
            resolved.append((change, rows))
        return resolved

    def changed(self, name: str, values: Array, period: int) -> Array:
        """A field's numbers in one period. NaN marks a matrix, which no change touches."""
        values = values.copy()
        for change, rows_by_figure in self.changes:
            value = value_at(change, name, period)
            if value is not None:
                rows = rows_by_figure[name]
                values[rows] = np.where(np.isnan(values[rows]), np.nan, value)
        return values

    def _firms_selected(self, change: Mapping[str, Any], place: str) -> Array:
        if "firm" not in change:
            return np.flatnonzero(~self.hazards)
        firm = self.model.position(change["firm"], place)
        if np.isnan(self.numbers("recovery")[firm]):
            raise ModelError(f"{place}: only a firm whose chain is given by recovery can change")
        return np.array([firm])

    def _links_selected(self, change: Mapping[str, Any], place: str) -> Array:
        selected = np.ones(len(self.suppliers), dtype=bool)
        for end, firms_at_end in (("supplier", self.suppliers), ("customer", self.customers)):
            if end in change:
                selected &= firms_at_end == self.model.position(change[end], place)
                if not selected.any():
                    raise ModelError(f"{place}: it matches no link")
        return np.flatnonzero(selected)


def normalised(rows: Array) -> Array:
    """Rows that sum to 1 exactly, where those that users type may miss it by rounding."""
    return np.asarray(rows / rows.sum(axis=-1, keepdims=True))
