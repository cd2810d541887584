"""How many periods each variable spends out of state 0, history by history."""

from __future__ import annotations

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.engines.particle.lanes import any_set, load, store, unpack, zeroed_rows
from ripple_prob.pgm.engines.particle.sampler import Sampler, Stretch
from ripple_prob.runtime.jit import kernel
from ripple_prob.runtime.settings import BLOCK


class Dwell:
    """Counts from period `first` on, in bit-sliced counters: a row of lanes per binary digit."""

    def __init__(self, sampler: Sampler, variables: Array, first: int) -> None:
        self._planes = sampler.layout.first_plane[variables]
        self._first = first
        digits = sampler.network.periods.bit_length()
        self._counters = zeroed_rows(len(variables), digits)  # [variable, digit, word]

    def add(self, stretch: Stretch) -> None:
        skipped = max(self._first - stretch.start, 0)
        _count(stretch.planes[skipped:], self._planes, self._counters)

    def counts(self) -> Array:
        """[variable, lane]."""
        variables, digits, _ = self._counters.shape
        counts = np.zeros((variables, BLOCK), np.int32)
        for digit in range(digits):
            counts += unpack(self._counters[:, digit]).astype(np.int32) << digit
        return counts


@kernel
def _count(planes: Array, chosen: Array, counters: Array) -> None:
    """Add each chosen plane of `planes` [period, plane, word] to its counter, by ripple carry."""
    for period in range(len(planes)):
        rows = planes[period]
        for position in range(len(chosen)):
            counter = counters[position]
            carry = load(rows, chosen[position])
            digit = 0
            while any_set(carry):
                before = load(counter, digit)
                store(counter, digit, before ^ carry)
                carry = before & carry
                digit += 1
