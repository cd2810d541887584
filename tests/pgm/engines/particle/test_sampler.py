"""Random streams are independent and repeatable, and memory stays flat."""

import random
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from scipy import stats

import ripple_prob as rp
from ripple_prob.model.case import Case
from ripple_prob.pgm.engines.particle import lanes
from ripple_prob.pgm.engines.particle.sampler import Sampler
from tests.paths import ROOT
from tests.pgm.engines.models import DOWN, rare_pair
from tests.reference import assert_within_errors


@pytest.mark.slow
def test_streams_are_independent_across_firms_periods_lanes_and_blocks():
    model = rp.Model(32, initial=0.3, transition=[[0.7, 0.3]] * 2)
    for firm in range(64):
        model.add_firm(f"S{firm}")
    case = Case(model)
    sampler = Sampler(case.network, case.query, 16 * 512, seed=0)
    draws = np.array([lanes.unpack(sampler.history(block).planes) for block in range(16)])
    assert_within_errors(draws.mean(), np.sqrt(0.21 / draws.size), 0.3)
    for axis, size in enumerate(draws.shape):
        rows = np.moveaxis(draws, axis, 0).reshape(size, -1)
        scores = np.corrcoef(rows)[np.triu_indices(size, 1)] * np.sqrt(rows.shape[1])
        assert stats.kstest(scores, "norm").pvalue > 1e-4
        assert np.abs(scores).max() < stats.norm.isf(1e-4 / len(scores))


@pytest.mark.slow
def test_memory_does_not_grow_with_samples():
    model = rp.example("ebike", periods=40)
    peaks = []
    for samples in (512, 10_000, 100_000):
        tracemalloc.start()
        rp.infer(
            model, samples=samples, seed=1, threads=1, evidence={("Assembly", 9): "operational"}
        )
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.1 * peaks[1]


@pytest.mark.slow
@pytest.mark.parametrize(
    "environment",
    [{"PYTHONHASHSEED": "7"}, {"NUMBA_DISABLE_JIT": "1"}],
    ids=["process", "uncompiled"],
)
def test_one_seed_gives_one_answer_anywhere(monkeypatch, environment):
    script = (
        "import ripple_prob as rp; from tests.reference import random_model\n"
        "answer = ''\n"
        "for seed in (1, 3, 6, 10):\n"
        "    model, scenario = random_model(seed)\n"
        "    run = rp.infer(rp.Model.from_dict(model), scenario=scenario, engine='sampling',\n"
        "                   samples=700, seed=11)\n"
        "    answer += repr(run.marginals.round(12).values.tolist() + [round(run.teu_stderr, 9)])\n"
    )
    here = {}
    exec(script, here)
    for name, value in environment.items():
        monkeypatch.setenv(name, value)
    there = subprocess.run(
        [sys.executable, "-c", script + "print(answer)"], cwd=ROOT, capture_output=True, text=True
    )
    assert there.stdout.strip() == here["answer"], there.stderr


def test_global_random_state_is_untouched():
    before = random.getstate(), np.random.get_state()[1].tolist()  # noqa: NPY002
    for seed in (None, 1):
        rp.infer(rare_pair(0.1), evidence={("plant", 2): DOWN}, engine="sampling", seed=seed)
    assert (random.getstate(), np.random.get_state()[1].tolist()) == before  # noqa: NPY002
