"""`uncertainty` with a range on every figure, beside the same model with a few shared ranges."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

import ripple_prob as rp
from benchmarks.harness import SKIPPED, Row, seconds, timed, times, willems_chain

_OF_FIRMS = {"failure": "0.002..0.02", "recovery": "0.3..0.5..0.7", "value": "50..150"}
_BY_RULE: dict[str, tuple[dict[str, str], dict[str, str]]] = {
    "push": (_OF_FIRMS, {"forward": "0.1..0.3..0.5", "backward": "0..0.02", "buffer": "0..2"}),
    "stock": (_OF_FIRMS | {"headroom": "0.1..0.3"}, {"lag": "1..3", "buffer": "1..2..4"}),
}


def _guessed(chain: rp.Model, rule: Any, *, shared: bool) -> rp.Model:
    """Each figure is one unknown for all, or else one for each firm and link."""
    of_firms, of_links = _BY_RULE[rule]
    defaults = of_firms | of_links if shared else {}
    model = rp.Model(chain.periods, rule=rule, defaults=defaults)
    own_firms: dict[str, Any] = {} if shared else of_firms
    own_links: dict[str, Any] = {} if shared else of_links
    for name in chain.names:
        model.add_firm(name, **own_firms)
    for supplier, customer in chain.links[["supplier", "customer"]].to_numpy():
        model.add_link(supplier, customer, **own_links)
    return model


def run() -> Iterator[Row]:
    chain = willems_chain(24)
    if chain is None:
        yield Row("Chain 24", SKIPPED)
        return
    for rule in _BY_RULE:
        each = _guessed(chain, rule, shared=False)
        rp.rank(each, each.names[0], samples=16)  # so that no compiling is timed
        few, of_few = timed(partial(rp.uncertainty, _guessed(chain, rule, shared=True), seed=1), 1)
        many, of_many = timed(partial(rp.uncertainty, each, seed=1), 1)
        yield Row(
            f"Chain 24, {rule} rule, {of_many.unknowns:,} unknowns",
            seconds(many),
            f"{of_few.unknowns} shared unknowns: {seconds(few)}",
            times(few / many),
        )
