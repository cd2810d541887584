"""numba's cache of machine code, made so that a fault in it costs only a compilation.

numba trusts its files: a short one raises an error, and a changed byte is run as code. Here each
file of code ends in a checksum. This module reaches into numba, whose version is bounded.
"""

from __future__ import annotations

import pickle
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile

_CHECKSUM_BYTES = 4


def cache_on_disk(dispatcher: Any) -> None:
    """Keep a function's machine code between runs, if there is anywhere to keep it."""
    if not hasattr(dispatcher, "py_func"):  # compilation is switched off
        return
    # Neither the package's folder nor the user's cache may be writable.
    with suppress(RuntimeError, OSError):
        dispatcher._cache = _KernelCache(dispatcher.py_func)


class _KernelCache(FunctionCache):
    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file = _CheckedFiles(
            cache_path=self.cache_path,
            filename_base=f"{self._impl.filename_base}.checked",  # not numba's own format
            source_stamp=self._impl.locator.get_source_stamp(),
        )

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # numba would first load all that it needs to compile, and build its allocator. That takes
        # longer than a small analysis, and a finished kernel, which never allocates, uses neither.
        try:
            return self._load_overload(sig, target_context)
        except Exception:  # unpickling can raise anything
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):
            super().save_overload(sig, data)


class _CheckedFiles(IndexDataCacheFile):
    """An index, and a file of code for each of its keys."""

    def save(self, key: Any, data: Any) -> None:
        # With its key, because a damaged or half-updated index can point to another key's file.
        super().save(key, (self._source_stamp, key, data))

    def load(self, key: Any) -> Any:
        entry = super().load(key)
        if entry is None:
            return None
        source_stamp, saved_key, data = entry
        return data if (source_stamp, saved_key) == (self._source_stamp, key) else None

    def _load_index(self) -> dict[Any, str]:
        try:
            return dict(super()._load_index())
        except Exception:  # the next save writes a new one
            return {}

    def _load_data(self, name: str) -> Any:
        stored = Path(self._data_path(name)).read_bytes()
        pickled = stored[:-_CHECKSUM_BYTES]
        return pickle.loads(pickled) if stored == _with_checksum(pickled) else None

    def _save_data(self, name: str, data: Any) -> None:
        with self._open_for_write(self._data_path(name)) as file:
            file.write(_with_checksum(self._dump(data)))


def _with_checksum(content: bytes) -> bytes:
    return content + zlib.crc32(content).to_bytes(_CHECKSUM_BYTES)
