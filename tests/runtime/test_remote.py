"""Tasks on other processes, and on a Dask cluster."""

import os
import signal
from concurrent.futures import ThreadPoolExecutor

import pytest

import ripple_prob as rp
from tests.runtime.seeded import answers


@pytest.fixture
def client():
    from distributed import Client, LocalCluster  # slow to import, and no quick test needs it

    options = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as client,
    ):
        yield client


def test_the_model_is_sent_once_per_worker():
    class Counting:
        _max_workers = 2
        sent = 0
        calls = 0

        def submit(self, function, token, payload, index):
            self.calls += 1
            if payload is not None:
                self.sent += 1
            return pool.submit(function, token, payload, index)

    counting = Counting()
    with ThreadPoolExecutor(2) as pool:
        rp.infer(rp.example("ebike"), samples=50_000, executor=counting)
    assert counting.sent == 2 < counting.calls / 5


@pytest.mark.slow
def test_a_cluster_gives_the_same_answer_even_if_a_worker_dies(client, cli):
    assert answers(executor=client) == answers(threads=1)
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
