"""Tasks on other processes or machines. A task holds its model, and goes to each worker once.

The pickled task is its *payload*. A worker keeps it under a random *token*, so that later calls
need to carry only the token and an index.
"""

from __future__ import annotations

import pickle
import secrets
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from ripple_prob.errors import WorkerError, extra_module, shown

if TYPE_CHECKING:
    from distributed import Client

_SECONDS_TO_CONNECT = 10
_SECONDS_FOR_A_WORKER = 30
# A lost worker is waited for so many times longer: Dask itself may wait 30 s for a dead one.
_PATIENCE_AFTER_A_LOSS = 4
_ASSUMED_WORKERS = 8  # of an executor that does not say
_PENDING_PER_WORKER = 2  # one running, and one on its way
_MOST_RETRIES = 5  # of one call, which may itself be what kills the workers
_TASKS_KEPT = 2
_LONGEST_REASON = 200

_received: dict[str, Callable[[int], Any]] = {}  # on a worker: the latest tasks, by token


@contextmanager
def connected(address: str | None) -> Iterator[Client | None]:
    """A client of the Dask scheduler at this address, or `None` without one."""
    if address is None:
        yield None
        return
    distributed = extra_module("distributed", extra="cluster", feature="`executor=`")
    try:
        client = distributed.Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise WorkerError(f"no Dask scheduler answers at {shown(address)}: {error}") from None
    with client:
        yield client


def remote_workers(task: Callable[[int], Any], executor: Any) -> _DaskWorkers | _PoolWorkers:
    """What submits the indices of one task to a Dask client, or to any other executor."""
    token = secrets.token_hex(16)
    payload = pickle.dumps(task, protocol=pickle.HIGHEST_PROTOCOL)
    if hasattr(executor, "scatter"):
        return _DaskWorkers(executor, token, payload)
    return _PoolWorkers(executor, token, payload)


class _DaskWorkers:
    """Dask copies the payload to every worker, and every call refers to that copy.

    Dask can make a lost result again, and not a lost payload. When the last worker that holds it
    goes, the calls are cancelled; the payload is then sent anew, and they are made again.
    """

    def __init__(self, client: Client, token: str, payload: bytes) -> None:
        self._client = client
        self._token = token
        self._payload = payload
        self._send(_SECONDS_FOR_A_WORKER)
        threads = sum(client.nthreads().values())
        self.most_pending: int = _PENDING_PER_WORKER * max(threads, 1)

    def submit(self, index: int) -> Any:
        try:
            return self._client.submit(_run, self._token, self._copy, index, pure=False)
        except CancelledError as error:  # the payload is lost, which `result` mends
            failed: Future[Any] = Future()
            failed.set_exception(error)
            return failed

    def result(self, index: int, future: Future[Any]) -> Any:
        with _reporting_lost_workers():
            for _ in range(_MOST_RETRIES):
                try:
                    return future.result()
                except Exception as error:
                    if not _is_loss(error) or self._client.status != "running":
                        raise
                if self._copy.status != "finished":
                    self._send(_PATIENCE_AFTER_A_LOSS * _SECONDS_FOR_A_WORKER)
                future = self.submit(index)
            return future.result()

    def _send(self, seconds: float) -> None:
        """Copy the payload to the workers, if one comes within so many seconds."""
        for _ in range(_MOST_RETRIES):
            try:
                self._client.wait_for_workers(1, timeout=seconds)
            except TimeoutError:
                raise WorkerError("the Dask scheduler has no workers") from None
            try:
                self._copy = self._client.scatter(self._payload, broadcast=True, hash=False)
                return
            except (OSError, KeyError, CancelledError) as error:  # a worker went meanwhile
                reason = shown(error, _LONGEST_REASON)
        raise WorkerError(f"the model could not be sent to the workers: {reason}")


class _PoolWorkers:
    """A plain executor cannot address one worker, so the first calls carry the payload.

    A later call that reaches a worker without it is made again, with the payload.
    """

    def __init__(self, executor: Executor, token: str, payload: bytes) -> None:
        self._worker_count: int = getattr(executor, "_max_workers", _ASSUMED_WORKERS)
        self.most_pending = _PENDING_PER_WORKER * self._worker_count
        self._executor = executor
        self._token = token
        self._payload = payload

    def submit(self, index: int) -> Future[Any]:
        payload = self._payload if index < self._worker_count else None
        return self._executor.submit(_run, self._token, payload, index)

    def result(self, index: int, future: Future[Any]) -> Any:
        with _reporting_lost_workers():
            reply = future.result()
            if isinstance(reply, _NotReceived):
                reply = self._executor.submit(_run, self._token, self._payload, index).result()
            return reply


@contextmanager
def _reporting_lost_workers() -> Iterator[None]:
    """Turn the loss of workers into a `WorkerError`, and let a task's own errors pass."""
    try:
        yield
    except Exception as error:
        if _is_loss(error):
            reason = shown(error, _LONGEST_REASON)
            raise WorkerError(f"the workers were lost before they finished: {reason}") from error
        raise


def _is_loss(error: Exception) -> bool:
    killed = type(error).__name__ == "KilledWorker"  # by name, as Dask may not be installed
    return killed or isinstance(error, BrokenExecutor | CancelledError)


class _NotReceived:
    """A worker's reply when it has not been sent the task yet."""


def _run(token: str, payload: bytes | None, index: int) -> Any:
    """On a worker: run the task of this token on one index."""
    task = _received.get(token)
    if task is None:
        if payload is None:
            return _NotReceived()
        # The payload comes from the caller's own process, never from a file.
        task = pickle.loads(payload)
        _received[token] = task
        for stale in list(_received)[:-_TASKS_KEPT]:
            _received.pop(stale, None)  # another thread may have dropped it
    return task(index)
