"""Tasks on other processes, and on a Dask cluster."""

import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import ripple_prob as rp
from ripple_prob.runtime import remote
from ripple_prob.runtime.parallel import run_tasks
from ripple_prob.runtime.settings import Settings
from tests.runtime.seeded import answers


@pytest.fixture
def client():
    from distributed import Client, LocalCluster  # slow to import, and no quick test needs it

    status_page = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    options = {"host": "127.0.0.1", "scheduler_port": 0, "scheduler_kwargs": status_page}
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


def slow_text(index):
    time.sleep(0.02)
    return str(index)


@pytest.mark.slow
def test_a_cluster_hands_back_results_in_order(client):
    results = run_tasks(slow_text, 20, Settings(executor=client), "")
    assert list(results) == [str(index) for index in range(20)]


@pytest.mark.slow
def test_a_run_outlives_every_worker_in_turn_and_all_at_once(client):
    first, second = client.run(os.getpid).values()

    def lose_workers(label, done, total):
        if done == 5:
            os.kill(first, signal.SIGKILL)
        if done == 10:
            os.kill(second, signal.SIGKILL)
        if done == 60:
            client.wait_for_workers(2)
            for successor in client.run(os.getpid).values():
                os.kill(successor, signal.SIGKILL)

    settings = Settings(executor=client, progress=lose_workers)
    assert list(run_tasks(slow_text, 80, settings, "")) == [str(index) for index in range(80)]


@pytest.mark.slow
def test_workers_that_never_come_back_are_an_error(client, monkeypatch):
    monkeypatch.setattr(remote, "_SECONDS_FOR_A_WORKER", 1)

    def close_workers(label, done, total):
        if done == 3:
            for nanny in list(client.cluster.workers.values()):
                client.sync(nanny.close)

    with pytest.raises(rp.WorkerError, match="no workers"):
        list(run_tasks(slow_text, 80, Settings(executor=client, progress=close_workers), ""))
