"""Models to pomegranate."""

from __future__ import annotations

from ripple_prob.errors import extra_module
from ripple_prob.io.exchange.nodes import Exported, compiled, unrolled_nodes, warn_of_losses
from ripple_prob.model.model import Model
from ripple_prob.pgm import DBN


def to_pomegranate(model: Model | DBN) -> Exported:
    """The unrolled model as a pomegranate `BayesianNetwork`, with a column per row of `nodes`.

    Parameters
    ----------
    model
        A supply model, or a general network without potentials.

    Returns
    -------
    Exported
        Its `network` is pomegranate's, and `nodes` maps the columns to the model's names.

    Raises
    ------
    MissingExtraError
        If the extra `hmm` is not installed.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> rp.to_pomegranate(rp.example("hosseini_static"))
    Exported(BayesianNetwork, 3 nodes)
    """
    pomegranate = extra_module("pomegranate.bayesian_network", "hmm", "to_pomegranate")
    import torch
    from pomegranate.distributions import Categorical, ConditionalCategorical

    nodes, names = unrolled_nodes(*compiled(model))
    warn_of_losses(model)
    distributions = {}
    edges = []
    for node in nodes:  # parents come first
        table = torch.from_numpy(node.table.clip(0, 1))
        own = ConditionalCategorical([table]) if node.parents else Categorical(table[None])
        distributions[node.name] = own
        edges += [(distributions[parent], own) for parent in node.parents]
    network = pomegranate.BayesianNetwork(list(distributions.values()), edges)
    return Exported(network=network, nodes=names)
