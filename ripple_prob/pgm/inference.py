"""`infer` for a general network, with variables and states given by name."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, TypeAlias, TypeVar, Unpack

from ripple_prob.pgm import queries
from ripple_prob.pgm.deciding.utilities import marginals_with_utilities
from ripple_prob.pgm.posterior import Posterior
from ripple_prob.pgm.potentials import marginals_with_potentials
from ripple_prob.pgm.resolution import resolved_by_tables
from ripple_prob.pgm.states import Finding, StateLike
from ripple_prob.pgm.subjects import Net, Subject
from ripple_prob.runtime.settings import Options, Settings

NamedCells: TypeAlias = str | tuple[str, int | Iterable[int]]
"""A variable in period 0, or a variable with one period or several."""

# A mapping is invariant in its keys, so `Mapping[NamedCells, ...]` would refuse a `dict[str, ...]`.
_Observed = TypeVar("_Observed", bound=NamedCells)
_Forced = TypeVar("_Forced", bound=NamedCells)


def infer(
    dbn: Net,
    *,
    evidence: Mapping[_Observed, Finding] | None = None,
    do: Mapping[_Forced, StateLike] | None = None,
    scenario: Any = None,
    filtering: bool = False,
    **options: Unpack[Options],
) -> Posterior:
    """The marginal of every variable of a DBN in every period.

    Parameters
    ----------
    dbn : DBN, MarkovNetwork or Model
        The network, as it was built or compiled; or a supply model, for its firms' own states.
    evidence : mapping, optional
        Maps `(variable, period)` to a state, a list of states, or a likelihood per state.
        A name alone means period 0, and a list or a range may stand for the period. A number that
        names a state means that state, and a list of nothing but numbers is a likelihood. Several
        findings on one cell all count. A function node takes a condition such as `"< 5"`, if it
        is small enough to tabulate. A key may be written `a@3`, and the whole as a Series.
    do : mapping, optional
        Maps the same keys to the state that a variable is forced into. Unlike evidence, this says
        nothing of the variable's parents.
    scenario : Scenario or dict, optional
        For a supply model: outages, changes, and more evidence.
    filtering : bool
        Condition each period only on the evidence up to it. Potentials are part of the
        model, so those of later periods still count.
    **options
        The engine options: `engine`, `samples`, `seed`, `threads`, `memory`, `executor` and
        `progress`.

    Returns
    -------
    Posterior
        The marginals, with standard errors if they were sampled, and the log of the probability
        of the evidence. If the network has utility nodes, also their `expected_utility`.

    Raises
    ------
    ModelError
        If the DBN lacks a factor, or has a cycle within a period.
    ScenarioError
        If `evidence` or `do` names an unknown variable or state, or a period past the horizon.
    OptionError
        If an engine option is unknown or has a value that cannot be used.
    ImpossibleEvidenceError
        If the evidence has probability 0.
    TooLargeError
        If the engine that was asked for would need more memory than is allowed.

    Examples
    --------
    A late ship is a sign of a storm, unless it was made late.

    >>> import ripple_prob as rp
    >>> dbn = rp.pgm.DBN()
    >>> dbn.add_variable("weather", ["fine", "storm"])
    >>> dbn.add_variable("ship", ["on time", "late"])
    >>> dbn.add_factor("weather", rp.pgm.Table([0.8, 0.2]))
    >>> dbn.add_factor("ship", rp.pgm.Table([[0.9, 0.1], [0.4, 0.6]], parents=["weather"]))
    >>> seen = rp.pgm.infer(dbn, evidence={"ship": "late"})
    >>> seen.marginal("weather").loc[0].round(2).to_dict()
    {'fine': 0.4, 'storm': 0.6}
    >>> forced = rp.pgm.infer(dbn, do={"ship": "late"})
    >>> forced.marginal("weather").loc[0].round(2).to_dict()
    {'fine': 0.8, 'storm': 0.2}
    """
    subject = Subject.of(dbn, evidence, do, scenario, with_functions=True)
    settings = Settings.of(options)
    ready = resolved_by_tables(subject, settings, "infer")
    network = ready.network
    query = replace(ready.query, filtering=True) if filtering else ready.query
    if network.utilities:
        posterior = marginals_with_utilities(network, query, settings)
    elif network.potentials:
        posterior = marginals_with_potentials(network, query, settings)
    else:
        posterior = queries.marginals(network, query, settings)
    method = ready.warned(posterior.method)
    method.raise_warnings()
    return replace(
        posterior,
        method=method,
        query=query,
        visible=subject.visible,
        _functions=tuple(subject.functions),
    )
