"""Writing to the terminal. Nothing here reads markup, so users' text stays text."""

from __future__ import annotations

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, TextIO

from ripple_prob.cli.wording import with_flags
from ripple_prob.text import printable

if TYPE_CHECKING:
    from ripple_prob.runtime.settings import Progress

_SECONDS_BETWEEN_LINES = 5


def say(text: str, stream: TextIO | None = None) -> None:
    """Print text, spelling out control characters and whatever the stream cannot encode."""
    stream = stream or sys.stdout
    encoding = stream.encoding or "utf-8"
    lines = "\n".join(map(printable, text.split("\n")))
    print(lines.encode(encoding, "backslashreplace").decode(encoding), file=stream)


def complain(kind: str, text: str) -> None:
    """A note, warning or error on standard error."""
    say(f"{kind}: {with_flags(text)}", sys.stderr)


@contextmanager
def progress_display() -> Iterator[Progress]:
    """A bar on a terminal; in a log, a line every few seconds."""
    if not sys.stderr.isatty():
        last = time.monotonic()

        def line(label: str, done: int, total: int) -> None:
            nonlocal last
            if time.monotonic() - last > _SECONDS_BETWEEN_LINES:
                last = time.monotonic()
                say(f"{label}: {done:,} of {total:,}", sys.stderr)

        yield line
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.SpinnerColumn(),
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
    )
    with progress.Progress(
        *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
    ) as bar:
        task = bar.add_task("Preparing", total=None)
        yield lambda label, done, total: bar.update(
            task, description=label, completed=done, total=total
        )
