"""The parts that firms buy, as the stock rule reads them from the links that carry goods."""

from __future__ import annotations

import numbers
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ripple_prob import checks
from ripple_prob.checks import Array
from ripple_prob.errors import ModelError, counted, shown
from ripple_prob.model.parameters import Parameters
from ripple_prob.model.ranges import NO_RANGE, Range, is_range
from ripple_prob.pgm.network import adjacency
from ripple_prob.text import listing

_MOST_NAMED = 2
_MOST_TIERS = 30
_WHOLES = (1, 100)  # what the shares of a part may sum to without a note
_SHARE_TOLERANCE = 0.011  # three shares of 33% are a whole


@dataclass(frozen=True, eq=False)
class Parts:
    """The links that carry goods, sorted by customer and then by part.

    A *source* is a position in that order. A link without `part` is a part of its own.

    Attributes
    ----------
    links
        [source]: its row among the model's links.
    starts
        [part], and one more: where its run of sources begins.
    """

    parameters: Parameters
    links: Array
    starts: Array

    @classmethod
    def of(cls, parameters: Parameters) -> Parts:
        from pandas import factorize

        links = np.flatnonzero(parameters.carries_goods)
        codes, names = factorize(parameters.parts[links])
        codes = np.where(codes < 0, len(names) + links, codes)
        order = np.lexsort([codes, parameters.customers[links]])
        links = links[order]
        same_part = np.diff(codes[order], prepend=-1) == 0
        same_customer = np.diff(parameters.customers[links], prepend=-1) == 0
        starts = np.append(np.flatnonzero(~(same_part & same_customer)), len(links))
        return cls(parameters=parameters, links=links, starts=starts)

    def __len__(self) -> int:
        return len(self.starts) - 1

    # By source

    @cached_property
    def part_of(self) -> Array:
        return np.repeat(np.arange(len(self)), np.diff(self.starts))

    @cached_property
    def suppliers(self) -> Array:
        return np.asarray(self.parameters.suppliers[self.links])

    @cached_property
    def lags(self) -> Array:
        lags = self.parameters.lags[self.links]
        if not lags.all():
            raise ModelError(
                f"{self._place(int(lags.argmin()))}, lag: found 0, expected 1 or more, as goods "
                "take at least a period under the stock rule; use a shorter `period_length=`"
            )
        return np.asarray(lags)

    @cached_property
    def buffers(self) -> Array:
        return np.asarray(self.parameters.numbers("buffer", empty=0)[self.links])

    @cached_property
    def volumes(self) -> Array:
        """NaN where none is given."""
        return self._amounts("volume")

    @cached_property
    def shares(self) -> Array:
        """Each source's share of its part. Sources without one split what the others leave."""
        given = self._given_shares
        missing = np.isnan(given)
        stated = self.by_part(np.nan_to_num(given))
        whole = np.where(stated > 1 + _SHARE_TOLERANCE, 100, 1)
        left = np.maximum(whole - stated, 0)[self.part_of]
        amounts = np.where(missing, left * self._shares_by_volume(missing), given)
        sums = self.by_part(amounts)
        if not sums.all():
            raise ModelError(
                f"{self.label(int(sums.argmin()))}: found a share of 0 for every source, "
                "expected some share above 0"
            )
        return np.asarray(amounts / sums[self.part_of])

    @cached_property
    def weights(self) -> Array:
        """Each source's weight in its supplier's output."""
        return _proportions(self.volumes, self.suppliers)

    # By part

    @cached_property
    def customers(self) -> Array:
        return np.asarray(self.parameters.customers[self.links[self.starts[:-1]]])

    @cached_property
    def names(self) -> Array:
        """A part without a name is called after its supplier."""
        firsts = self.links[self.starts[:-1]]
        given = self.parameters.parts[firsts]
        of_supplier = self.parameters.names[self.parameters.suppliers[firsts]]
        return np.where(given.astype(bool), given, of_supplier)

    @cached_property
    def stocks(self) -> Array:
        """The periods of normal flow that are in stock at the start."""
        return self.by_part(self.shares * self.buffers)

    def by_part(self, by_source: Array) -> Array:
        """The sum over each part's sources."""
        return np.bincount(self.part_of, by_source, len(self)).astype(float)

    def sources_of(self, part: int) -> slice:
        return slice(self.starts[part], self.starts[part + 1])

    def label(self, part: int) -> str:
        """`part 'chip' at 'plant'`, for a message."""
        link = self.links[self.starts[part]]
        if self.parameters.parts[link] is None:
            return self.parameters.place("part", link)
        customer = self.parameters.names[self.customers[part]]
        return f"part {shown(self.names[part])} at {shown(customer)}"

    # By firm

    @cached_property
    def sellers(self) -> Array:
        """A mask of the firms without customers, which sell what they can make."""
        sellers = ~self.parameters.hazards
        sellers[self.suppliers] = False
        return sellers

    @cached_property
    def headroom(self) -> Array:
        return np.where(self.parameters.hazards, 0, self.parameters.numbers("headroom", empty=0))

    @cached_property
    def suppliers_first(self) -> Array:
        """The firms in topological order, but for those on loops.

        It goes tier by tier where there are few, so that it mostly follows the firms' own order
        and memory is read in sequence.
        """
        from scipy.sparse.csgraph import connected_components

        customers = self.customers[self.part_of]
        upstream = adjacency(len(self.sellers), customers, self.suppliers)
        # The search numbers each strong component after all those that it leads to.
        _, components = connected_components(upstream, connection="strong")
        onward = components[self.suppliers] < components[customers]
        tiers = np.zeros(len(components), dtype=np.int64)
        for _ in range(_MOST_TIERS):
            earlier = tiers.copy()
            np.maximum.at(tiers, customers[onward], tiers[self.suppliers[onward]] + 1)
            if np.array_equal(tiers, earlier):
                return np.argsort(tiers, kind="stable")
        return np.argsort(components, kind="stable")

    def notes(self) -> list[str]:
        """Where the figures were read in a way that their author may not expect."""
        stated = self.by_part(self._given_shares)  # NaN if any is missing
        is_whole = [np.abs(stated / whole - 1) <= _SHARE_TOLERANCE for whole in _WHOLES]
        is_shared = np.diff(self.starts) > 1
        has_no_figure = np.isnan(self._given_shares) & np.isnan(self.volumes)
        has_no_stock = np.isnan(self.parameters.numbers("buffer"))[self.links]
        remarks = {
            "no stock is given for a source of {}, which counts as 0; a part's stock is the mean "
            "of its sources' by share, so give it on each of their rows": (
                is_shared & (self.by_part(has_no_stock) > 0) & (self.stocks > 0)
            ),
            "no stock is given for {}, so none is assumed": (
                (self.by_part(~has_no_stock) == 0) & ~has_no_stock.all()
            ),
            "the shares of {} do not make a whole, and are scaled to do so": (
                ~np.isnan(stated) & ~np.any(is_whole, axis=0)
            ),
            "a source of {} has a share of 0, so it delivers nothing, even when the others fail": (
                self.by_part(self.shares == 0) > 0
            ),
            "a source of {} has no 'share' or 'volume', so an equal share is assumed": (
                is_shared & (self.by_part(has_no_figure) > 0)
            ),
        }
        notes = [text.format(self._some(parts)) for text, parts in remarks.items() if parts.any()]
        return notes + self._lack_of_headroom(would_help=(self.stocks > 0) | is_shared)

    def warnings(self) -> list[str]:
        """Where the answer is likely to be wrong altogether."""
        column = self.parameters.unread_stock
        if column is None:
            return []
        remedy = (
            f"if it counts time, choose it with `columns={{'buffer': {shown(column)}}}`; "
            "units must first be divided by the use in a period"
        )
        if self.parameters.model.period_length is None:
            remedy = f"set `period_length=`, or {remedy}"
        return [f"no link has any stock, as the column {shown(column)} was not read; {remedy}"]

    def _lack_of_headroom(self, would_help: Array) -> list[str]:
        """A note on the suppliers of the marked parts, where no source's headroom is given."""
        is_given = ~np.isnan(self.parameters.numbers("headroom"))[self.suppliers]
        lacking = (would_help & (self.by_part(is_given) == 0))[self.part_of]
        suppliers = self.parameters.names[np.unique(self.suppliers[lacking])].tolist()
        if not suppliers:
            return []
        return [
            f"no 'headroom' is given for {listing(suppliers, _MOST_NAMED)}, so stock that is used "
            "up never refills, and no source makes up for another; set `headroom=` if they can "
            "work above normal"
        ]

    def _some(self, parts: Array) -> str:
        """The first of the parts in a mask, and how many more there are."""
        first, *others = np.flatnonzero(parts).tolist()
        more = f" (and {counted(len(others), 'more part')})" if others else ""
        return self.label(first) + more

    @cached_property
    def _given_shares(self) -> Array:
        return self._amounts("share")

    def _shares_by_volume(self, among: Array) -> Array:
        """Shares that sum to 1 over the marked sources of each part."""
        shares = np.zeros(len(self.links))
        shares[among] = _proportions(self.volumes[among], self.part_of[among])
        return shares

    def _amounts(self, name: str) -> Array:
        """An attribute of the links, which only this rule checks."""
        attributes = self.parameters.model.link_columns.attributes
        headers = [header for header in attributes if header.strip().casefold() == name]
        if not headers:
            return np.full(len(self.links), np.nan)
        cells = attributes[name if name in headers else headers[0]][self.links]
        amounts = np.array([_as_float(cell) for cell in cells])
        for source in np.flatnonzero((amounts < 0) | np.isinf(amounts))[:1]:
            place = f"{self._place(source)}, {name}"
            if is_range(cells[source]):
                raise ModelError(f"{place}: found {shown(cells[source])}, {NO_RANGE}")
            checks.number(cells[source], place, low=0)
        return amounts

    def _place(self, source: int) -> str:
        return self.parameters.place("lag", self.links[source])


def _as_float(cell: object) -> float:
    """NaN for an empty cell, and infinity for one that holds no number."""
    if cell is None:
        return np.nan
    is_number = isinstance(cell, numbers.Real) and not isinstance(cell, bool | Range)
    return float(cell) if is_number and not abs(cell) > 1e300 else np.inf  # type: ignore[arg-type]


def _proportions(amounts: Array, groups: Array) -> Array:
    """Each amount over its group's sum. A missing one counts as the mean of the others."""
    given = ~np.isnan(amounts)
    sums = np.bincount(groups, np.nan_to_num(amounts))[groups]
    means = sums / np.maximum(np.bincount(groups, given)[groups], 1)
    filled = np.where(sums > 0, np.where(given, amounts, means), 1)
    return np.asarray(filled / np.bincount(groups, filled)[groups])
