"""How many periods each variable spends out of state 0, history by history."""

from __future__ import annotations

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.engines.particle.lanes import any_set, load, store, unpack, zeroed_rows
from ripple_prob.pgm.engines.particle.sampler import Sampler, Stretch
from ripple_prob.runtime.jit import kernel


class Dwell:
    """Counts from period `first` on, in binary with a plane per digit."""

    def __init__(self, sampler: Sampler, variables: Array, first: int) -> None:
        self._planes, self._first = sampler.layout.first_plane[variables], first
        self._digits = zeroed_rows(len(variables), sampler.network.periods.bit_length())

    def add(self, stretch: Stretch) -> None:
        _count(stretch.planes[max(self._first - stretch.start, 0) :], self._planes, self._digits)

    def counts(self) -> Array:
        """[variable, lane]."""
        digits = range(self._digits.shape[1])
        return np.asarray(
            sum(unpack(self._digits[:, digit]).astype(np.int32) << digit for digit in digits)
        )


@kernel
def _count(planes: Array, chosen: Array, digits: Array) -> None:
    for period in range(len(planes)):
        rows = planes[period]
        for position in range(len(chosen)):
            carry, counter, digit = load(rows, chosen[position]), digits[position], 0
            while any_set(carry):
                before = load(counter, digit)
                store(counter, digit, before ^ carry)
                carry, digit = before & carry, digit + 1
