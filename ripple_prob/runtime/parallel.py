"""Run numbered tasks side by side and hand back their results in order.

Tasks are cut the same way whatever runs them, and merged in order, so that one seed gives one
answer to the last bit.
"""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from typing import Generic, Protocol, TypeVar

from ripple_prob.runtime.remote import remote_workers
from ripple_prob.runtime.settings import Settings

T = TypeVar("T")

# While a thread runs a task, `cancelled` here is the event that calls off that task's run.
_this_thread = threading.local()


def run_tasks(task: Callable[[int], T], count: int, settings: Settings, label: str) -> Iterator[T]:
    """Yield `task(0)`, `task(1)`, ... up to `count`. Only a few results are alive at once.

    `label` names the work for `settings.progress`. To run on other processes, `task` must be one
    that can be pickled.
    """

    def report(done: int) -> None:
        if settings.progress:
            settings.progress(label, done, count)

    report(0)
    for done, result in enumerate(_results(task, count, settings), start=1):
        report(done)
        yield result


def stop_if_cancelled() -> None:
    """Long tasks call this often, so that Ctrl-C does not wait for them to finish."""
    cancelled = getattr(_this_thread, "cancelled", None)
    if cancelled is not None and cancelled.is_set():
        raise CancelledError


class _Workers(Protocol[T]):
    """Whatever runs one task on its indices."""

    most_pending: int  # beyond this many unread results, wait for the oldest

    def submit(self, index: int) -> Future[T]:
        """Start the task on an index."""

    def result(self, index: int, future: Future[T]) -> T:
        """Wait for what `submit` started."""


class _Threads(Generic[T]):
    """Workers in this process, whose running tasks can be asked to stop."""

    def __init__(self, task: Callable[[int], T], pool: ThreadPoolExecutor) -> None:
        self.most_pending = pool._max_workers
        self._task = task
        self._pool = pool
        self._cancelled = threading.Event()

    def submit(self, index: int) -> Future[T]:
        return self._pool.submit(self._run, index)

    def result(self, index: int, future: Future[T]) -> T:
        return future.result()

    def cancel(self) -> None:
        self._cancelled.set()

    def _run(self, index: int) -> T:
        _this_thread.cancelled = self._cancelled
        try:
            return self._task(index)
        finally:
            _this_thread.cancelled = None


def _results(task: Callable[[int], T], count: int, settings: Settings) -> Iterator[T]:
    needs_one_thread = settings.executor is None and min(settings.threads, count) == 1
    if count == 0 or needs_one_thread:
        yield from map(task, range(count))
        return
    with _workers(task, settings) as workers:
        yield from _in_order(workers, count)


def _in_order(workers: _Workers[T], count: int) -> Iterator[T]:
    pending: deque[tuple[int, Future[T]]] = deque()
    try:
        for index in range(count):
            pending.append((index, workers.submit(index)))
            if len(pending) > workers.most_pending:
                yield workers.result(*pending.popleft())
        while pending:
            yield workers.result(*pending.popleft())
    finally:
        for _, future in pending:
            future.cancel()


@contextmanager
def _workers(task: Callable[[int], T], settings: Settings) -> Iterator[_Workers[T]]:
    """The user's executor, which is left open; or else threads that end with the block."""
    with ExitStack() as on_exit:
        executor = settings.executor
        if executor is None:
            executor = on_exit.enter_context(ThreadPoolExecutor(settings.threads))
        if isinstance(executor, ThreadPoolExecutor):
            threads = _Threads(task, executor)
            on_exit.callback(threads.cancel)  # this runs first, before the pool waits for its tasks
            yield threads
        else:
            yield remote_workers(task, executor)
