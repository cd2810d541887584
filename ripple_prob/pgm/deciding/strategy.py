"""`decide`: the best policy of an influence diagram, and the value of information.

Howard (1966). Information value theory.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ripple_prob.errors import ModelError, ScenarioError, TooLargeError, byte_size, shown
from ripple_prob.pgm.dbn import DBN
from ripple_prob.pgm.deciding.policies import with_policy
from ripple_prob.pgm.deciding.solver import Plan, Rule, Solved, plan_for, require_possible, solve
from ripple_prob.pgm.deciding.unrolled import Diagram, unroll
from ripple_prob.pgm.deciding.valuations import BYTES_PER_ENTRY
from ripple_prob.pgm.decomposition import node_of
from ripple_prob.pgm.engines.exact.errors import OverBudgetError
from ripple_prob.pgm.factors import Table
from ripple_prob.pgm.posterior import Method
from ripple_prob.pgm.query import Query
from ripple_prob.pgm.subjects import Findings, Subject
from ripple_prob.runtime.settings import Settings
from ripple_prob.text import figure, listing

if TYPE_CHECKING:
    import pandas as pd

_LOCALLY_BEST = (
    "the policy is only locally best: no change to one decision's rule improves it, but a change "
    "to several might; each first choice is valued with the later rules as they are"
)
_FOR_SAMPLING = ("samples", "seed", "threads", "executor")
_MOST_ROWS = 1_000_000
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False, repr=False)
class Strategy:
    """The answer of `decide`.

    Attributes
    ----------
    expected_utility : float
        The expected sum of all utility nodes over all periods, under `policy`.
    policy : dict of str to DataFrame
        For each decision in order, named `a` in a network of one period and `a@3` otherwise: a row
        per combination of the observations that matter, with the `choice` and its `lead` in
        expected utility over the next best. A lead of 0 is a tie, and NaN a row that cannot occur.
    first_choices : Series
        The expected utility of each choice of the first decision, if it is made whatever is seen
        and the policy is followed afterwards.
    information : Series
        For each variable that could be seen before the first decision and is not: the expected
        utility that seeing its state in that period would add. NaN where that is not known exactly.
    method : Method
        Unless it is exact, a better policy may exist.

    Examples
    --------
    >>> from ripple_prob import pgm
    >>> dbn = pgm.DBN()
    >>> dbn.add_decision("ship", ["sea", "air"])
    >>> dbn.add_utility("fare", ["ship"], [-1, -5])
    >>> pgm.decide(dbn)
    Strategy: expected utility -1 (exact)
    <BLANKLINE>
           choice  lead
    ship
    always    sea   4.0
    """

    expected_utility: float
    policy: dict[str, pd.DataFrame]
    first_choices: pd.Series
    information: pd.Series
    method: Method
    _net: DBN
    _diagram: Diagram
    _rules: Mapping[int, Rule]

    @property
    def exact(self) -> bool:
        """Whether no better policy exists."""
        return self.method.exact

    @cached_property
    def network(self) -> DBN:
        """The plain network under the policy. Query it with the evidence that `decide` had."""
        diagram = self._diagram
        rules: dict[tuple[str, int], Table] = {}
        for node in diagram.observes:
            period = diagram.period_of(node)
            sure = np.eye(diagram.sizes[node])
            if node in diagram.known:
                table = Table(sure[diagram.known[node]])
            else:
                reads, choice, _ = self._rules[node]
                lagged = [(diagram.name_of(n), period - diagram.period_of(n)) for n in reads]
                table = Table(sure[choice.ravel()], lagged)
            rules[diagram.name_of(node), period] = table
        return with_policy(self._net, rules)

    def __repr__(self) -> str:
        name, table = next(iter(self.policy.items()))
        if table.index.names == [None]:
            table = table.rename_axis(name)
        else:
            table = table.rename(columns={"choice": name})
        lines = [f"Strategy: expected utility {figure(self.expected_utility)} ({self.method})"]
        lines += ["", *(line.rstrip() for line in str(table).splitlines())]
        if len(self.policy) > 1:
            lines.append(f"Then: {listing(list(self.policy)[1:], 5)}")
        return "\n".join(lines)


def decide(
    net: DBN,
    *,
    evidence: Findings = None,
    do: Findings = None,
    forgetting: bool = False,
    information: bool = True,
    memory: float | None = None,
    **options: Any,
) -> Strategy:
    """The policy with the highest expected utility, and what more information would be worth.

    Decisions are taken in order of time, and within a period in the order of the paths between
    them. Each remembers all that was seen and chosen before it, and the answer is exact.

    Parameters
    ----------
    net : DBN
        A network with decision and utility nodes.
    evidence : mapping, optional
        What is known before any open decision is taken, as in `infer`.
    do : mapping, optional
        Choices that have been made, and any other interventions, as in `infer`.
    forgetting : bool
        Let each decision know only the evidence and what it observes itself. This stays cheap where
        the whole past would matter. The policy may then be only locally best, and says so.
    information : bool
        Find the value of information, which solves the diagram again for each variable.
    memory : float, optional
        Bytes that the tables may use; by default 4 GB, or half the machine's if less.
    **options
        The other engine options of `infer`. A diagram is always solved by elimination in this
        process, so those that ask for anything else get a warning.

    Returns
    -------
    Strategy

    Raises
    ------
    ModelError
        If there is no decision or no utility, two decisions have no order, or a decision observes
        its own effects.
    ScenarioError
        If the evidence is about an open decision or its effects, or `do` leaves none open.
    ImpossibleEvidenceError
        If the evidence has probability 0.
    TooLargeError
        If the policy would have over a million rows, or a table would need more than `memory`.

    References
    ----------
    Howard and Matheson (2005). Influence diagrams.

    Lauritzen and Nilsson (2001). Representing and solving decision problems with limited
    information.

    Examples
    --------
    >>> from ripple_prob import pgm
    >>> dbn = pgm.DBN()
    >>> dbn.add_variable("mill", ["down", "up"])
    >>> dbn.add_factor("mill", pgm.Table([0.2, 0.8]))
    >>> dbn.add_decision("stock", ["yes", "no"])
    >>> dbn.add_utility("gain", ["stock", "mill"], [[80, 90], [0, 100]])
    >>> best = pgm.decide(dbn)
    >>> best.first_choices.round(6).to_dict(), best.information.round(6).to_dict()
    ({'yes': 88.0, 'no': 80.0}, {'mill': 8.0})
    """
    import pandas as pd

    _require_diagram(net)
    limit = Settings.of({"memory": memory, **options}).memory
    subject = Subject.of(net, evidence, do, deciding=True)
    diagram = unroll(subject.network, subject.query)
    if not diagram.decisions:
        raise ScenarioError("do: it fixes every decision; infer gives the expected utility of that")
    if not forgetting:
        diagram.require_order()
    plan = plan_for(diagram, forgetting=forgetting)
    solved = _solved(diagram, plan, limit, forgetting=forgetting)
    method = Method() if plan.exact else Method("single policy updating").warned(_LOCALLY_BEST)
    method = method.noted(*_notes(diagram, subject.query, plan)).warned(*_unused(options))
    values = {}
    for node in _unseen(diagram, subject, forgetting=forgetting) if information else []:
        informed = _if_told(diagram, node, limit, forgetting=forgetting) if plan.exact else np.nan
        gain = informed - solved.expected_utility
        values[diagram.label(node)] = 0.0 if gain <= _ROUNDING * abs(informed) else gain
    unvalued = [label for label, value in values.items() if np.isnan(value)]
    if unvalued:
        method = method.noted(f"the value of seeing {listing(unvalued, 5)} cannot be found exactly")
    method.raise_warnings()
    first = diagram.decisions[0]
    choices = pd.Index(diagram.states_of(first), name=diagram.label(first))
    worth = pd.Series(values, dtype=float, name="value").rename_axis("variable")
    return Strategy(
        expected_utility=solved.expected_utility,
        policy={
            diagram.label(n): _labelled(diagram, n, solved.rules[n]) for n in diagram.decisions
        },
        first_choices=pd.Series(solved.first_choices, index=choices, name="expected_utility"),
        information=worth.sort_values(ascending=False, kind="stable"),
        method=method,
        _net=with_policy(net, {}),  # a copy, which later changes do not reach
        _diagram=diagram,
        _rules=solved.rules,
    )


def _require_diagram(net: object) -> None:
    if not isinstance(net, DBN):
        raise ModelError(
            f"found {shown(net)}, expected a network with decision and utility nodes; in Python, "
            "influence_diagram makes one of a supply model"
        )
    if not net.decisions:
        raise ModelError("the network has no decision node, so there is nothing to decide")
    if not net.utilities:
        raise ModelError("the network has no utility node, so no choice is better than another")


def _unused(options: Mapping[str, Any]) -> list[str]:
    names = ["engine"] if options.get("engine") not in (None, "auto", "exact") else []
    names += [name for name in _FOR_SAMPLING if options.get(name) is not None]
    if not names:
        return []
    verb = "has" if len(names) == 1 else "have"
    return [
        f"{listing([f'`{name}=`' for name in names])} {verb} no effect: a diagram is solved by "
        "elimination on one thread, and nothing is sampled"
    ]


def _solved(diagram: Diagram, plan: Plan, memory: float, *, forgetting: bool) -> Solved:
    """The rules of a plan, or a refusal that says what they would cost."""
    remedy = "use fewer periods or observations"
    if not forgetting:
        remedy += ", or `forgetting=True` for a policy that reads only what each decision observes"
    rows = plan.rows(diagram.sizes)
    if rows > _MOST_ROWS:
        widest = max(plan.reads, key=lambda node: len(plan.reads[node]))
        raise TooLargeError(
            f"the best policy has about {Decimal(rows):.2g} rows, and at most {_MOST_ROWS:,} are "
            f"found: the rule for {shown(diagram.label(widest))} reads "
            f"{len(plan.reads[widest]):,} states and choices; {remedy}"
        )
    try:
        require_possible(diagram, memory / BYTES_PER_ENTRY)
        return solve(diagram, plan, memory / BYTES_PER_ENTRY)
    except OverBudgetError as error:
        raise TooLargeError(
            f"solving the diagram needs at least {byte_size(error.entries * BYTES_PER_ENTRY)}, "
            f"and {byte_size(memory)} is allowed (`memory=`); {remedy}"
        ) from None


def _notes(diagram: Diagram, query: Query, plan: Plan) -> list[str]:
    """What a reader of the policy may not expect."""
    notes = []
    first = diagram.decisions[0]
    hidden = diagram.network.potentials
    reported = [period for period, variable in query.reports if variable not in hidden]
    if max(reported, default=0) > diagram.period_of(first):
        notes.append(
            f"the evidence up to period {max(reported)} is taken as known when "
            f"{shown(diagram.label(first))} is chosen"
        )
    graph = diagram.graph()
    for node, reads in plan.reads.items():
        graph.set_parents(node, reads)
    useful = graph.requisite(diagram.utilities, ()).tables
    idle = [diagram.label(node) for node in diagram.decisions if node not in useful]
    if idle:
        notes.append(f"no utility within the horizon depends on {listing(idle, 5)}")
    return notes


def _unseen(diagram: Diagram, subject: Subject, *, forgetting: bool) -> list[int]:
    """The nodes of the first decision's period that it could see, and does not."""
    first = diagram.decisions[0]
    seen = diagram.observes[first] if forgetting else diagram.remembered(first)
    left_out = diagram.graph().descendants(diagram.decisions).union(seen, diagram.known)
    period = diagram.period_of(first)
    chosen = {diagram.network.positions[decision.name] for decision in diagram.network.decisions}
    variables = [variable for variable in subject.visible.tolist() if variable not in chosen]
    nodes = [node_of(diagram.network, period, variable) for variable in variables]
    return [node for node in nodes if node not in left_out]


def _if_told(diagram: Diagram, node: int, memory: float, *, forgetting: bool) -> float:
    """The best expected utility if a node is seen first; NaN if it cannot be found exactly."""
    plan = plan_for(diagram, forgetting=forgetting, told=[node])
    if not plan.exact:
        return np.nan
    try:
        return _solved(diagram, plan, memory, forgetting=forgetting).expected_utility
    except TooLargeError:
        return np.nan


def _labelled(diagram: Diagram, decision: int, rule: Rule) -> pd.DataFrame:
    import pandas as pd

    index = pd.Index(["always"])
    if rule.reads:
        states = [diagram.states_of(node) for node in rule.reads]
        index = pd.MultiIndex.from_product(states, names=list(map(diagram.label, rule.reads)))
    if len(rule.reads) == 1:
        index = index.get_level_values(0)
    choices = np.array(diagram.states_of(decision), dtype=object)[rule.choice.ravel()]
    return pd.DataFrame({"choice": choices, "lead": rule.lead.ravel()}, index=index)
