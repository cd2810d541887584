"""Compile a helper once, and only as part of the kernels that call it.

Left to itself, numba optimises every helper to machine code together with all that it calls, and
does so again for each constant or width of integer that it is passed. That takes several times as
long as the kernels themselves. This module reaches into numba, which is why its version is bounded.
"""

from __future__ import annotations

import copy
from typing import Any

from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class LinkOnly(Compiler):
    """A pipeline whose result can be linked into a kernel, and cannot run alone."""

    def __init__(self, typing_context: Any, target_context: Any, _: Any, *others: Any) -> None:
        library = _UnfinishedLibrary(target_context.codegen(), "helper")
        super().__init__(typing_context, target_context, library, *others)


class LinkOnlyDisjoint(LinkOnly):
    """The same, for a function whose arguments never overlap in memory."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.state.flags.noalias = True


class _UnfinishedLibrary(JITCodeLibrary):
    @property
    def codegen(self) -> Any:
        # numba would store a Python environment in the machine code, and there is none.
        codegen: Any = copy.copy(self._codegen)
        codegen.set_env = lambda *_: None
        return codegen

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def widen_arguments(dispatcher: Any) -> None:
    """Make a helper take every signed whole number as 64 bits, and no constant as a type."""
    if not hasattr(dispatcher, "get_call_template"):  # compilation is switched off
        return
    template_for = dispatcher.get_call_template

    def widened_template(kinds: tuple[Any, ...], named: dict[str, Any]) -> Any:
        return template_for(tuple(map(_widened, kinds)), named)

    dispatcher.get_call_template = widened_template


def _widened(kind: Any) -> Any:
    if isinstance(kind, types.Integer) and getattr(kind, "signed", False):
        return types.int64
    return types.unliteral(kind)
