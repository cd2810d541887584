"""Files as bytes: read with limits, written whole or not at all."""

from __future__ import annotations

import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeAlias

from ripple_prob.errors import FileError, byte_size, closest, shown
from ripple_prob.io.limits import MOST_FILE_BYTES

PathLike: TypeAlias = str | os.PathLike[str]


def as_path(path: object) -> Path:
    """A caller's path, checked, with `~` expanded."""
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise FileError(f"found {shown(path)}, expected the path of a file")
    return Path(os.path.expanduser(path))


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


def check_output(path: PathLike, inputs: Iterable[PathLike] = ()) -> Path:
    """Fail early if an output has no folder, is a folder, or is one of the inputs."""
    target = as_path(path)
    if os.path.isdir(target):
        raise FileError(f"{target}: it is a folder, expected the name of a file")
    if not os.path.isdir(target.parent):
        raise FileError(f"{target}: the folder {shown(str(target.parent))} does not exist")
    for source in inputs:
        with suppress(OSError):
            if target.samefile(source):
                raise FileError(
                    f"{target}: it is an input, and is never written over; choose another name"
                )
    return target


@contextmanager
def replacing(path: PathLike, inputs: Iterable[PathLike] = ()) -> Iterator[Path]:
    """A temporary path that takes the place of `path` only if the block succeeds."""
    target = Path(os.path.realpath(check_output(path, inputs)))
    draft = target.with_name(f".{secrets.token_hex(6)}{target.suffix}")
    try:
        if target.exists() and not target.is_file():  # a pipe or a device cannot be replaced
            yield target
            return
        yield draft
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise FileError(f"{path}: cannot be written: {error.strerror}") from None
    finally:
        with suppress(OSError):
            draft.unlink()


def write_text(path: PathLike, text: str, inputs: Iterable[PathLike] = ()) -> None:
    """Write UTF-8, whole or not at all, and never over one of `inputs`."""
    with replacing(path, inputs) as draft:
        draft.write_bytes(text.encode("utf-8", "backslashreplace"))
