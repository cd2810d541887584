"""The UAI format, in which the last variable of a table varies fastest.

pgmpy's reader and writer lay tables out otherwise and cannot read an exponent, so other programs
would get different numbers through them. pyAgrum has a third layout, and its files are known by
their comments.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from itertools import islice
from typing import NamedTuple, TypeVar
from warnings import warn

import numpy as np
import pandas as pd

from ripple_prob.checks import Array
from ripple_prob.errors import ModelError, RippleWarning, shown
from ripple_prob.io.exchange.markov import NamedPotential, Undirected
from ripple_prob.io.exchange.nodes import Node
from ripple_prob.io.exchange.rounding import normalised_rows, rows_sum_to_one
from ripple_prob.model.fields import MOST_STATES
from ripple_prob.pgm import DBN, MarkovNetwork, Table

_Number = TypeVar("_Number", int, float)

_BAYES = "BAYES"
_MARKOV = "MARKOV"
_ENDS_EARLY = "it ends early"
_PYAGRUM_BAYES = re.compile(r"BAYES\n\d+\n[\d ]+\n\d+\n(?:[\d ]+\d   # .*\n)+\n")
_PYAGRUM_MARKOV = re.compile(r"MARKOV\n\d+ # nbr Nodes *\n[\d ]+\n\d+ # nbr Factors")
_PYAGRUM_AXES = re.compile(r"^\d+ # \{([\d, ]*)\}", re.MULTILINE)


def variable_name(position: int) -> str:
    """The format has no names, so variables are `var_0`, `var_1`, ... and states `0`, `1`, ..."""
    return f"var_{position}"


def uai_text(nodes: Sequence[Node], names: pd.DataFrame) -> str:
    """A Bayesian network. `names` have no place in it."""
    tables = [NamedPotential([*node.parents, node.name], node.table) for node in nodes]
    return _text(_BAYES, {node.name: node.states for node in nodes}, tables)


def markov_text(network: Undirected) -> str:
    """A Markov network, with its weights as they stand."""
    return _text(_MARKOV, network.states, network.potentials)


def _text(kind: str, states: Mapping[str, Sequence[str]], tables: Sequence[NamedPotential]) -> str:
    """The preamble of sizes and scopes, and then the tables."""
    position_of = {name: position for position, name in enumerate(states)}
    sizes = [len(labels) for labels in states.values()]
    lines = [kind, str(len(sizes)), _line(sizes), str(len(tables))]
    for scope, _ in tables:
        lines.append(_line([len(scope), *(position_of[name] for name in scope)]))
    for _, table in tables:
        lines += ["", str(table.size), _line(table.ravel().tolist())]
    return "\n".join(lines) + "\n"


def _line(numbers: Sequence[float]) -> str:
    return " ".join(map(repr, numbers))


def parse_uai(text: str) -> DBN:
    """A Bayesian or a Markov network."""
    try:
        contents = _contents(_Words(text))
        if _PYAGRUM_BAYES.match(text) or _PYAGRUM_MARKOV.match(text):
            contents = _as_pyagrum_wrote(contents, text)
            warn(
                "the UAI file has pyAgrum's comments, so its tables were read in pyAgrum's order; "
                "without the comments they are read as the format specifies",
                RippleWarning,
                stacklevel=2,
            )
    except (ValueError, IndexError) as error:
        raise ModelError(f"it is not valid UAI: {error}") from None
    dbn = MarkovNetwork() if contents.kind == _MARKOV else DBN()
    for variable, size in enumerate(contents.sizes):
        dbn.add_variable(variable_name(variable), size)
    tables = _as_specified(contents.tables) if contents.kind == _BAYES else contents.tables
    for scope, table in zip(contents.scopes, tables, strict=True):
        names = [variable_name(variable) for variable in scope]
        if not names:  # a constant, which counts in the partition function
            dbn.add_potential([variable_name(0)], np.full(contents.sizes[0], table))
        elif contents.kind == _MARKOV:
            dbn.add_potential(names, table)
        else:
            *parents, child = names
            dbn.add_factor(child, Table(normalised_rows(table), parents))
    return dbn


class _Words:
    """A file's words in order, without its comments."""

    def __init__(self, text: str) -> None:
        self._words = iter(re.sub("#.*", "", text).split())

    def word(self) -> str:
        """The next word, or an empty one at the end."""
        return next(self._words, "")

    def count(self) -> int:
        word = self.word()
        if not word:
            raise ValueError(_ENDS_EARLY)
        return int(word)

    def counted_list(self, convert: Callable[[str], _Number]) -> list[_Number]:
        """A count, and then so many numbers."""
        count = self.count()
        numbers = [convert(word) for word in islice(self._words, count)]
        if len(numbers) < count:
            raise ValueError(_ENDS_EARLY)
        return numbers


class _Contents(NamedTuple):
    """Each table has an axis for each variable of its scope."""

    kind: str
    sizes: list[int]
    scopes: list[list[int]]
    tables: list[Array]


def _contents(words: _Words) -> _Contents:
    kind = words.word()
    if kind not in (_BAYES, _MARKOV):
        raise ValueError(f"found {shown(kind)}, expected BAYES or MARKOV")
    sizes = words.counted_list(int)
    scopes = [words.counted_list(int) for _ in range(words.count())]
    sizes_fit = all(0 < size <= MOST_STATES for size in sizes)
    scopes_fit = all(min(scope) >= 0 if scope else kind == _MARKOV and sizes for scope in scopes)
    if not (sizes_fit and scopes_fit):
        raise ValueError("a size or a variable is out of range")
    tables = []
    for scope in scopes:
        entries = words.counted_list(float)
        tables.append(np.reshape(entries, [sizes[variable] for variable in scope]))
    return _Contents(kind=kind, sizes=sizes, scopes=scopes, tables=tables)


def _as_pyagrum_wrote(contents: _Contents, text: str) -> _Contents:
    """The same entries, over scopes in the order in which pyAgrum varies them.

    In a conditional table the child varies fastest, and then the first parent. A potential's
    comment lists its variables from the fastest, whatever order its scope has.
    """
    if contents.kind == _BAYES:
        scopes = [[*reversed(parents), child] for *parents, child in contents.scopes]
    else:
        listed = [re.findall(r"\d+", axes) for axes in _PYAGRUM_AXES.findall(text)]
        scopes = [[int(variable) for variable in reversed(axes)] for axes in listed]
        if list(map(sorted, scopes)) != list(map(sorted, contents.scopes)):
            raise ValueError(
                "pyAgrum wrote it, but the comments that give the order of its tables are missing "
                "or do not fit the scopes"
            )
    tables = [
        table.reshape([contents.sizes[variable] for variable in scope])
        for scope, table in zip(scopes, contents.tables, strict=True)
    ]
    return contents._replace(scopes=scopes, tables=tables)


def _as_specified(tables: list[Array]) -> list[Array]:
    """Conditional tables with the child's axis last, even if the file came from pgmpy.

    There the child varies slowest, and then the parents in reverse.
    """
    if all(map(rows_sum_to_one, tables)):
        return tables
    flipped = [table.reshape(table.shape[::-1]).T for table in tables]
    return flipped if all(map(rows_sum_to_one, flipped)) else tables
