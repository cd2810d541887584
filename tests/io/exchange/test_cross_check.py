"""`check --cross-check`, which sets both engines beside pgmpy."""

import numpy as np
import pytest

import ripple_prob as rp

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::FutureWarning")]
COMMAND = [
    *("check", "example:two_sources", "--cross-check", "--seed", 1),
    *("--evidence", "plant@5=low", "--do", "chip_a@1=semi_disrupted"),
]


def test_three_engines_agree(cli):
    answer = cli.json(*COMMAND)
    assert [row["agrees"] for row in answer["comparisons"]] == [True] * 3
    assert answer["engines"] == ["sampling", "exact", "pgmpy"]


def test_the_sampler_alone_is_not_called_agreement():
    alone = rp.cross_check(rp.example("ebike"), seed=1)
    assert alone.to_dict()["engines"] == ["sampling"]
    assert len(alone.skipped) == 2
    assert "Only the sampler ran" in str(alone)
    assert "engines agree" not in str(alone)


def test_a_biased_sampler_is_caught(cli, monkeypatch):
    monkeypatch.setattr(
        "ripple_prob.pgm.engines.particle.draw.fractions",
        lambda p: (p * 0.8 * 2.0**64).astype(np.uint64).copy(),
    )
    broken = cli.run(*COMMAND)
    assert broken.exit_code == 1
    assert "DISAGREE" in broken.stdout
