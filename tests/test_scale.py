"""Speed never costs correctness: resolution, independence, workers and memory."""

import multiprocessing
import os
import shutil
import signal
import subprocess
import sys
import tracemalloc
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import numba
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from scipy import stats

import ripple_prob as rp
from ripple_prob.model.case import Case
from ripple_prob.pgm.engines.particle import lanes
from ripple_prob.pgm.engines.particle.bernoulli import GOLDEN, chance, fractions
from ripple_prob.pgm.engines.particle.sampler import Sampler
from tests.reference import assert_within_errors


@numba.njit
def _draw(counters, fraction, out):
    for row in range(len(counters)):
        lanes.store(out, row, chance(lanes.load(counters, row), fraction, lanes.splat(-1)))


def hits(counters, fraction):
    out = np.zeros_like(counters)
    _draw(counters, np.uint64(fraction), out)
    return lanes.unpack(out)


def test_a_draw_is_an_exact_comparison_with_a_64_bit_number():
    counters = np.random.default_rng(0).integers(2**64, size=(1, 8), dtype=np.uint64)
    step = np.full(8, GOLDEN)
    shared = [lanes.unpack(lanes.scramble(counters[0] + step * np.uint64(n))) for n in range(7)]
    for lane in (0, 63, 200, 511):
        own = lanes.scramble(counters[0] + step * np.uint64(7) + np.uint64(1 << lane % 64))[
            lane // 64
        ]
        uniform = int("".join(str(digit[lane]) for digit in shared), 2) << 57 | int(own) >> 7
        assert [hits(counters, uniform + extra)[0, lane] for extra in (0, 1)] == [0, 1]
    assert int(fractions(np.array([1e-9]))[0]) / 2**64 == pytest.approx(1e-9, rel=1e-9, abs=0)


def test_a_failure_of_1e_9_is_neither_0_nor_6e_8():
    model = rp.Model.from_tables(
        None, pd.DataFrame({"name": range(2000)}), periods=101, failure=1e-9, recovery=1
    )
    result = rp.infer(model, engine="sampling", samples=100_000, seed=1)
    failures = round(result.marginals["disrupted"].sum() * 100_000)
    low, high = stats.poisson.interval(1 - 1e-5, 20)
    assert 0 < low <= failures <= high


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


def test_memory_does_not_grow_with_samples():
    model, peaks = rp.example("ebike", periods=40), []
    for samples in (512, 10_000, 100_000):
        tracemalloc.start()
        rp.infer(
            model, samples=samples, seed=1, threads=1, evidence={("Assembly", 9): "operational"}
        )
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.1 * peaks[1]


def answers(**options):
    model, seen = (
        rp.example("ebike", periods=8),
        {("Assembly", 3): "fully_disrupted", ("Frames", 5): "operational"},
    )
    options |= {"engine": "sampling", "samples": 6000, "seed": 7}
    return [
        rp.infer(model, evidence=seen, **options).to_dict(),
        rp.rank(model, **options).to_dict(),
        rp.sensitivity(model, **options).to_dict(),
        rp.mitigate(model, budget=30_000, **options).to_dict(),
    ]


@pytest.fixture(scope="module")
def on_one_thread():
    return answers(threads=1)


@pytest.fixture
def client():
    options = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as client,
    ):
        yield client


def test_threads_and_executors_give_the_same_answer(on_one_thread):
    assert answers(threads=2) == on_one_thread
    with ThreadPoolExecutor(3) as pool:
        assert answers(executor=pool) == on_one_thread
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert answers(executor=pool) == on_one_thread


def test_the_model_is_sent_once_per_worker():
    class Counting:
        _max_workers, sent, calls = 2, 0, 0

        def submit(self, function, token, payload, index):
            self.sent, self.calls = self.sent + (payload is not None), self.calls + 1
            return pool.submit(function, token, payload, index)

    with ThreadPoolExecutor(2) as pool:
        rp.infer(rp.example("ebike"), samples=50_000, executor=(counting := Counting()))
    assert counting.sent == 2 < counting.calls / 5


def test_a_cluster_gives_the_same_answer_even_if_a_worker_dies(on_one_thread, client, cli):
    assert answers(executor=client) == on_one_thread
    flags = ("infer", "example:ebike", "--seed", 1, "--samples", 100_000)
    expected = cli.json(*flags)
    assert cli.json(*flags, "--scheduler", client.scheduler.address) == expected
    victims = list(client.run(os.getpid).values())[:1]

    def kill_one(label, done, total):
        if done == 3:
            os.kill(victims.pop(), signal.SIGKILL)

    result = rp.infer(
        rp.example("ebike"), seed=1, samples=100_000, executor=client, progress=kill_one
    )
    assert not victims
    assert result.to_dict() == expected


def test_ctrl_c_stops_a_long_run():
    command = [
        sys.executable,
        "-m",
        "ripple_prob",
        "infer",
        "example:ebike",
        "--samples",
        "2000000000",
    ]
    with subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            assert process.stderr.readline().startswith("Sampling")
            process.send_signal(signal.SIGINT)
            assert process.wait(60) != 0
            assert "Traceback" not in process.stderr.read()
        finally:
            process.kill()


def test_sampling_works_where_no_cache_can_be_written(tmp_path):
    package = shutil.copytree(
        Path(rp.__file__).parent,
        tmp_path / "ripple_prob",
        ignore=shutil.ignore_patterns("__pycache__"),
    )
    # Permissions do not stop root, but a file in the place of each cache folder does.
    for folder in [tmp_path, *(path.parent for path in package.rglob("__init__.py"))]:
        (folder / "__pycache__").touch()
    blocked = dict.fromkeys(
        ["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(tmp_path / "__pycache__")
    )
    script = (
        "import ripple_prob as rp; m = rp.Model(1); m.add_firm('a', initial=1)\n"
        "print(rp.infer(m, engine='sampling').health[0], rp.__file__)"
    )
    printed = subprocess.check_output(
        [sys.executable, "-c", script], cwd=tmp_path, env=os.environ | blocked, text=True
    )
    assert printed.split() == ["0.0", str(package / "__init__.py")]
