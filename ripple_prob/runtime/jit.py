"""The numba decorators of all compiled code."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

njit: Any = numba.njit  # its stubs lack the options used here
F = TypeVar("F", bound=Callable[..., Any])

# Without the runtime (`_nrt`), arrays are passed with no reference counting, which would
# otherwise cost more than the arithmetic. Such code cannot allocate; callers pass scratch.
_COMMON = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def _cached(function: F, **options: Any) -> F:
    try:
        return cast(F, njit(cache=True, **_COMMON, **options)(function))
    except RuntimeError:  # neither the package's folder nor the user's cache is writable
        return cast(F, njit(**_COMMON, **options)(function))


def kernel(function: F) -> F:
    """An entry point that does not allocate. Its machine code is cached on disk."""
    return _cached(function, _nrt=False)


def summing_kernel(function: F) -> F:
    """A kernel whose sums may be regrouped, so that they can run in vector registers."""
    return _cached(function, _nrt=False, fastmath={"reassoc"})


def helper(function: F) -> F:
    """A function that only compiled code calls."""
    return cast(F, njit(_nrt=False, no_cpython_wrapper=True, **_COMMON)(function))


def inlined(function: F) -> F:
    """A helper on the hot path."""
    return cast(F, njit(_nrt=False, no_cpython_wrapper=True, forceinline=True, **_COMMON)(function))
