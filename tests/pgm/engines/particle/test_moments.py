"""Running sums against the definition of a weighted mean and its error."""

import numpy as np
import pytest

from ripple_prob.pgm.engines.particle.moments import Moments
from ripple_prob.pgm.engines.particle.sampler import Stretch


@pytest.mark.parametrize("family_size", [1, 8])
def test_blocks_on_different_scales_merge_into_one_sample(family_size):
    rng = np.random.default_rng(0)
    values = rng.normal(size=(2, 512))
    weights = rng.exponential(size=(2, 512))
    log_scales = np.array([-1.5, 0.5])
    total = Moments.empty(1, 1)
    for block in range(2):
        stretch = Stretch(
            block=block,
            start=0,
            planes=np.zeros((1, 0, 8), np.uint64),
            weights=weights[block],
            log_scale=log_scales[block],
            families=np.arange(512) // family_size,
            ancestors=None,
        )
        moments = Moments.empty(1, 1)
        moments.add(values[block].reshape(1, 1, 512), stretch)
        total.merge(moments)

    shares = weights * np.exp(log_scales)[:, None]
    shares /= shares.sum()
    mean = (shares * values).sum()
    effective = 1 / np.square(shares.reshape(-1, family_size).sum(axis=1)).sum()
    residuals = (shares * (values - mean)).reshape(-1, family_size).sum(axis=1)
    variance = np.square(residuals).sum() * effective / (effective - 1)
    assert total.mean.item() == pytest.approx(mean)
    assert total.effective.item() == pytest.approx(effective)
    assert total.stderr.item() == pytest.approx(np.sqrt(variance))
