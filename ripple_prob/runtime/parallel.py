"""Run numbered tasks side by side and hand back their results in order.

Tasks are cut the same way whatever runs them, and merged in order, so that one seed gives one
answer to the last bit.
"""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from typing import Any, TypeVar

from ripple_prob.runtime.remote import Remote
from ripple_prob.runtime.settings import Settings

T = TypeVar("T")
_worker = threading.local()


def run_tasks(task: Callable[[int], T], count: int, settings: Settings, label: str) -> Iterator[T]:
    """Yield `task(0)`, `task(1)`, ... Only a few results are alive at once."""
    report = settings.progress or (lambda *_: None)
    report(label, 0, count)
    for done, result in enumerate(_results(task, count, settings), start=1):
        report(label, done, count)
        yield result


def stop_if_cancelled() -> None:
    """Long tasks call this often, so that Ctrl-C does not wait for them to finish."""
    cancelled = getattr(_worker, "cancelled", None)
    if cancelled is not None and cancelled.is_set():
        raise CancelledError


def _results(task: Callable[[int], T], count: int, settings: Settings) -> Iterator[T]:
    if count == 0 or (settings.executor is None and min(settings.threads, count) == 1):
        yield from map(task, range(count))
        return
    with _workers(task, settings) as workers:
        pending: deque[tuple[int, Any]] = deque()
        try:
            for index in range(count):
                pending.append((index, workers.submit(index)))
                if len(pending) > workers.ahead:
                    yield workers.result(*pending.popleft())
            while pending:
                yield workers.result(*pending.popleft())
        finally:
            for _, future in pending:
                future.cancel()


class _Threads:
    def __init__(self, task: Callable[[int], Any], pool: ThreadPoolExecutor) -> None:
        self._task, self._pool, self.cancelled = task, pool, threading.Event()
        self.ahead = pool._max_workers

    def submit(self, index: int) -> Future[Any]:
        return self._pool.submit(self._run, index)

    def result(self, index: int, future: Future[Any]) -> Any:
        return future.result()

    def _run(self, index: int) -> Any:
        _worker.cancelled = self.cancelled
        try:
            return self._task(index)
        finally:
            _worker.cancelled = None


@contextmanager
def _workers(task: Callable[[int], Any], settings: Settings) -> Iterator[_Threads | Remote]:
    executor = settings.executor
    if executor is not None and not isinstance(executor, ThreadPoolExecutor):
        yield Remote(task, executor)
        return
    with (
        ThreadPoolExecutor(settings.threads) if executor is None else nullcontext(executor) as pool
    ):
        threads = _Threads(task, pool)
        try:
            yield threads
        finally:
            threads.cancelled.set()
