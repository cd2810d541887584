"""The evidence cone, as the kernels read it: the cells that can have affected an observation.

Only these need a Markov chain; every other cell is drawn forward afterwards. Variables are
renumbered, and a cell is `variable * horizon + period`, so that a path is contiguous.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.engines.gibbs.memories import Memories

# How a sweep redraws a variable.
KNOWN = 0  # not at all: it is observed or forced throughout
BY_PATH = 1
BY_CELL = 2  # its path is not a first-order chain over few enough memories

OUTSIDE = -1  # the factor of a cell that is not in the cone


def _record(whole: str, real: str = "") -> np.dtype[Any]:
    fields = [(name, "f8") for name in real.split()] + [(name, "i4") for name in whole.split()]
    return np.dtype(fields, align=True)


VARIABLE = _record("states periods update first_reader stop_reader first_memory memories")

# The distribution of one variable over the periods from `start` to `stop`. `onset` is the chance
# that its own table leaves state 0 when all the table's parents are in state 0, and `own_stride`
# is how many rows a step in the variable's own last state moves in that table.
FACTOR = _record(
    "variable start stop row own_stride first_entry stop_entry first_cause stop_cause", "onset"
)

# A parent of an own table. `effect` is the mean chance of leaving state 0 when that parent has.
ENTRY = _record("factor parent lag stride", "effect")

# `group` and `stop` bound the causes of which the lowest push counts. `row` is -1 without a matrix,
# and `strength` is then the chance of a push; with one, it is the highest such chance.
# `hazard` is -log(1 - strength) for a *plain* cause: one alone in its group, with no matrix and a
# strength between 0 and 1. For any other it is 0.
CAUSE = _record("factor parent lag window row group stop", "strength hazard")

# All the arcs from one variable into one factor. `cause` is -1 unless they are a single cause.
READER = _record("child factor start stop shortest longest cause first_group stop_group")

# The pushes on one cell that can stop at one state. Given that none goes higher, all miss it with
# probability exp(-hazard), unless some are `certain`. `possible` counts the others.
PUSHES = _record("possible certain", "hazard")


class Cone(NamedTuple):
    """The factors and the evidence of the cone."""

    horizon: int
    variables: Any
    factors: Any
    entries: Any
    causes: Any
    readers: Any  # by parent
    reader_groups: Array  # the groups of causes that each reader's parent is in
    rows: Array  # [row, state]: the own tables and the push matrices
    tails: Array  # [row, state]: the chance of a higher state
    factor: Array  # per cell
    report: Array  # per cell: its row of `likelihoods`; row 0 is all ones
    likelihoods: Array
    order: Array  # the cells, each after its parents
    place: Array  # per cell: its position in `order`
    memories: Memories


def records(dtype: np.dtype[Any], count: int, **columns: Any) -> Any:
    """An array of records with these columns, and zeros in the others."""
    table = np.zeros(count, dtype)
    for name, column in columns.items():
        table[name] = column
    return table.view(np.recarray)
