"""All marginals of standard Bayesian networks, against pgmpy and pyAgrum."""

from __future__ import annotations

import gzip
import importlib.util
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import ripple_prob as rp
from benchmarks import peers
from benchmarks.harness import Row, timed, versus

NAMES = ("asia", "alarm", "insurance", "hepar2", "andes")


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
        ours, _ = timed(partial(rp.pgm.infer, dbn, evidence=seen, engine="exact"))
        work = f"{name}: {len(dbn.variables)} nodes, two leaves observed"
        yield versus(work, ours, "pgmpy", timed(partial(peers.pgmpy_marginals, theirs, seen), 1)[0])
        yield versus(
            "The same", ours, "pyAgrum", timed(partial(peers.pyagrum_marginals, agrum, seen))[0]
        )
