"""The UAI format, in which the last variable of a table varies fastest.

pgmpy's reader and writer lay tables out otherwise and cannot read an exponent, so other programs
would get different numbers through them.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np

from ripple_prob.errors import FileError, shown
from ripple_prob.io.exchange.nodes import Node
from ripple_prob.io.exchange.with_pgmpy import normalised_rows
from ripple_prob.model.fields import MOST_STATES
from ripple_prob.pgm import DBN, Table


def uai_text(nodes: Sequence[Node]) -> str:
    position = {node.name: at for at, node in enumerate(nodes)}
    lines = [
        "BAYES",
        str(len(nodes)),
        " ".join(str(len(node.states)) for node in nodes),
        str(len(nodes)),
    ]
    for node in nodes:
        scope = [position[name] for name in (*node.parents, node.name)]
        lines.append(" ".join(map(str, [len(scope), *scope])))
    for node in nodes:
        lines += ["", str(node.table.size), " ".join(map(repr, node.table.ravel().tolist()))]
    return "\n".join(lines) + "\n"


def parse_uai(text: str, label: str) -> DBN:
    """The format has no names, so variables are `var_0`, `var_1`, ... and states `0`, `1`, ..."""
    kind, *rest = re.sub("#.*", "", text).split() or [""]
    words: Iterator[str] = iter(rest)

    def numbers(convert: type[int] | type[float]) -> list[Any]:
        count = int(next(words))
        values = [convert(word) for word in islice(words, count)]
        if len(values) < count:
            raise StopIteration
        return values

    try:
        if kind not in ("BAYES", "MARKOV"):
            raise ValueError(f"found {shown(kind)}, expected BAYES or MARKOV")
        sizes = numbers(int)
        scopes = [numbers(int) for _ in range(int(next(words)))]
        if not all(0 < size <= MOST_STATES for size in sizes) or any(
            not s or min(s) < 0 for s in scopes
        ):
            raise ValueError("a size or a variable is out of range")
        tables = [
            np.reshape(numbers(float), [sizes[variable] for variable in scope]) for scope in scopes
        ]
    except (StopIteration, ValueError, IndexError) as error:
        raise FileError(f"{label}: it is not valid UAI: {str(error) or 'it ends early'}") from None
    dbn = DBN()
    for variable, size in enumerate(sizes):
        dbn.add_variable(f"var_{variable}", size)
    # In a file from pgmpy the child varies slowest, and then the parents in reverse.
    flipped = [table.reshape(table.shape[::-1]).T for table in tables]
    if kind == "BAYES" and not _conditional(tables) and _conditional(flipped):
        tables = flipped
    for scope, table in zip(scopes, tables, strict=True):
        *parents, child = names = [f"var_{variable}" for variable in scope]
        if kind == "MARKOV":
            dbn.add_potential(names, table)
        else:
            dbn.add_factor(child, Table(normalised_rows(table), parents))
    return dbn


def _conditional(tables: Sequence[np.ndarray]) -> bool:
    return all(
        math.isclose(total, 1, abs_tol=0.011)
        for table in tables
        for total in np.ravel(table.sum(axis=-1))
    )
