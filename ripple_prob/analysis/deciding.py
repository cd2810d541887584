"""`decide`, with an answer that prints and exports as the other analyses' do."""

from __future__ import annotations

import warnings
from typing import Any

from ripple_prob import pgm
from ripple_prob.analysis.results.deciding import BestPolicy
from ripple_prob.errors import RippleWarning
from ripple_prob.pgm.subjects import Findings


def decide(
    net: pgm.DBN,
    *,
    evidence: Findings = None,
    do: Findings = None,
    forgetting: bool = False,
    information: bool = True,
    memory: float | None = None,
    **options: Any,
) -> BestPolicy:
    """The best policy of an influence diagram, as a result that can be exported.

    Parameters
    ----------
    net, evidence, do, forgetting, information, memory, **options
        As in `pgm.decide`, which also lists the errors.

    Returns
    -------
    BestPolicy

    Examples
    --------
    >>> import ripple_prob as rp
    >>> dbn = rp.pgm.DBN()
    >>> dbn.add_decision("ship", ["sea", "air"])
    >>> dbn.add_utility("fare", ["ship"], [-1, -5])
    >>> rp.decide(dbn).expected_utility
    -1.0
    """
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RippleWarning)  # the result issues them
        strategy = pgm.decide(
            net,
            evidence=evidence,
            do=do,
            forgetting=forgetting,
            information=information,
            memory=memory,
            **options,
        )
    return BestPolicy(
        method=strategy.method,
        expected_utility=strategy.expected_utility,
        policy=strategy.policy,
        first_choices=strategy.first_choices,
        information=strategy.information,
        _strategy=strategy,
    )
