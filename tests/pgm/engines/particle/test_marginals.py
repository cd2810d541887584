"""Standard errors mean what they say, or the run warns."""

import numpy as np
import pytest

import ripple_prob as rp
from tests.pgm.engines.models import ring


@pytest.mark.slow
@pytest.mark.parametrize(
    "evidence",
    [
        {},
        {("d", 5): "disrupted"},
        {("d", 1): "disrupted", ("a", 2): "disrupted", ("c", 3): "operational"}
        | {("b", 4): "disrupted", ("d", 5): "operational", ("c", 6): "disrupted"},
    ],
    ids=["none", "one", "resampled"],
)
def test_95_percent_intervals_cover_95_percent(evidence):
    model = ring(8)
    runs = 400
    truth = rp.infer(model, evidence=evidence, engine="exact")
    cells = []
    totals = []
    for seed in range(runs):
        run = rp.infer(
            model, evidence=evidence, engine="sampling", samples=2048, seed=seed, threads=1
        )
        errors = run.stderr.to_numpy()
        gaps = np.abs(run.marginals.to_numpy() - truth.marginals.to_numpy())
        cells.append((gaps <= 1.96 * errors)[errors > 0].mean())
        totals.append(abs(run.teu - truth.teu) <= 1.96 * run.teu_stderr)
    assert 0.935 <= np.mean(cells) <= 0.965
    assert abs(np.mean(totals) - 0.95) <= 3 * np.sqrt(0.95 * 0.05 / runs)


def test_few_effective_samples_are_warned_of():
    with pytest.warns(rp.RippleWarning, match="unreliable"):
        result = rp.infer(
            ring(8), evidence={("d", 5): "disrupted"}, engine="sampling", samples=64, seed=1
        )
    assert result.to_dict()["warnings"]
