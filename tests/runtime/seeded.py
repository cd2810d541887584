"""Answers that must not depend on what runs their tasks."""

import ripple_prob as rp
from ripple_prob.pgm.engines.gibbs.past import forget_pasts


def answers(**options):
    """One seeded answer from each kind of task."""
    model = rp.example("ebike", periods=8)
    seen = {("Assembly", 3): "fully_disrupted", ("Frames", 5): "operational"}
    options |= {"engine": "sampling", "samples": 6000, "seed": 7}
    by_chains = options | {"engine": "gibbs", "samples": 1000, "evidence": seen}
    return [
        *_by_chains(model, by_chains),
        rp.infer(model, evidence=seen, **options).to_dict(),
        rp.rank(model, **options).to_dict(),
        rp.sensitivity(model, **options).to_dict(),
        rp.mitigate(model, budget=30_000, **options).to_dict(),
    ]


def _by_chains(model, options):
    forget_pasts()  # or the draws of the last call would be used again
    return [rp.infer(model, **options).to_dict(), rp.rank(model, **options).to_dict()]
