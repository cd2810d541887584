"""Models to pomegranate."""

from __future__ import annotations

from ripple_prob.errors import extra_module
from ripple_prob.io.exchange.nodes import Exported, compiled, unrolled_nodes
from ripple_prob.model.model import Model
from ripple_prob.pgm import DBN


def to_pomegranate(model: Model | DBN) -> Exported:
    """The unrolled model as a pomegranate `BayesianNetwork`, with a column per row of `nodes`."""
    networks = extra_module("pomegranate.bayesian_network", "hmm", "to_pomegranate")
    import torch
    from pomegranate.distributions import Categorical, ConditionalCategorical

    nodes, names = unrolled_nodes(*compiled(model))
    tables = {node.name: torch.from_numpy(node.table.clip(0, 1)) for node in nodes}
    made = {
        node.name: ConditionalCategorical([tables[node.name]])
        if node.parents
        else Categorical(tables[node.name][None])
        for node in nodes
    }
    edges = [(made[parent], made[node.name]) for node in nodes for parent in node.parents]
    return Exported(networks.BayesianNetwork(list(made.values()), edges), names)
