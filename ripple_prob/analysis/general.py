"""What the analyses of a general network share: its evidence, and the event that is asked about."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

from ripple_prob.errors import OptionError, shown
from ripple_prob.pgm.dbn import DBN
from ripple_prob.pgm.keys import plain_findings, read_label
from ripple_prob.pgm.network import Network
from ripple_prob.pgm.query import Cell
from ripple_prob.pgm.states import state_index
from ripple_prob.pgm.subjects import Subject

GeneralNetwork: TypeAlias = DBN | Network


class Target(NamedTuple):
    """One state of one variable in one period: by name, and by position."""

    name: str
    state: str
    cell: Cell
    position: int


def general_subject(
    network: GeneralNetwork,
    scenario: object,
    evidence: Any,
    do: Any,
    outages: object,
    *,
    deciding: bool = False,
) -> Subject:
    """A general network under the arguments that an analysis of a supply model takes.

    With `deciding`, its decisions may stay open.
    """
    evidence = plain_findings(evidence, "evidence")
    do = plain_findings(do, "do")
    are_mappings = all(isinstance(entries, Mapping) for entries in (evidence, do))
    if scenario is not None or outages is not None or not are_mappings:
        raise OptionError(
            "a general network takes evidence and do as mappings, and no scenario or outages"
        )
    return Subject.of(network, evidence, do, deciding=deciding)


def target_of(subject: Subject, name: object, period: object, state: str | None) -> Target:
    """By default the variable's first state, in the last period. `name` may be a whole cell."""
    if isinstance(name, list | tuple) and len(name) == 1:
        (name,) = name
    name = read_label(name, subject.network.positions)
    if isinstance(name, tuple) and len(name) == 2 and not isinstance(name[1], str):
        if period is not None:
            raise OptionError(f"`target=`: {shown(name)} has a period, so leave out `period=`")
        name, period = name
    if not isinstance(name, str):
        found = "none" if name is None else shown(name)
        raise OptionError(f"`target=`: found {found}, expected one variable of the network")
    when = subject.network.periods - 1 if period is None else period
    cell, *others = subject.cells_of((name, when), "target")
    if others:
        raise OptionError(f"target, period: found {shown(period)}, expected one period")
    states = subject.states_of(cell)
    position = 0 if state is None else state_index(state, states, f"target {shown(name)}")
    return Target(name=name, state=states[position], cell=cell, position=position)


def fixed_target_warnings(subject: Subject, target: Target) -> list[str]:
    """Nothing can move a target whose state is given."""
    likelihood = subject.query.likelihoods.get(target.cell)
    is_seen = likelihood is not None and (likelihood > 0).sum() == 1
    if is_seen or target.cell in subject.query.forced:
        return [f"the target {shown(target.name)} is observed or forced, so nothing can move it"]
    return []
