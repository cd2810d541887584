"""The chance that a full outage passes from one firm to the next, over a link or a table.

Where that depends on a third firm, such as a second source, the firm is taken to be independent and
at its *baseline*: its marginal distribution, averaged over the horizon.

An outage of known length outlasts a buffer or does not, so it has steps of its own.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import combinations_with_replacement, product
from typing import NamedTuple

import numpy as np

from ripple_prob.analysis.ripple.path_outages import KnownOutages
from ripple_prob.checks import Array
from ripple_prob.model.case import Case
from ripple_prob.model.compile import gather_pushes
from ripple_prob.model.parameters import OwnTable
from ripple_prob.pgm import queries
from ripple_prob.pgm.network import Slice
from ripple_prob.pgm.posterior import Method
from ripple_prob.runtime.settings import Settings

# A table's parent that changes a probability by less than this share of it has no effect.
_ROUNDING = 1e-12
_GROUPS_PER_REPORT = 10_000  # of progress


class Estimate(NamedTuple):
    """A chance, and a bound on its standard error."""

    chance: float
    error: float = 0.0

    def times(self, other: Estimate) -> Estimate:
        """The product. The errors add up, since both come from the same sample."""
        error = self.error * other.chance + self.chance * other.error + self.error * other.error
        return Estimate(chance=self.chance * other.chance, error=error)


class Step(NamedTuple):
    """One way in which the outage of `parent` reaches `child`, `delay` periods after it began.

    With `is_known`, the outage is one that the scenario states, of the parent or of its link.
    """

    parent: int
    child: int
    delay: int
    estimate: Estimate
    is_known: bool = False


class Steps:
    """The steps of a model. Its baseline is inferred only if a step depends on a third firm.

    Once the steps have been listed, `method` says how the baseline was inferred.
    """

    def __init__(self, case: Case, settings: Settings) -> None:
        self.method = Method()
        self.known = KnownOutages(case)
        self._case = case
        self._settings = settings
        self._state_count = len(case.states)
        self._worst = self._state_count - 1
        network = case.network
        self._part = network.slices[-1]
        self._strengths = network.averaged(lambda part: part.cause_strength)
        # The network cuts lags and buffers off at the horizon, and the model has them in full.
        pushes = gather_pushes(case.parameters, network.keys)
        self._parents = pushes.columns["cause_parent"]  # firms, where the network has cut links
        has_matrix = self._part.cause_row >= 0
        from_worst = self._part.rows[self._part.cause_row[has_matrix] + self._worst]
        self._full_pushes = self._strengths.copy()  # by a parent in the worst state
        self._full_pushes[has_matrix] = from_worst[:, 1:].sum(axis=1)
        self._links = np.where(pushes.is_backward, -1, pushes.link)
        self._lags = np.where(pushes.is_backward, 1, case.parameters.lags[pushes.link])
        self._buffers = np.where(pushes.is_backward, 0, case.parameters.buffers[pushes.link])

    def towards(self, target: int) -> Iterator[Step]:
        """The steps into the target, and into every firm that it depends on."""
        part = self._part
        relevant = self._case.network.ancestors(np.array([target]))
        children = np.repeat(np.arange(len(relevant)), np.diff(part.cause_start)).tolist()
        first = 0  # each group of causes is the sources of one part, or a link by itself
        for last in self._with_progress(np.flatnonzero(part.cause_closes).tolist()):
            if relevant[children[last]]:
                yield from self._over_links(range(first, last + 1), children[last])
            first = last + 1
        for firm, table in self._case.parameters.tables.items():
            if relevant[firm]:
                yield from self._through_table(firm, table)

    def _with_progress(self, groups: list[int]) -> Iterator[int]:
        progress = self._settings.progress if len(groups) > _GROUPS_PER_REPORT else None
        for done in range(0, len(groups), _GROUPS_PER_REPORT):
            if progress:
                progress("Paths", done, len(groups))
            yield from groups[done : done + _GROUPS_PER_REPORT]
        if progress:
            progress("Paths", len(groups), len(groups))

    def _over_links(self, group: range, child: int) -> Iterator[Step]:
        """A step for each source of one part. It takes a push from every one of them."""
        alongside = {}
        if len(group) > 1:
            alongside = {cause: self._pushes_at_baseline(cause) for cause in group}
        for cause in group:
            parent = int(self._parents[cause])
            buffer = int(self._buffers[cause])
            estimate = Estimate(float(self._full_pushes[cause]))
            if buffer:
                estimate = estimate.times(self._stays_down(parent, buffer))
            for other, pushes in alongside.items():
                if other != cause:
                    estimate = estimate.times(pushes)
            delay = int(self._lags[cause]) + buffer
            yield Step(parent=parent, child=child, delay=delay, estimate=estimate)
            known = self._known_push(cause, alongside) if self.known else None
            if known is not None:
                yield Step(parent=parent, child=child, delay=delay, estimate=known, is_known=True)

    def _known_push(self, cause: int, alongside: Mapping[int, Estimate]) -> Estimate | None:
        """The likeliest push by a known outage, with other sources out too or at baseline."""
        own = self._known_exposures(cause)
        if not own:
            return None
        others = {other: self._known_exposures(other) for other in alongside if other != cause}
        estimates = []
        for period, exposure in own.items():
            estimate = Estimate(float(self._push_chances(cause)[exposure]))
            for other, exposures in others.items():
                pushes = alongside[other]
                if period in exposures:
                    pushes = Estimate(float(self._push_chances(other)[exposures[period]]))
                estimate = estimate.times(pushes)
            estimates.append(estimate)
        return max(estimates)

    def _known_exposures(self, cause: int) -> dict[int, int]:
        link = int(self._links[cause])
        return self.known.exposures(
            firm=int(self._parents[cause]),
            link=None if link < 0 else link,
            lag=int(self._lags[cause]),
            buffer=int(self._buffers[cause]),
        )

    def _push_chances(self, cause: int) -> Array:
        """The chance of any push, for each exposure."""
        first = self._part.cause_row[cause]
        if first >= 0:
            return np.asarray(self._part.rows[first : first + self._state_count, 1:].sum(axis=1))
        chances = np.full(self._state_count, self._strengths[cause])
        chances[0] = 0
        return chances

    def _pushes_at_baseline(self, cause: int) -> Estimate:
        """The chance that a source is exposed through its whole buffer, and pushes."""
        firm = int(self._parents[cause])
        source = int(self._part.cause_parent[cause])  # the firm, or its link if that is cut
        buffer = int(self._buffers[cause])
        chances = self._push_chances(cause)
        known = chances[list(self._known_exposures(cause).values())].sum() / self._case.periods
        if buffer:
            chances = _through_buffer(chances, self._chain(firm), buffer)
        shares, errors = self._baseline
        by_chain = Estimate(
            chance=float(shares[source] @ chances), error=float(errors[source] @ np.abs(chances))
        )
        # The chain may expect a recovery within the buffer that a known outage does not have.
        return max(by_chain, Estimate(float(known))) if buffer else by_chain

    def _stays_down(self, firm: int, periods: int) -> Estimate:
        """The chance that a firm in the worst state is still there for `periods` more."""
        if periods == 0:
            return Estimate(1.0)
        table = self._case.parameters.tables.get(firm)
        if table is None:
            return Estimate(float(self._chains[firm, self._worst, self._worst]) ** periods)
        worst = dict.fromkeys(_places(table, firm), self._worst)
        once = self._at_baseline(table, self._given(table, worst)[..., self._worst], worst)
        chance = once.chance**periods
        at_most = min(once.chance + once.error, 1) ** periods
        return Estimate(chance=chance, error=at_most - chance)

    def _chain(self, firm: int) -> Array:
        """[state, next state] of a firm by itself, with its table's other parents at baseline."""
        table = self._case.parameters.tables.get(firm)
        if table is None:
            return np.asarray(self._chains[firm])
        chain = np.zeros((self._state_count, self._state_count))
        for state, after in product(range(self._state_count), repeat=2):
            own = dict.fromkeys(_places(table, firm), state)
            chances = self._given(table, own)[..., after]
            chain[state, after] = self._at_baseline(table, chances, own).chance
        return chain

    def _through_table(self, firm: int, table: OwnTable) -> Iterator[Step]:
        """The steps from each other firm that a firm's own table reads."""
        for parent in sorted(set(table.parents) - {firm}):
            yield from self._from_parent(parent, firm, table)

    def _from_parent(self, parent: int, firm: int, table: OwnTable) -> Iterator[Step]:
        """A parent pushes by the share of the firm's good periods that its outage takes away."""
        places = _places(table, parent)
        calm = dict.fromkeys([*_places(table, firm), *places], 0)
        spared = self._at_baseline(table, self._given(table, calm)[..., 0], calm)
        if spared.chance == 0:
            return
        # A table may read a parent at several lags, of which an outage covers some run.
        lags = sorted(table.lags[place] for place in places)
        for newest, oldest in combinations_with_replacement(lags, 2):
            covered = [place for place in places if newest <= table.lags[place] <= oldest]
            outage = calm | dict.fromkeys(covered, self._worst)
            added = self._added_risk(table, calm, outage)
            share = added.chance / spared.chance
            error = (added.error + abs(share) * spared.error) / spared.chance
            if share + error > 0:
                push = Estimate(chance=max(share, 0), error=error)
                lasting = self._stays_down(parent, oldest - newest)
                yield Step(parent=parent, child=firm, delay=oldest, estimate=push.times(lasting))
                exposures = self.known.exposures(parent, None, lag=newest, buffer=oldest - newest)
                if self._worst in exposures.values():
                    yield Step(
                        parent=parent, child=firm, delay=oldest, estimate=push, is_known=True
                    )

    def _added_risk(
        self, table: OwnTable, calm: Mapping[int, int], outage: Mapping[int, int]
    ) -> Estimate:
        """How much likelier a firm is to be hit with some parents as in `outage` than in `calm`."""
        hit_before = self._given(table, calm)[..., 1:].sum(axis=-1)
        hit = self._given(table, outage)[..., 1:].sum(axis=-1)
        change = hit - hit_before
        change = np.where(np.abs(change) > _ROUNDING * hit, change, 0)
        return self._at_baseline(table, change, calm)

    def _given(self, table: OwnTable, fixed: Mapping[int, int]) -> Array:
        """A table with an axis for each parent whose state is not `fixed`, and its own last."""
        count = len(table.parents)
        index = tuple(fixed.get(place, slice(None)) for place in range(count))
        return np.asarray(table.rows.reshape([self._state_count] * (count + 1))[index])

    def _at_baseline(self, table: OwnTable, values: Array, fixed: Mapping[int, int]) -> Estimate:
        """The mean of values that have an axis for each parent that is not `fixed`."""
        free = [parent for place, parent in enumerate(table.parents) if place not in fixed]
        if not free:
            return Estimate(float(values))
        shares, errors = self._baseline
        error_terms = []  # by the delta method, one for each sampled parent
        for axis, parent in enumerate(free):
            if errors[parent].any():
                others = shares[free[:axis] + free[axis + 1 :]]
                by_state = _mean(np.moveaxis(values, axis, 0), others)
                error_terms.append(np.abs(by_state - by_state[0]) @ errors[parent])
        return Estimate(chance=float(_mean(values, shares[free])), error=math.fsum(error_terms))

    @cached_property
    def _chains(self) -> Array:
        """[firm, state, next state], averaged over time; meaningless for a firm with a table."""
        if self._case.periods == 1:  # there is no next period to stay down in
            return np.zeros((len(self._case.names), self._state_count, self._state_count))

        def own_rows(part: Slice) -> Array:
            rows = part.table_row[:, None] + np.arange(self._state_count)
            return part.rows.take(rows, axis=0, mode="clip")

        return self._case.network.averaged(own_rows)

    @cached_property
    def _baseline(self) -> tuple[Array, Array]:
        """[variable, state]: the share of periods there, and a bound on its standard error."""
        posterior = queries.marginals(self._case.network, self._case.query, self._settings)
        self.method = posterior.method
        shares = posterior.probabilities.mean(axis=0)
        if posterior.errors is None:
            return shares, np.zeros_like(shares)
        return shares, posterior.errors.mean(axis=0)


def _through_buffer(push_chances: Array, chain: Array, buffer: int) -> Array:
    """[state]: the chance of a push from a firm that starts there, once `buffer` periods are over.

    `push_chances` is by exposure, and `chain` is the firm's [state, next state].
    """
    chances = np.zeros(len(push_chances))
    # The exposure is `least` or worse if the firm never does better in all that time.
    for least, gain in enumerate(np.diff(push_chances), start=1):
        if gain:
            staying = np.linalg.matrix_power(chain[least:, least:], buffer)
            chances[least:] += gain * staying.sum(axis=1)
    return chances


def _places(table: OwnTable, firm: int) -> list[int]:
    """Where a firm stands among a table's parents."""
    return [place for place, parent in enumerate(table.parents) if parent == firm]


def _mean(values: Array, distributions: Array) -> Array:
    """Average the last axes of `values` away, each by its own distribution."""
    for distribution in distributions[::-1]:
        values = values @ distribution
    return values
