"""`infer` on a general network, such as one read from a BIF file."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, Unpack

import numpy as np

from ripple_prob import checks, pgm
from ripple_prob.analysis.results.network_inference import NetworkInference
from ripple_prob.model.names import Firms
from ripple_prob.pgm.network import Network
from ripple_prob.runtime.settings import Options


def infer_network(
    dbn: pgm.DBN | Network,
    variables: Firms | None,
    *,
    evidence: Mapping[Any, Any] | None = None,
    do: Mapping[Any, Any] | None = None,
    filtering: bool = False,
    **options: Unpack[Options],
) -> NetworkInference:
    """The marginals of some variables, or of all. The keywords are those of `pgm.infer`."""
    network = dbn.compile() if isinstance(dbn, pgm.DBN) else dbn
    names = _reported(network, variables)
    posterior = pgm.infer(network, evidence=evidence, do=do, filtering=filtering, **options)
    return NetworkInference(method=posterior.method, _posterior=posterior, _names=names)


def _reported(network: Network, variables: Firms | None) -> list[str]:
    """The names asked for. The hidden variables that stand for potentials are never among them."""
    visible: list[str] = np.delete(network.names, list(network.potentials)).tolist()
    if variables is None:
        return visible
    if isinstance(variables, str) or not isinstance(variables, Iterable):
        variables = [variables]
    return [checks.one_of(name, "variable", visible) for name in variables]
