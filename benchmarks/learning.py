"""How well `learn` recovers a known model: `python -m benchmarks.learning [SEEDS] [CHAIN ...]`.

It prints the table of docs/learning.md. Records and all downtimes come from the tests' simulator.
"""

from __future__ import annotations

import sys
import warnings
from typing import Any

import numpy as np

import ripple_prob as rp
from benchmarks.harness import willems_chain
from tests.learning_truth import Truth

SETTINGS: dict[str, dict[str, Any]] = {
    "base": {},
    "backward 0.03": {"backward": 0.03, "forward": 0.15},
    "no effects": {"forward": 0},
    "rare, strong": {"forward": 0.6, "failure": 0.004, "recovery": 0.7},
    "frequent, slow": {"forward": 0.1, "failure": 0.02, "recovery": 0.25},
    "unlike": {"unlike": True},
    "three states": {"size": 3},
    "no `--links`": {"linked": False},
    "20% gaps": {"gaps": 0.2},
    "20% gaps, backward 0.03": {"gaps": 0.2, "backward": 0.03, "forward": 0.15},
}


def measure(links: rp.Model, setting: dict[str, Any], seeds: int) -> list[str]:
    """Cells of the table: downtimes as ratios to the truth, and the coverage of the intervals."""
    ratios: dict[str, list[float]] = {"records": [], "pooled": [], "unpooled": []}
    inside: dict[tuple[str, bool], list[bool]] = {}
    downtimes = []
    for seed in range(seeds):
        generator = np.random.default_rng(seed)
        truth = Truth.on(links, generator, **setting)
        downtimes.append(truth.downtime(generator))
        records = truth.records(generator, gaps=setting.get("gaps", 0))
        ratios["records"].append((records["state"] != "operational").mean() / downtimes[-1])
        for name in ("pooled", "unpooled"):
            given = links if setting.get("linked", True) else None
            learned = rp.learn(records, given, pool=name == "pooled", seed=seed)
            ratios[name].append(Truth.of(learned.model).downtime(generator) / downtimes[-1])
            if given is not None:
                values = truth.values(learned.parameters)
                held = (learned.parameters["low"] <= values) & (
                    values <= learned.parameters["high"]
                )
                for is_zero in (False, True):
                    inside.setdefault((name, is_zero), []).extend(held[(values == 0) == is_zero])
    cells = [f"{np.mean(downtimes):.1%}"]
    for found in ratios.values():
        cells.append(f"{np.median(found):.2f} ({min(found):.2f} to {max(found):.2f})")
    for is_zero in (False, True):
        both = [inside.get((name, is_zero)) for name in ("pooled", "unpooled")]
        cells.append(", ".join(f"{100 * np.mean(hits):.0f}" for hits in both if hits))
    return cells


def main(seeds: int = 10, *chains: int) -> None:
    warnings.simplefilter("ignore", rp.RippleWarning)
    for number in chains or (10, 24):
        chain = willems_chain(number)
        if chain is None:
            sys.exit("the Willems chains were not found; see docs/performance.md")
        links = rp.Model.from_tables(chain.links[["supplier", "customer"]])
        for name, setting in SETTINGS.items():
            print(
                "|",
                " | ".join([str(number), name, *measure(links, setting, seeds)]),
                "|",
                flush=True,
            )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
