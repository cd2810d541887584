"""Answers that must not depend on what runs their tasks."""

import ripple_prob as rp


def answers(**options):
    """One seeded answer from each kind of task."""
    model = rp.example("ebike", periods=8)
    seen = {("Assembly", 3): "fully_disrupted", ("Frames", 5): "operational"}
    options |= {"engine": "sampling", "samples": 6000, "seed": 7}
    return [
        rp.infer(model, evidence=seen, **options).to_dict(),
        rp.rank(model, **options).to_dict(),
        rp.sensitivity(model, **options).to_dict(),
        rp.mitigate(model, budget=30_000, **options).to_dict(),
    ]
