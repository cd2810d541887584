"""All marginals of standard Bayesian networks, against pgmpy and pyAgrum."""

from __future__ import annotations

import gzip
import importlib.util
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import ripple_prob as rp
from benchmarks import peers
from benchmarks.harness import Row, timed, versus
from ripple_prob.pgm.engines.exact.planning import forget_plans

NAMES = ("asia", "alarm", "insurance", "hepar2", "andes")
_ROUNDS = 5
_REPEATS = 8


def best_in_turns(*works: Callable[[], Any]) -> list[float]:
    """The best time of each. They take turns, so that a busy spell favours none."""
    rounds = [[timed(work, _REPEATS)[0] for work in works] for _ in range(_ROUNDS)]
    return [min(times) for times in zip(*rounds, strict=True)]


def _first_query(dbn: rp.pgm.DBN, seen: dict[str, str]) -> Any:
    forget_plans()
    return rp.pgm.infer(dbn, evidence=seen, engine="exact")


def run() -> Iterator[Row]:
    import pyagrum
    from pgmpy.readwrite import BIFReader

    package: Any = importlib.util.find_spec("pgmpy")
    for name in NAMES:
        packed = Path(package.origin).parent / "utils" / "example_models" / f"{name}.bif.gz"
        with tempfile.TemporaryDirectory() as folder:
            (path := Path(folder) / f"{name}.bif").write_bytes(gzip.decompress(packed.read_bytes()))
            theirs, agrum = BIFReader(path).get_model(), pyagrum.loadBN(str(path))
        dbn = rp.from_pgmpy(theirs)
        seen = {leaf: dbn.variables[leaf][0] for leaf in sorted(theirs.get_leaves())[:2]}
        posterior = _first_query(dbn, seen)
        for variable, expected in peers.pyagrum_marginals(agrum, seen).items():
            # pyAgrum reads a BIF file in single precision.
            np.testing.assert_allclose(posterior.marginal(variable).loc[0], expected, atol=1e-5)
        first, again, compiled, peer = best_in_turns(
            partial(_first_query, dbn, seen),
            partial(rp.pgm.infer, dbn, evidence=seen, engine="exact"),
            partial(rp.pgm.infer, dbn.compile(), evidence=seen, engine="exact"),
            partial(peers.pyagrum_marginals, agrum, seen),
        )
        work = f"{name}: {len(dbn.variables)} nodes, two leaves observed, a first query"
        slowest, _ = timed(partial(peers.pgmpy_marginals, theirs, seen), 1)
        yield versus(work, first, "pgmpy", slowest)
        yield versus("The same", first, "pyAgrum", peer)
        yield versus("A later query", again, "pyAgrum", peer)
        yield versus("A later query, on the compiled network", compiled, "pyAgrum", peer)
