"""The same two-state models in other libraries."""

from __future__ import annotations

import itertools
import json
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from benchmarks.harness import timed

FIGURES: dict[str, Any] = {"forward": 0.3, "backward": 0.1, "failure": 0.01, "recovery": 0.5}

_GRAPH_TOOL = """
import json, sys, time, numpy as np, graph_tool.all as gt
gt.openmp_set_num_threads(1)
pushes, (periods, runs, failure, recovery) = np.load(sys.argv[1]), json.loads(sys.argv[2])
graph = gt.Graph(directed=True)
beta = graph.new_ep("double")
graph.add_edge_list(pushes, eprops=[beta])
counts, spent = np.zeros((periods, graph.num_vertices())), 0.0
for _ in range(runs):
    healthy = graph.new_vp("int32_t")
    state = gt.SISState(graph, beta=beta, gamma=recovery, r=failure, s=healthy, constant_beta=True)
    start = time.perf_counter()
    for period in range(1, periods):
        state.iterate_sync()
        counts[period] += state.get_state().a
    spent += time.perf_counter() - start
print(spent / runs)
"""


def pushes(links: pd.DataFrame) -> np.ndarray:
    """Rows of source, target and strength, for both directions."""
    ends, ones = links.to_numpy(), np.ones((len(links), 1))
    return np.block(
        [[ends, FIGURES["forward"] * ones], [ends[:, ::-1], FIGURES["backward"] * ones]]
    )


def scipy_loop(links: pd.DataFrame, periods: int, replicas: int) -> np.ndarray:
    """[period, firm]: the share down, by float32 sparse products of log-probabilities."""
    source, target, strength = pushes(links).T
    firms, generator = int(source.max()) + 1, np.random.default_rng(1)
    ends = target.astype(np.int32), source.astype(np.int32)
    spared = csr_array((np.log1p(-strength).astype(np.float32), ends), shape=(firms, firms))
    stay_up, recover = np.log(np.array([1 - FIGURES["failure"], FIGURES["recovery"]], np.float32))
    spared.setdiag(recover - stay_up)
    down, shares = np.zeros((firms, replicas), np.float32), np.zeros((periods, firms), np.float32)
    uniform = np.empty_like(down)
    for period in range(1, periods):
        up = spared @ down
        up += stay_up
        np.greater_equal(
            generator.random(dtype=np.float32, out=uniform), np.exp(up, out=up), out=down
        )
        shares[period] = down.mean(axis=1)
    return shares


def graph_tool_seconds(links: pd.DataFrame, periods: int, runs: int) -> float | None:
    """Seconds per history, in the system's Python, where Debian installs graph-tool."""
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder) / "pushes.npy", pushes(links))
        settings = json.dumps([periods, runs, FIGURES["failure"], FIGURES["recovery"]])
        try:
            return float(
                subprocess.check_output(
                    ["/usr/bin/python3", "-c", _GRAPH_TOOL, path, settings],
                    stderr=subprocess.DEVNULL,
                )
            )
        except (OSError, subprocess.CalledProcessError):
            return None


def ndlib_seconds(links: pd.DataFrame, periods: int) -> float:
    """Seconds per history. NDlib's SIS has one rate, so it gets the mean of the two."""
    import networkx as nx
    from ndlib.models.epidemics import SISModel
    from ndlib.models.ModelConfig import Configuration

    model, configuration = SISModel(nx.Graph(links.to_numpy().tolist()), seed=1), Configuration()
    rates = {
        "beta": (FIGURES["forward"] + FIGURES["backward"]) / 2,
        "lambda": FIGURES["recovery"],
        "fraction_infected": 0.01,
    }
    for name, rate in rates.items():
        configuration.add_model_parameter(name, rate)
    model.set_initial_status(configuration)
    return timed(lambda: model.iteration_bunch(periods, progress_bar=False), 1)[0]


def unrolled(
    links: pd.DataFrame, periods: int, initial: float
) -> Iterator[tuple[str, list[str], np.ndarray]]:
    """Each node's name, parents and full table, whose last axis is its own state."""
    source, target, strength = pushes(links).T
    for period, firm in itertools.product(range(periods), range(int(source.max()) + 1)):
        if period == 0:
            yield f"x{firm}_0", [], np.array([1 - initial, initial])
            continue
        up = np.array([1 - FIGURES["failure"], FIGURES["recovery"]])
        for push in strength[target == firm]:
            up = np.multiply.outer(up, [1, 1 - push])
        parents = [f"x{int(parent)}_{period - 1}" for parent in (firm, *source[target == firm])]
        yield f"x{firm}_{period}", parents, np.stack([up, 1 - up], axis=-1)


def pyagrum_network(nodes: Iterator[tuple[str, list[str], np.ndarray]]) -> Any:
    import pyagrum

    network = pyagrum.BayesNet()
    for name, parents, table in nodes:
        network.add(name, 2)
        for parent in reversed(parents):
            network.addArc(parent, name)
        network.cpt(name).fillWith(table.ravel().tolist())
    return network


def pyagrum_marginals(network: Any, evidence: dict[str, Any]) -> dict[str, np.ndarray]:
    import pyagrum

    engine = pyagrum.LazyPropagation(network)
    engine.setNumberOfThreads(1)
    engine.setEvidence(evidence)
    engine.makeInference()
    return {name: engine.posterior(name).toarray() for name in network.names()}


def pgmpy_network(nodes: Iterator[tuple[str, list[str], np.ndarray]]) -> Any:
    from pgmpy.factors.discrete import TabularCPD
    from pgmpy.models import DiscreteBayesianNetwork

    network = DiscreteBayesianNetwork()
    for name, parents, table in nodes:
        network.add_node(name)
        network.add_edges_from((parent, name) for parent in parents)
        network.add_cpds(
            TabularCPD(name, 2, table.reshape(-1, 2).T, parents or None, [2] * len(parents) or None)
        )
    return network


def pgmpy_marginals(network: Any, evidence: dict[str, Any]) -> dict[str, np.ndarray]:
    from pgmpy.inference import VariableElimination

    engine = VariableElimination(network)
    free = (name for name in network if name not in evidence)
    return {name: engine.query([name], evidence, show_progress=False).values for name in free}
