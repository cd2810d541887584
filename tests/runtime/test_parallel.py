"""Threads and executors change no answer, and a run can be stopped."""

import multiprocessing
import signal
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest

import ripple_prob as rp
from tests.runtime.seeded import answers


def test_two_threads_give_the_answer_of_one():
    model = rp.example("two_sources")
    options = {"engine": "sampling", "samples": 6000, "seed": 7}
    on_one_thread = rp.infer(model, threads=1, **options)
    assert rp.infer(model, threads=2, **options).to_dict() == on_one_thread.to_dict()


@pytest.mark.slow
def test_threads_and_executors_give_the_same_answer():
    on_one_thread = answers(threads=1)
    assert answers(threads=2) == on_one_thread
    with ThreadPoolExecutor(3) as pool:
        assert answers(executor=pool) == on_one_thread
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert answers(executor=pool) == on_one_thread


@pytest.mark.slow
def test_ctrl_c_stops_a_long_run():
    arguments = ["infer", "example:ebike", "--samples", "2000000000"]
    command = [sys.executable, "-m", "ripple_prob", *arguments]
    with subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            assert any(line.startswith("Sampling") for line in process.stderr)
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 130
            assert "Traceback" not in process.stderr.read()
        finally:
            process.kill()
