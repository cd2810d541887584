"""Ctrl-C ends a command quietly and soon, whatever it is doing.

Python raises `KeyboardInterrupt` only between two of its own steps, and a solver, a compiler or a
kernel can take minutes over one. So a thread hears of the signal too, and ends the process if it
has not ended by itself. Native code that holds the interpreter's lock keeps even that waiting.
"""

from __future__ import annotations

import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NoReturn

_EXIT_CODE = 128 + signal.SIGINT  # as a shell reports it
_SECONDS_TO_TIDY_UP = 1.0
_STANDARD_ERROR = 2
_ERASE_BAR_AND_SHOW_CURSOR = b"\r\x1b[2K\x1b[?25h"


@contextmanager
def ending_on_ctrl_c() -> Iterator[None]:
    """For the whole of a process's work. One that was told to ignore the signal still does."""
    is_main_thread = threading.current_thread() is threading.main_thread()
    if not is_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    interrupted = False

    def interrupt(*_: object) -> NoReturn:
        nonlocal interrupted
        interrupted = True
        sys.unraisablehook = lambda _: None  # it may land in a callback, which cannot pass it on
        raise KeyboardInterrupt

    signal.signal(signal.SIGINT, interrupt)
    try:
        with _watchdog():
            yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        if interrupted:  # whichever error a library has made of it
            _exit_at_once()


@contextmanager
def _watchdog() -> Iterator[None]:
    """Python writes each signal's number to a socket the moment that it comes."""
    listener, bell = socket.socketpair()
    bell.setblocking(False)
    threading.Thread(target=_watch, args=(listener,), daemon=True).start()
    with bell:
        earlier = signal.set_wakeup_fd(bell.fileno())
        try:
            yield
        finally:
            signal.set_wakeup_fd(earlier)


def _watch(listener: socket.socket) -> None:
    with listener:
        while heard := listener.recv(1):
            if heard[0] == signal.SIGINT:
                time.sleep(_SECONDS_TO_TIDY_UP)
                _exit_at_once()


def _exit_at_once() -> NoReturn:
    """An ordinary exit would wait for every thread."""
    if os.isatty(_STANDARD_ERROR):
        os.write(_STANDARD_ERROR, _ERASE_BAR_AND_SHOW_CURSOR)
    os._exit(_EXIT_CODE)
