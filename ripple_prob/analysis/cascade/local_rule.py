"""A round of the underload cascade, as quantities that each read a firm and its neighbours alone.

This follows the manual's four steps, and shares nothing with the kernel, which is tested against
it. A firm's neighbours are its partners, and the firms that it might make a tie with. Sums run
over them one at a time, so that no table has more than two parents of many values.

References
----------
Li, Zhao, Wang and Mi (2024). Research on recovery strategies of supply chain network under
disruption propagation using memetic algorithm.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ripple_prob.analysis.cascade.market import Market
from ripple_prob.analysis.cascade.quantities import Quantity, Reading
from ripple_prob.checks import Array

_NEGLIGIBLE = 1e-9  # of a firm's first load
_FACINGS = ("suppliers", "customers")

Pair: TypeAlias = tuple[int, int]
"""A supplier and its customer."""


class _Side(NamedTuple):
    """A firm as it faces its suppliers, or its customers."""

    firm: int
    facing: str

    def across(self, partner: int) -> _Side:
        """The side with which a partner faces this one."""
        return _Side(partner, "customers" if self.facing == "suppliers" else "suppliers")

    def pair_with(self, partner: int) -> Pair:
        return (partner, self.firm) if self.facing == "suppliers" else (self.firm, partner)


class _Term(NamedTuple):
    """What one neighbour adds to a sum."""

    label: str
    function: Callable[..., ArrayLike]
    parents: tuple[Reading, ...]


class Tie(NamedTuple):
    """A link that the cascade might make."""

    agreed: Quantity  # left to chance, so it has no function
    linked: Quantity
    approaches: list[Quantity]  # whether an end turns to the other in this round


_BySide: TypeAlias = Mapping[_Side, Reading]
_ByFirm: TypeAlias = Mapping[int, Reading]
_Asked: TypeAlias = Mapping[_Side, Mapping[int, Reading]]
"""For each side and each firm that it might ask: whether it does."""


class LocalRule:
    """The rule on a market, where the mask `first` [firm] fails in round 0.

    Attributes
    ----------
    quantities
        All but the ties' `agreed`, each after its parents of the same round.
    failed, failing, load
        [firm]: whether it has failed, whether it did in this round, and its load, which is then 0.
    ties
        By supplier and customer.
    """

    def __init__(self, market: Market, first: Array) -> None:
        self.quantities: list[Quantity] = []
        self._market = market
        self._rule = market.rule
        self._firms = range(market.count)
        self._sides = [_Side(firm, facing) for firm in self._firms for facing in _FACINGS]
        self._shares = market.loads / market.loads.max()  # keeps their powers within a float

        self.failed = self._carried("state", first)
        self.failing = self._carried("failing", first)
        self.load = self._carried("load", np.where(first, 0, market.loads))
        self._dropped = self._carried("dropped by", np.where(first, market.loads, 0))
        self._low_rounds = self._carried("low rounds of", np.zeros(market.count))

        self._partners = self._linked_partners()
        self._openings = self._tie_openings()
        self.ties = self._possible_ties()
        self._is_linked = self._links_so_far()

        loads: Mapping[int, Reading] = {firm: self.load[firm].before for firm in self._firms}
        short = self._losses()
        spare = self._spare(2, loads)
        short, loads = self._share(2, self._is_linked, short, spare, loads)
        spare = self._spare(3, loads)
        short, loads = self._share(3, self._new_ties(short, spare), short, spare, loads)
        for firm in self._firms:
            self._failure(firm, loads[firm], short)

    # Who is next to whom

    def _linked_partners(self) -> dict[_Side, list[int]]:
        partners: dict[_Side, list[int]] = {side: [] for side in self._sides}
        for supplier, customer in self._market.links.tolist():
            partners[_Side(customer, "suppliers")].append(supplier)
            partners[_Side(supplier, "customers")].append(customer)
        return partners

    def _tie_openings(self) -> dict[tuple[_Side, int], list[int]]:
        """For a side and a firm that it has no link with: the partners that compete with that."""
        rivals = defaultdict(list)
        for firm, rival in self._market.competitors.tolist():
            rivals[firm].append(rival)
        openings = defaultdict(list)
        for side, partners in self._partners.items():
            known = {side.firm, *partners}
            for partner in partners:
                for rival in rivals[partner]:
                    if rival not in known:
                        openings[side, rival].append(partner)
        return dict(openings)

    def _possible_ties(self) -> dict[Pair, Tie]:
        ties = {}
        for pair in sorted({side.pair_with(rival) for side, rival in self._openings}):
            ends = " -> ".join(self._market.names[list(pair)])
            agreed = Quantity(f"tie {ends}", owner=pair)
            linked = Quantity(f"link {ends}", owner=pair, initial=0)
            ties[pair] = Tie(agreed=agreed, linked=linked, approaches=[])
        return ties

    def _links_so_far(self) -> _Asked:
        """For each side and each neighbour: whether they are linked as the round begins."""
        always = self._define(Quantity("always", owner=()), lambda: 1)
        is_linked = {side: dict.fromkeys(self._partners[side], always) for side in self._sides}
        for (supplier, customer), tie in self.ties.items():
            is_linked[_Side(customer, "suppliers")][supplier] = tie.linked.before
            is_linked[_Side(supplier, "customers")][customer] = tie.linked.before
        return is_linked

    # Step 1: losses

    def _losses(self) -> _BySide:
        """What each side loses by the failures of the round before."""
        rates = {side: self._loss_per_weight(side) for side in self._sides}
        losses = {}
        for side in self._sides:
            failed = self.failed[side.firm].before
            terms = [
                _Term(
                    self._market.names[partner],
                    partial(_loss, self._weight(side.firm, partner)),
                    (rates[side.across(partner)], linked, failed),
                )
                for partner, linked in self._is_linked[side].items()
            ]
            losses[side] = self._sum(f"loss of {self._label(side)}", side.firm, terms)

        short = {}
        for firm in self._firms:  # nobody loses more than they have
            name = self._market.names[firm]
            sides = [_Side(firm, facing) for facing in _FACINGS]
            total = self._step(f"loss of {name}", firm, np.add, *(losses[side] for side in sides))
            load = self.load[firm].before
            borne = self._step(f"share of loss borne by {name}", firm, _fraction, load, total)
            for side in sides:
                label = f"step 1: shortfall of {self._label(side)}"
                short[side] = self._step(label, firm, np.multiply, losses[side], borne)
        return short

    def _loss_per_weight(self, side: _Side) -> Reading:
        """The load that a firm has just dropped, over the weight of the partners with a share."""
        firm = side.firm
        terms = [
            _Term(
                self._market.names[partner],
                partial(_weight_with_share, self._weight(firm, partner)),
                (
                    self.failing[firm].before,
                    linked,
                    self.failed[partner].before,
                    self.failing[partner].before,
                ),
            )
            for partner, linked in self._is_linked[side].items()
        ]
        label = self._label(side)
        weight = self._sum(f"weight around {label}", firm, terms)
        dropped = self._dropped[firm].before
        return self._step(f"loss per weight around {label}", firm, _ratio, dropped, weight)

    def _weight(self, firm: int, partner: int) -> float:
        return float((self._shares[firm] * self._shares[partner]) ** self._rule.exponent)

    # Steps 2 and 3: existing ties, and new ones

    def _spare(self, step: int, loads: _ByFirm) -> _ByFirm:
        spare = {}
        for firm, first_load in enumerate(self._market.loads):
            room = partial(_room, self._rule.upper * first_load, _NEGLIGIBLE * first_load)
            label = f"step {step}: spare of {self._market.names[firm]}"
            spare[firm] = self._step(label, firm, room, loads[firm], self.failed[firm].before)
        return spare

    def _share(
        self, step: int, asks: _Asked, short: _BySide, spare: _ByFirm, loads: _ByFirm
    ) -> tuple[_BySide, _ByFirm]:
        """The shortfalls and the loads, once each side has asked some firms to make up its own."""
        # A side asks every firm for one same share of what that can spare.
        wanted = {}
        for side in self._sides:
            label = self._label(side)
            in_reach = self._gather(f"step {step}: spare near {label}", side, asks, spare)
            name = f"step {step}: share wanted by {label}"
            wanted[side] = self._step(name, side.firm, _fraction, short[side], in_reach)

        requests: dict[int, list[_Term]] = {firm: [] for firm in self._firms}
        for side in self._sides:
            for giver, asked in asks[side].items():
                term = _Term(self._label(side), np.multiply, (wanted[side], asked))
                requests[giver].append(term)
        offered = {}
        raised = {}
        for firm, name in enumerate(self._market.names):
            asked = self._sum(f"step {step}: share asked of {name}", firm, requests[firm])
            given = self._step(f"step {step}: given by {name}", firm, _given, spare[firm], asked)
            offered[firm] = self._step(f"step {step}: offer of {name}", firm, _ratio, given, asked)
            label = f"step {step}: load of {name}"
            raised[firm] = self._step(label, firm, np.add, loads[firm], given)

        left = {}
        for side in self._sides:
            label = self._label(side)
            offers = self._gather(f"step {step}: offers to {label}", side, asks, offered)
            name = f"step {step}: made up by {label}"
            made_up = self._step(name, side.firm, np.multiply, wanted[side], offers)
            name = f"step {step}: shortfall of {label}"
            left[side] = self._step(name, side.firm, _less, short[side], made_up)
        return left, raised

    def _gather(self, name: str, side: _Side, asks: _Asked, amounts: _ByFirm) -> Reading:
        """The sum of an amount over the firms that a side asks."""
        terms = [
            _Term(self._market.names[giver], np.multiply, (amounts[giver], asked))
            for giver, asked in asks[side].items()
        ]
        return self._sum(name, side.firm, terms)

    def _new_ties(self, short: _BySide, spare: _ByFirm) -> _Asked:
        """Whom each side asks in step 3. A tie that is asked for and agreed becomes a link."""
        asks: dict[_Side, dict[int, Reading]] = {side: {} for side in self._sides}
        for (side, rival), partners in self._openings.items():
            firm = side.firm
            tie = self.ties[side.pair_with(rival)]
            label = f"{self._label(side)} to {self._market.names[rival]}"
            terms = [
                _Term(self._market.names[partner], np.positive, (self.failing[partner].before,))
                for partner in partners
            ]
            openings = self._sum(f"openings for {label}", firm, terms)
            turns = partial(_turns_to, _NEGLIGIBLE * self._market.loads[firm])
            reasons = (openings, short[side], spare[rival], tie.linked.before)
            approach = self._step(f"approach of {label}", firm, turns, *reasons)
            tie.approaches.append(approach.quantity)
            name = f"request of {label}"
            asks[side][rival] = self._step(name, firm, np.multiply, approach, tie.agreed.now)
        for tie in self.ties.values():
            approaches = (approach.now for approach in tie.approaches)
            self._define(tie.linked, _is_link, tie.linked.before, tie.agreed.now, *approaches)
        return asks

    # Step 4: failure

    def _failure(self, firm: int, load: Reading, short: _BySide) -> None:
        name = self._market.names[firm]
        first_load = self._market.loads[firm]
        shortfalls = (short[_Side(firm, facing)] for facing in _FACINGS)
        lost = self._step(f"step 4: shortfall of {name}", firm, np.add, *shortfalls)
        remains = partial(_remains, _NEGLIGIBLE * first_load)
        left = self._step(f"step 4: load of {name}", firm, remains, load, lost)

        failed = self.failed[firm]
        low_rounds = self._low_rounds[firm]
        count = partial(_count_low, (self._rule.lower - _NEGLIGIBLE) * first_load)
        self._define(low_rounds, count, left, low_rounds.before, failed.before)
        delay = self._rule.delay
        failing = self._define(self.failing[firm], lambda low: low > delay, low_rounds.now)
        self._define(failed, np.maximum, failed.before, failing)
        self._define(self._dropped[firm], np.multiply, left, failing)
        self._define(self.load[firm], lambda load, gone: load * (1 - gone), left, failed.now)

    # Making quantities

    def _carried(self, kind: str, initial: Array) -> list[Quantity]:
        """A quantity for each firm that the next round reads. It gets its function later."""
        return [
            Quantity(f"{kind} {name}", owner=(firm,), initial=float(initial[firm]))
            for firm, name in enumerate(self._market.names)
        ]

    def _define(
        self, quantity: Quantity, function: Callable[..., ArrayLike], *parents: Reading
    ) -> Reading:
        quantity.function = function
        quantity.parents = parents
        self.quantities.append(quantity)
        return quantity.now

    def _step(
        self, name: str, firm: int, function: Callable[..., ArrayLike], *parents: Reading
    ) -> Reading:
        return self._define(Quantity(name, owner=(firm,)), function, *parents)

    def _sum(self, name: str, firm: int, terms: Iterable[_Term]) -> Reading:
        total = self._step(name, firm, lambda: 0)
        for term in terms:
            add = partial(_plus, term.function)
            total = self._step(f"{name}, up to {term.label}", firm, add, total, *term.parents)
        return total

    def _label(self, side: _Side) -> str:
        return f"{self._market.names[side.firm]} ({side.facing})"


def _plus(term: Callable[..., ArrayLike], total: Array, *parents: Array) -> ArrayLike:
    return total + term(*parents)


def _ratio(amount: Array, whole: Array) -> ArrayLike:
    """Their ratio, or 0 where there is nothing to divide by."""
    return amount / np.where(whole > 0, whole, np.inf)


def _fraction(amount: Array, whole: Array) -> ArrayLike:
    return np.minimum(_ratio(amount, whole), 1)


def _weight_with_share(
    weight: float, failing: Array, linked: Array, partner_failed: Array, partner_failing: Array
) -> ArrayLike:
    """A partner that failed in an earlier round has no share; one that fails at once has."""
    return weight * failing * linked * np.maximum(1 - partner_failed, partner_failing)


def _loss(weight: float, per_weight: Array, linked: Array, failed: Array) -> ArrayLike:
    return weight * per_weight * linked * (1 - failed)


def _room(most: float, negligible: float, load: Array, failed: Array) -> ArrayLike:
    return np.where(most - load > negligible, most - load, 0) * (1 - failed)


def _given(spare: Array, share_asked: Array) -> ArrayLike:
    return spare * np.minimum(share_asked, 1)


def _less(shortfall: Array, made_up: Array) -> ArrayLike:
    """What is still short. Where all is made up, rounding must leave nothing."""
    return np.where(np.isclose(made_up, shortfall, rtol=1e-12, atol=0), 0, shortfall - made_up)


def _turns_to(
    negligible: float, openings: Array, shortfall: Array, spare: Array, linked: Array
) -> ArrayLike:
    return (openings > 0) & (shortfall > negligible) & (spare > 0) & (linked == 0)


def _is_link(was_link: Array, agreed: Array, *approaches: Array) -> ArrayLike:
    return was_link + agreed * sum(approaches) > 0


def _remains(negligible: float, load: Array, lost: Array) -> ArrayLike:
    return np.where(load - lost < negligible, 0, load - lost)


def _count_low(bound: float, load: Array, low_rounds: Array, failed: Array) -> ArrayLike:
    """For how many rounds running a standing firm has been below its bound."""
    return (low_rounds + 1) * (load < bound) * (1 - failed)
