"""The numba decorators of all compiled code.

numba caches a kernel by its own file, so it does not notice an edit to a helper in another one.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from ripple_prob.runtime.kernel_cache import cache_on_disk
from ripple_prob.runtime.linking import LinkOnly, LinkOnlyDisjoint, widen_arguments

njit: Any = numba.njit  # its stubs lack the options used here
_Function = TypeVar("_Function", bound=Callable[..., Any])

_COMMON_OPTIONS = {
    # Without numba's runtime, arrays are passed with no reference counting, which would otherwise
    # cost more than the arithmetic. Such code cannot allocate; callers pass scratch.
    "_nrt": False,
    "nogil": True,  # threads run kernels side by side
    "error_model": "numpy",  # no check for division by zero
    "no_cfunc_wrapper": True,  # less to compile
}


def kernel(function: _Function) -> _Function:
    """An entry point that does not allocate. Its machine code is cached on disk."""
    return _cached(function)


def summing_kernel(function: _Function) -> _Function:
    """A kernel whose sums may be regrouped, so that they can run in vector registers."""
    return _cached(function, fastmath={"reassoc"})


def helper(function: _Function) -> _Function:
    """A function that only compiled code calls."""
    return _linked(function)


def disjoint_helper(function: _Function) -> _Function:
    """A helper whose arguments never overlap, so that a `reference`'s fields are read only once."""
    return _linked(function, LinkOnlyDisjoint)


def inlined(function: _Function) -> _Function:
    """A helper on the hot path."""
    return _linked(function, forceinline=True)


def _linked(function: _Function, pipeline: type = LinkOnly, **options: object) -> _Function:
    compiled = _compiled(function, no_cpython_wrapper=True, pipeline_class=pipeline, **options)
    widen_arguments(compiled)
    return compiled


def _cached(function: _Function, **options: object) -> _Function:
    compiled = _compiled(function, **options)
    cache_on_disk(compiled)
    return compiled


def _compiled(function: _Function, **options: object) -> _Function:
    return cast(_Function, njit(**_COMMON_OPTIONS, **options)(function))
