"""Build any discrete dynamic Bayesian network, variable by variable."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import chain
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ripple_prob import checks
from ripple_prob.errors import ModelError, shown
from ripple_prob.pgm import diagrams, weighting
from ripple_prob.pgm.drawing import Drawing, drawing
from ripple_prob.pgm.factors import Factor, NoisyMax, Parent
from ripple_prob.pgm.families import Family, checked_family, states_of
from ripple_prob.pgm.fitting.report import FitReport
from ripple_prob.pgm.functions import FunctionNode, checked_function
from ripple_prob.pgm.network import Network, stream_keys
from ripple_prob.pgm.packing import pack
from ripple_prob.pgm.structure import Structure

if TYPE_CHECKING:
    import networkx as nx
    import pandas as pd


class DBN:
    """A discrete dynamic Bayesian network. With one period it is a plain Bayesian network.

    Every variable exists in every period. Add the variables first, and then give each a factor.

    Parameters
    ----------
    periods : int
        The length of the horizon. Periods are numbered from 0.

    Attributes
    ----------
    variables : dict of str to tuple of str
        The states of each variable, in the order in which the variables were added.
    potentials : list of str
        The hidden variables that stand for the potentials in the compiled network.
    given_potentials : tuple of Potential
        The potentials, in the order in which they were added.
    fit_report : FitReport or None
        How the fit went, if the network came from `fit`.

    Raises
    ------
    ModelError
        If `periods` is not a whole number of 1 or more.

    References
    ----------
    Murphy (2002). Dynamic Bayesian networks: representation, inference and learning.

    Examples
    --------
    A Markov chain, with one factor for period 0 and another from period 1 on:

    >>> import ripple_prob as rp
    >>> dbn = rp.pgm.DBN(periods=3)
    >>> dbn.add_variable("rain", ["no", "yes"])
    >>> dbn.add_factor("rain", rp.pgm.Table([0.5, 0.5]))
    >>> dbn.add_factor("rain", rp.pgm.Table([[0.7, 0.3], [0.3, 0.7]], [("rain", 1)]), start=1)
    >>> posterior = rp.pgm.infer(dbn, evidence={("rain", 2): "yes"})
    >>> posterior.marginal("rain")["yes"].round(2).tolist()
    [0.58, 0.7, 1.0]
    """

    def __init__(self, periods: int = 1) -> None:
        self.periods = checks.whole(periods, "periods", low=1)
        self.variables: dict[str, tuple[str, ...]] = {}
        self.potentials: list[str] = []
        self._potentials: list[weighting.Potential] = []
        self._families: dict[str, dict[int, Family]] = {}  # by variable, then by first period
        self._decisions: dict[str, diagrams.Decision] = {}
        self._utilities: dict[str, tuple[diagrams.Utility, ...]] = {}
        self._functions: dict[str, FunctionNode] = {}
        self._forcing_doubts: dict[str, tuple[int, str]] = {}  # as in `Network`
        self.fit_report: FitReport | None = None

    def __repr__(self) -> str:
        return f"DBN({len(self.variables)} variables, {self.periods} periods)"

    def add_variable(self, name: str, states: Sequence[str] | int) -> None:
        """Add a variable with these states, or with this many states named `0`, `1`, ...

        Parameters
        ----------
        name : str
            A name that no other variable has.
        states : sequence of str, or int
            Their order counts: a `NoisyMax` takes the highest, and before period 0 a variable is
            in the first.

        Raises
        ------
        ModelError
            If the name is taken, or there is no state, or two states have one name.
        """
        self._require_new(name)
        given = range(states) if isinstance(states, int | np.integer) else states
        labels = tuple(str(state) for state in given)
        if not labels or len(set(labels)) < len(labels):
            raise ModelError(
                f"variable {shown(name)}: found states {shown(states)}, expected distinct names"
            )
        self.variables[name] = labels
        self._families[name] = {}

    def _require_new(self, name: str) -> None:
        nodes = (self.variables, self._utilities, self._functions, self.potentials)
        if any(name in names for names in nodes):
            raise ModelError(f"variable {shown(name)} is given twice")

    def add_factor(self, name: str, factor: Factor, *, start: int = 0) -> None:
        """Give a variable its factor, from period `start` until a later factor starts.

        Parameters
        ----------
        name : str
            The variable. It and its parents must have been added.
        factor : Table, Deterministic or NoisyMax
            Its distribution given its parents. This replaces any factor with the same `start`.
        start : int
            The first period in which the factor holds.

        Raises
        ------
        ModelError
            If a name is unknown, or the factor does not fit the states of its variables.
        TooLargeError
            If a `Deterministic` has too many combinations of its parents' states to tabulate.
        """
        place = f"factor of {shown(name)}"
        self._require_variables(chain([name], _read_by(factor)), place)
        states = states_of(name, self.variables, place)
        if name in self._decisions:
            raise ModelError(f"{place}: it is a decision, which has a policy and no factor")
        start = checks.whole(start, f"{place}, start")
        self._families[name][start] = checked_family(factor, states, self.variables, place)

    def add_function(
        self,
        name: str,
        parents: Sequence[Parent],
        function: Callable[..., Any],
        *,
        vectorized: bool = False,
    ) -> None:
        """Add a number that follows, in every period, from the states of any number of variables.

        Unlike a `Deterministic`, it needs no list of states and no table. `distribution`, `joint`,
        `probability`, `most_probable` and `sample` ask about it. It can be the parent of nothing.

        Parameters
        ----------
        name : str
            A name that no other node has.
        parents : sequence of str or (str, int)
            Variables of the same period, or `(name, lag)` pairs.
        function : callable
            Takes each parent's state, as the function of a `Deterministic` does, and returns a
            number. It is called when a query needs it, and may be given any combination.
        vectorized : bool
            The function takes one array [case, parent] of the states' positions instead, and
            returns a number for each case.

        Raises
        ------
        ModelError
            If the name is taken, or a parent is unknown or is itself a function node.

        Examples
        --------
        >>> import ripple_prob as rp
        >>> dbn = rp.pgm.DBN()
        >>> for machine in ("old", "new"):
        ...     dbn.add_variable(machine, ["up", "down"])
        ...     dbn.add_factor(machine, rp.pgm.Table([0.7, 0.3]))
        >>> def output(old, new):
        ...     return 3 * (old == "up") + 5 * (new == "up")
        >>> dbn.add_function("output", ["old", "new"], output)
        >>> round(rp.pgm.probability(dbn, {"output": ">= 5"}), 2)
        0.7
        """
        self._require_new(name)
        self._require_variables(parents, f"function {shown(name)}")
        self._functions[name] = checked_function(
            name, parents, function, self.variables, vectorized=vectorized
        )

    @property
    def functions(self) -> Mapping[str, FunctionNode]:
        """Each function node, with its `parents`, by name."""
        return MappingProxyType(self._functions)

    def _require_variables(self, nodes: Iterable[Parent], place: str) -> None:
        """Refuse a function node where a variable must stand. Other faults are found later."""
        for node in nodes if self._functions else ():
            name = node[0] if isinstance(node, tuple) and node else node
            if isinstance(name, str) and name in self._functions:
                raise ModelError(
                    f"{place}: {shown(name)} is a function node, which has no factor and no "
                    "children; make it a variable with a Deterministic factor"
                )

    def add_potential(
        self,
        names: Sequence[Parent],
        weights: ArrayLike,
        *,
        start: int = 0,
        stop: int | None = None,
    ) -> None:
        """Multiply the joint distribution, in every period, by weights over some variables.

        A member with no factor of its own gives each of its states the weight 1. Potentials on
        the same members all count.

        Parameters
        ----------
        names : sequence of str or (str, int)
            The members: names of variables in the same period, or `(name, lag)` pairs. The
            potential is left out of any period in which a member would lie before period 0.
        weights : array_like
            An axis per variable, in the order of `names`; or a flat list, in which the last
            variable varies fastest.
        start, stop : int, optional
            The potential holds from period `start`, and before period `stop`.

        Raises
        ------
        ModelError
            If a name is unknown, or the weights have another shape, are negative, or are all 0.

        Examples
        --------
        Two neighbours are three times as likely to agree as to differ.

        >>> import ripple_prob as rp
        >>> dbn = rp.pgm.DBN()
        >>> dbn.add_variable("left", ["no", "yes"])
        >>> dbn.add_variable("right", ["no", "yes"])
        >>> dbn.add_potential(["left", "right"], [[3, 1], [1, 3]])
        >>> posterior = rp.pgm.infer(dbn, evidence={"left": "yes"})
        >>> posterior.marginal("right").loc[0].round(2).to_dict()
        {'no': 0.25, 'yes': 0.75}
        """
        self._require_variables(names, "potential")
        potential = weighting.checked_potential(names, weights, start, stop, self.variables)
        self.potentials.append(self._name_for_potential())
        self._potentials.append(potential)

    @property
    def given_potentials(self) -> tuple[weighting.Potential, ...]:
        """The potentials, in the order in which they were added."""
        return tuple(self._potentials)

    def add_decision(
        self,
        name: str,
        choices: Sequence[str] | int,
        observes: Sequence[Parent] = (),
        *,
        periods: int | Iterable[int] | None = None,
        holds: bool = False,
    ) -> None:
        """Add a variable whose state is chosen. Factors and utilities can have it as a parent.

        Parameters
        ----------
        name : str
            A new name; or that of a variable with these states and no factor, so that two
            decisions can observe each other.
        choices : sequence of str, or int
            Its states. Before period 0 it is in the first.
        observes : sequence of str or (str, int)
            The variables and decisions that are seen before choosing, or `(name, lag)` pairs.
        periods : int or iterable of int, optional
            The periods in which it is taken. By default, all.
        holds : bool
            Keep each choice until the next is made. Otherwise the first choice stands in the
            periods in which the decision is not taken.

        Raises
        ------
        ModelError
            If the name is taken, an observed name is unknown, or a period is past the horizon.
        """
        alone = DBN()
        alone.add_variable(name, choices)
        labels = alone.variables[name]
        is_taken = name in self._utilities or name in self._functions or self._families.get(name)
        if is_taken or self.variables.get(name, labels) != labels:
            raise ModelError(f"variable {shown(name)} is given twice")
        variables = self.variables | alone.variables
        decision = diagrams.checked_decision(
            name, observes, periods, holds=holds, variables=variables, horizon=self.periods
        )
        self.variables[name] = labels
        self._families[name] = diagrams.stand_in_families(decision, self.periods)
        self._decisions[name] = decision

    def add_utility(
        self, name: str, parents: Sequence[Parent], values: ArrayLike, start: int = 0
    ) -> None:
        """Add a gain in every period, from `start` until a later table of this name starts.

        The network's utility is the sum over all utility nodes and periods. A cost is negative.

        Parameters
        ----------
        name : str
            A name that no variable has. This replaces any table with the same name and `start`.
        parents : sequence of str or (str, int)
            Variables and decisions of the same period, or `(name, lag)` pairs.
        values : array_like
            An axis per parent; or a flat list, in which the last parent varies fastest.
        start : int
            The first period in which the table holds. Before its first table, a utility is 0.

        Raises
        ------
        ModelError
            If a parent is unknown, or the values have another shape or are not finite.
        """
        self._require_variables(chain([name], parents), f"utility {shown(name)}")
        utility = diagrams.checked_utility(name, parents, values, start, self.variables)
        by_start = {table.start: table for table in (*self._utilities.get(name, ()), utility)}
        self._utilities[name] = tuple(by_start[first] for first in sorted(by_start))

    @property
    def decisions(self) -> Mapping[str, diagrams.Decision]:
        """Each decision's `choices`, `observes`, `periods` and `holds`, by name."""
        return MappingProxyType(self._decisions)

    @property
    def utilities(self) -> Mapping[str, tuple[diagrams.Utility, ...]]:
        """Each utility node's tables in order of time, with `parents`, `values` and `start`."""
        return MappingProxyType(self._utilities)

    def compile(self) -> Network:
        """Check the whole network and return it as arrays.

        Returns
        -------
        Network
            `infer` takes it in place of the DBN, which saves compiling for each query. Later
            changes to the DBN do not reach it.

        Raises
        ------
        ModelError
            If there is no variable, if one has no factor for period 0, or if the arcs of lag 0
            form a cycle.
        """
        is_weighted = bool(self._may_lack_a_factor())
        return (self._with_hidden_variables() if is_weighted else self)._compiled()

    def _compiled(self) -> Network:
        if not self.variables:
            raise ModelError("the network has no variables")
        for name, families in self._families.items():
            if 0 not in families:
                raise ModelError(f"variable {shown(name)} has no factor for period 0")
        names = np.array(list(self.variables), dtype=object)
        states = list(self.variables.values())
        position_of = {name: position for position, name in enumerate(self.variables)}
        starts = self._slice_starts()
        by_slice = [self._families_in(start) for start in starts]
        return Network(
            names=names,
            states=states,
            sizes=np.array([len(labels) for labels in states], dtype=np.int32),
            keys=stream_keys(names),
            periods=self.periods,
            starts=starts,
            slices=tuple(pack(families, self.periods) for families in by_slice),
            potentials=tuple(position_of[name] for name in self.potentials),
            decisions=tuple(self._decisions.values()),
            utilities=tuple(self._utilities.values()),
            log_scales=np.array(
                [[family.log_scale for family in part.values()] for part in by_slice]
            ),
            functions=tuple(self._functions.values()),
            forcing_doubts=dict(self._forcing_doubts),
        )

    def _with_hidden_variables(self) -> DBN:
        """A copy in which each potential is a variable, and its members all have factors."""
        whole = copy.copy(self)
        whole.variables = self.variables | dict.fromkeys(self.potentials, weighting.HIDDEN_STATES)
        whole._families = dict(self._families)
        for name in self._may_lack_a_factor():
            unweighted = weighting.unweighted_family(len(self.variables[name]))
            whole._families[name] = {0: unweighted} | self._families[name]
        for name, potential in zip(self.potentials, self._potentials, strict=True):
            whole._families[name] = weighting.hidden_families(potential, self.periods)
        return whole

    def _may_lack_a_factor(self) -> set[str]:
        return {member.name for potential in self._potentials for member in potential.members}

    def _name_for_potential(self) -> str:
        name = f"(potential {len(self.potentials) + 1})"
        while name in self.variables:
            name += "'"
        return name

    def _slice_starts(self) -> tuple[int, ...]:
        """The periods in which some factor starts."""
        starts: set[int] = set().union(*self._families.values())
        return tuple(sorted(start for start in starts if start < self.periods))

    def _families_in(self, period: int) -> dict[str, Family]:
        """The family that holds for each variable in a period."""
        current = {}
        for name, families in self._families.items():
            latest = period if period in families else max(s for s in families if s <= period)
            current[name] = families[latest]
        return current

    def parents(self, name: str, period: int | None = None) -> list[Parent]:
        """What a variable, a utility or a function node depends on, or what a decision observes.

        Parameters
        ----------
        name : str
            The node.
        period : int, optional
            Only the parents of the factor that holds then. By default, those of all its factors.

        Returns
        -------
        list of str or (str, int)
            As a `Table` takes them: a name for the same period, and else `(name, lag)`.
        """
        return self._structure().parents(name, period)

    @property
    def edges(self) -> pd.DataFrame:
        """A row per edge: `parent`, `child`, `lag`, `window`, `kind`, `start` and `stop`.

        It holds from period `start`, and before `stop`. Its kind is `table`, `cause`,
        `information`, `utility`, `function`, or `potential`, which has no direction.
        """
        return self._structure().edge_table()

    def factor(self, name: str, period: int | None = None, *, full: bool = False) -> pd.DataFrame:
        """A variable's factor, or a utility's values, as a labelled table.

        Parameters
        ----------
        name : str
            The node.
        period : int, optional
            Only the factor that holds then. By default, several are stacked under their `start`,
            with `any` for a parent that one of them does not read.
        full : bool
            Write a noisy-MAX out, with a row for each combination of all its parents' states.

        Returns
        -------
        pandas.DataFrame
            A column per state, and a row per combination of the parents' states. A noisy-MAX has
            rows for its leak, and for the push of each `cause`, `given` each of that one's states.

        Raises
        ------
        ModelError
            If the name is unknown, or has no factor.
        TooLargeError
            If a noisy-MAX in full would have more than 65,536 rows.
        """
        from ripple_prob.pgm.factor_tables import factor_table

        return factor_table(self._structure(), name, period, full=full)

    def to_networkx(self) -> nx.DiGraph:
        """The graph, with one node for a variable in all periods.

        Returns
        -------
        networkx.DiGraph
            Nodes have their `kind` and `states`, and edges their `lags` and `kinds`. A potential
            joins its members in both directions.
        """
        return self._structure().to_networkx()

    def draw(self, names: str | Iterable[str] | None = None) -> Drawing:
        """A picture of the graph, as from `pgm.draw`.

        Parameters
        ----------
        names : list of str, optional
            Draw only these, and the edges among them.

        Returns
        -------
        Drawing
        """
        return drawing(self._structure(), names)

    def _structure(self) -> Structure:
        return Structure(
            periods=self.periods,
            variables=self.variables,
            families=self._families,
            potentials=[(one.members, one.periods(self.periods)) for one in self._potentials],
            decisions=self._decisions,
            utilities=self._utilities,
            functions={name: node.parents for name, node in self._functions.items()},
        )


def _read_by(factor: Factor | None) -> Iterator[Parent]:
    if isinstance(factor, NoisyMax):
        yield from _read_by(factor.leak)
        yield from (cause.parent for cause in factor.causes)
    yield from getattr(factor, "parents", ())
