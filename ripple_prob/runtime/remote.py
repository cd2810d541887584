"""Tasks on other processes or machines. A task holds its model, and goes to each worker once."""

from __future__ import annotations

import pickle
import secrets
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import contextmanager
from typing import Any

from ripple_prob.errors import WorkerError, extra_module, shown

_SECONDS_TO_CONNECT = 10
_TASKS_KEPT = 2
_received: dict[str, Callable[[int], Any]] = {}  # on a worker: the latest tasks, by token


class _NotReceived:
    """A worker's reply when it has not been sent the task yet."""


def _run(token: str, payload: bytes | None, index: int) -> Any:
    task = _received.get(token)
    if task is None:
        if payload is None:
            return _NotReceived()
        # The payload comes from the caller's own process, never from a file.
        task = _received[token] = pickle.loads(payload)
        for old in list(_received)[:-_TASKS_KEPT]:
            _received.pop(old, None)
    return task(index)


class Remote:
    """Submits the indices of one task to a Dask client or to any other executor."""

    def __init__(self, task: Callable[[int], Any], executor: Any) -> None:
        self._executor, self._token = executor, secrets.token_hex(16)
        self._payload: Any = pickle.dumps(task, protocol=pickle.HIGHEST_PROTOCOL)
        self._is_dask = hasattr(executor, "scatter")
        if self._is_dask:
            try:
                executor.wait_for_workers(1, timeout=3 * _SECONDS_TO_CONNECT)
            except TimeoutError:
                raise WorkerError("the Dask scheduler has no workers") from None
            self._workers = sum(executor.nthreads().values())
            self._payload = executor.scatter(self._payload, broadcast=True, hash=False)
        else:
            self._workers = getattr(executor, "_max_workers", 8)
        self.ahead = 2 * self._workers

    def submit(self, index: int, *, with_task: bool = False) -> Any:
        if self._is_dask:
            return self._executor.submit(_run, self._token, self._payload, index, pure=False)
        payload = self._payload if with_task or index < self._workers else None
        return self._executor.submit(_run, self._token, payload, index)

    def result(self, index: int, future: Any) -> Any:
        try:
            result = future.result()
            return (
                self.submit(index, with_task=True).result()
                if isinstance(result, _NotReceived)
                else result
            )
        except Exception as error:
            if (
                isinstance(error, BrokenExecutor | CancelledError)
                or type(error).__name__ == "KilledWorker"
            ):
                raise WorkerError(
                    f"the workers were lost before they finished: {shown(error, 200)}"
                ) from error
            raise


@contextmanager
def connected(address: str | None) -> Iterator[Any]:
    """A client of the Dask scheduler at this address, or `None` without one."""
    if address is None:
        yield None
        return
    distributed = extra_module("distributed", "cluster", "--scheduler")
    try:
        client = distributed.Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise WorkerError(f"no Dask scheduler answers at {shown(address)}: {error}") from None
    with client:
        yield client
