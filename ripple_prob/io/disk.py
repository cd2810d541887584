"""Files as bytes: read with limits, written whole or not at all."""

from __future__ import annotations

import os
from contextlib import suppress
from pathlib import Path

from ripple_prob.errors import FileError, byte_size, closest, shown
from ripple_prob.io.limits import MOST_FILE_BYTES
from ripple_prob.runtime.outputs import (
    PathLike,
    all_or_none,
    as_path,
    check_output,
    replacing,
    write_text,
)

__all__ = [
    "PathLike",
    "all_or_none",
    "as_path",
    "check_output",
    "read_bytes",
    "replacing",
    "write_text",
]


def read_bytes(path: Path) -> bytes:
    """The contents of a file that is neither empty nor too large."""
    try:
        if path.stat().st_size > MOST_FILE_BYTES:
            raise FileError(f"{path}: it is larger than the limit of {byte_size(MOST_FILE_BYTES)}")
        data = path.read_bytes()
    except FileNotFoundError:
        raise _no_such_file(path) from None
    except OSError as error:
        raise FileError(f"{path}: cannot be read: {error.strerror}") from None
    if not data or data.isspace():
        raise FileError(f"{path}: the file is empty")
    return data


def _no_such_file(path: Path) -> FileError:
    similar = None
    with suppress(OSError):
        similar = closest(path.name, os.listdir(path.parent))
    hint = "" if similar is None else f"; did you mean {shown(similar)}?"
    return FileError(f"{path}: there is no such file{hint}")
