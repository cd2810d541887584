"""The gibbs engine against exact answers on hard models, with and without its coupled moves."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from unittest import mock

import numpy as np

import ripple_prob as rp
from benchmarks.hard_models import KINDS, hard_case
from benchmarks.harness import Row
from ripple_prob.pgm.engines.gibbs import chain, schedule
from ripple_prob.pgm.engines.gibbs.past import forget_pasts

HISTORIES = 6


def run() -> Iterator[Row]:
    for kind in KINDS:
        yield Row(kind, _errors(kind, nullcontext()), f"paths alone: {_errors(kind, _no_moves())}")


@contextmanager
def _no_moves() -> Iterator[None]:
    """No coupled moves after the start, and no more sweeps than chains that agree may make."""
    with (
        mock.patch.object(chain, "_SHARES", np.zeros(3)),
        mock.patch.object(schedule, "_NEEDED_WORK", schedule._WELCOME_WORK),
    ):
        yield


def _errors(kind: str, variant: AbstractContextManager[object]) -> str:
    """The worst error of any marginal, and how many 95% intervals of doubtful cells held."""
    worst = 0.0
    covered = []
    warned = 0
    forget_pasts()
    with variant, warnings.catch_warnings():
        warnings.simplefilter("ignore", rp.RippleWarning)
        for seed in range(HISTORIES):
            model, evidence = hard_case(kind, seed)
            truth = rp.infer(model, evidence=evidence, engine="exact").marginals["disrupted"]
            result = rp.infer(model, evidence=evidence, engine="gibbs", seed=seed)
            assert result.stderr is not None
            gaps = (result.marginals["disrupted"] - truth).abs()
            worst = max(worst, gaps.max())
            covered += list((gaps <= 1.96 * result.stderr["disrupted"])[truth.between(0.02, 0.98)])
            warned += any("disagree" in text for text in result.warnings)
    return f"{worst:.3f}, {np.mean(covered):.0%} covered, {warned} warned"
