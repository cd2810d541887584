"""Writing to the terminal. Nothing here reads markup, so users' text stays text."""

from __future__ import annotations

import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import TYPE_CHECKING, TextIO

from ripple_prob.cli.pace import Pace
from ripple_prob.cli.wording import with_flags
from ripple_prob.errors import RippleWarning
from ripple_prob.text import printable

if TYPE_CHECKING:
    from rich.live import Live

    from ripple_prob.runtime.settings import Progress

_SECONDS_BETWEEN_LINES = 5
_FRAMES_PER_SECOND = 8
_BAR_WIDTH = 20
_SAID: ContextVar[set[str] | None] = ContextVar("said", default=None)


def say(text: str, stream: TextIO | None = None) -> None:
    """Print text, spelling out control characters and whatever the stream cannot encode."""
    stream = stream or sys.stdout
    encoding = stream.encoding or "utf-8"
    lines = "\n".join(map(printable, text.split("\n")))
    print(lines.encode(encoding, "backslashreplace").decode(encoding), file=stream)


def complain(kind: str, text: str) -> None:
    """A note, warning or error on standard error."""
    said = _SAID.get()
    if said is not None and kind in ("note", "warning"):
        if with_flags(text) in said:
            return
        said.add(with_flags(text))
    say(f"{kind}: {with_flags(text)}", sys.stderr)


@contextmanager
def each_remark_once() -> Iterator[None]:
    """Within a command, what was said on reading a file is not said again of its result."""
    token = _SAID.set(set())
    try:
        yield
    finally:
        _SAID.reset(token)


@contextmanager
def warnings_as_notes(reword: Callable[[str], str] = str) -> Iterator[None]:
    """Show what a reader warns of, where no result will carry it."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", RippleWarning)
        yield
    for warning in caught:
        if issubclass(warning.category, RippleWarning):
            complain("note", reword(str(warning.message)))


@contextmanager
def progress_display(label: str = "Preparing") -> Iterator[Progress]:
    """A bar on a terminal; in a log, a line every few seconds. `label` stands until a report."""
    pace = Pace(label)
    display = _progress_bar if sys.stderr.isatty() else _progress_lines
    with display(pace):
        yield pace.update


@contextmanager
def _progress_lines(pace: Pace) -> Iterator[None]:
    """A thread writes them, so that they keep coming during one long step."""
    finished = threading.Event()

    def write_lines() -> None:
        with suppress(OSError):  # a full log is no reason to stop the work
            while not finished.wait(_SECONDS_BETWEEN_LINES):
                say(pace.line(), sys.stderr)

    writer = threading.Thread(target=write_lines, daemon=True)
    writer.start()
    try:
        yield
    finally:
        finished.set()
        writer.join()


def _progress_bar(pace: Pace) -> Live:
    from rich.console import Console
    from rich.live import Live
    from rich.progress_bar import ProgressBar
    from rich.spinner import Spinner
    from rich.table import Table
    from rich.text import Text

    spinner = Spinner("dots", style="progress.spinner")

    def row() -> Table:
        stage = pace.stage
        bar = ProgressBar(total=stage.total or None, completed=stage.done, width=_BAR_WIDTH)
        share = f"{100 * stage.done // stage.total}%" if stage.total else ""
        cells = Table.grid(padding=(0, 1))
        cells.add_row(spinner, Text(printable(stage.label)), bar, share, pace.times())
        return cells

    return Live(
        get_renderable=row,
        console=Console(stderr=True),
        refresh_per_second=_FRAMES_PER_SECOND,
        transient=True,
        redirect_stdout=False,
    )
