"""The `ripple-prob` command. Its modules import nothing heavy until a command runs."""

from __future__ import annotations

import copy
import gc
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import TYPE_CHECKING

from ripple_prob.cli.interruption import ending_on_ctrl_c

if TYPE_CHECKING:
    from typer import Typer

# In the order in which the help lists their commands.
_COMMAND_MODULES = (
    "core",
    "files",
    "stock",
    "ripple",
    "uncertainty",
    "deciding",
    "propagation",
    "learning",
    "robustness",
    "generate",
    "cascade",
    "sourcing",
    "casebook",
)
_SECONDS_OF_LOADING = 2.5  # of processor time, which a busy machine does not stretch


def application(only: str | None = None) -> Typer:
    """The application with every command; or, sooner, with `only` this one, if it is a command."""
    from ripple_prob.cli.app import app

    for module in _COMMAND_MODULES:
        import_module(f"{__name__}.{module}")
        wanted = [command for command in app.registered_commands if command.name == only]
        if wanted:
            narrowed = copy.copy(app)
            narrowed.registered_commands = wanted
            return narrowed
    return app


def main() -> None:
    """Run the command that the process was started with."""
    with ending_on_ctrl_c(), _sparing_collections():
        from ripple_prob.cli.app import errors_as_messages

        first_word = sys.argv[1] if len(sys.argv) > 1 else None
        with errors_as_messages():  # the help and the version are printed outside any command
            application(only=first_word)(prog_name="ripple-prob")


@contextmanager
def _sparing_collections() -> Iterator[None]:
    """Search for garbage neither while the libraries load, nor at exit, when all of it goes.

    Those searches find next to nothing, and would take a third of a short command's time.
    """
    gc.disable()
    threading.Thread(target=_collect_after_loading, daemon=True).start()
    try:
        yield
    finally:
        gc.freeze()


def _collect_after_loading() -> None:
    while (left := _SECONDS_OF_LOADING - time.process_time()) > 0:
        time.sleep(left)
    gc.enable()
