"""Run numbered tasks side by side and hand back their results in order.

Tasks are cut the same way whatever runs them, and merged in order, so that one seed gives one
answer to the last bit.
"""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

from ripple_prob.pgm.settings import Settings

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
    if settings.threads == 1 or count == 1:
        yield from map(task, range(count))
        return
    with _on_threads(task, settings.threads) as (submit, ahead):
        pending: deque[Future[T]] = deque()
        try:
            for index in range(count):
                pending.append(submit(index))
                if len(pending) > ahead:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            for future in pending:
                future.cancel()


@contextmanager
def _on_threads(
    task: Callable[[int], T], threads: int
) -> Iterator[tuple[Callable[[int], Future[T]], int]]:
    cancelled = threading.Event()
    with ThreadPoolExecutor(threads, "ripple", setattr, (_worker, "cancelled", cancelled)) as pool:
        try:
            yield (lambda index: pool.submit(task, index)), threads + 1
        finally:
            cancelled.set()
