"""Write files whole or not at all: to a draft beside each, which then takes its place."""

from __future__ import annotations

import os
import secrets
import shutil
import stat
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import TypeAlias

from ripple_prob.errors import FileError, shown

PathLike: TypeAlias = str | os.PathLike[str]

_ANYONE_MAY_WRITE = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH
# Inside `all_or_none`: the drafts that wait for its end.
_WAITING: ContextVar[ExitStack | None] = ContextVar("waiting", default=None)


def as_path(path: object) -> Path:
    """A caller's path, checked, with `~` expanded."""
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise FileError(f"found {shown(path)}, expected the path of a file")
    return Path(os.path.expanduser(path))


def check_output(path: PathLike, inputs: Iterable[PathLike] = ()) -> Path:
    """Fail early if an output cannot be written, or is one of the inputs."""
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
    with _failure_as_error(target):
        if not _is_stream(target):
            _require_writable(target)
    return target


@contextmanager
def replacing(path: PathLike, inputs: Iterable[PathLike] = ()) -> Iterator[Path]:
    """A temporary path that takes the place of `path` only if the block succeeds."""
    target = check_output(path, inputs)
    with _failure_as_error(target), ExitStack() as on_exit:
        yield target if _is_stream(target) else on_exit.enter_context(_draft_for(target))
        waiting = _WAITING.get()
        if waiting is not None:
            waiting.enter_context(on_exit.pop_all())


@contextmanager
def all_or_none() -> Iterator[None]:
    """Files that belong together: none is replaced until all in the block have been written."""
    with ExitStack() as waiting:
        token = _WAITING.set(waiting)
        try:
            yield
        finally:
            _WAITING.reset(token)


def write_text(path: PathLike, text: str, inputs: Iterable[PathLike] = ()) -> None:
    """Write UTF-8, whole or not at all, and never over one of `inputs`."""
    with replacing(path, inputs) as draft:
        draft.write_bytes(text.encode("utf-8", "backslashreplace"))


def _is_stream(target: Path) -> bool:
    """A pipe or a device, which is written to and cannot be replaced."""
    return target.exists() and not target.is_file()


def _require_writable(target: Path) -> None:
    # Renaming takes no notice of a file's permissions, and root takes none at all.
    if target.exists():
        is_marked_writable = target.stat().st_mode & _ANYONE_MAY_WRITE
        if not (is_marked_writable and os.access(target, os.W_OK)):
            raise FileError(f"{target}: it is read-only, and is not replaced; choose another name")
    # Only an attempt tells of a read-only mount, a quota or a network drive's own rules.
    trial = _draft_path(target)
    try:
        trial.touch(exist_ok=False)
    except OSError as error:
        raise FileError(
            f"{target}: cannot be written, as no file can be made in its folder: {error.strerror}"
        ) from None
    trial.unlink()


def _draft_path(target: Path) -> Path:
    """Beside the file itself, if `target` is a link to it."""
    return Path(os.path.realpath(target)).with_name(f".{secrets.token_hex(6)}{target.suffix}")


@contextmanager
def _draft_for(target: Path) -> Iterator[Path]:
    draft = _draft_path(target)
    try:
        yield draft
        with _failure_as_error(target):
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(os.path.realpath(target))
    finally:
        with suppress(OSError):
            draft.unlink()


@contextmanager
def _failure_as_error(target: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise FileError(f"{target}: cannot be written: {error.strerror or error}") from None
